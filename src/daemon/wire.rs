//! What passes between a client and the daemon: one request, and then replies until the last.
//!
//! A frame is a tag byte, a little-endian 64-bit length, and that many bytes. A request is JSON,
//! so that another version's is refused rather than misread. Any version can ask any other for
//! its status or to stop, and understands [`Reply::Text`] and [`Reply::Refused`].
//!
//! The only other thing that a client sends is its answer to [`Reply::Challenge`].

use std::ffi::OsString;
use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

use crate::mirror::{Limits, MirrorSearch};
use crate::output::{Piece, Progress, Totals};
use crate::platform;
use crate::walk::IgnoreOptions;

/// Leaves room for an editor's largest message, with its buffers escaped anew.
pub(super) const MAX_REQUEST: u64 = 80 << 20;
/// Raise it with any change to what a request or a reply means.
const REVISION: u32 = 3;

/// How every version starts its refusal of a request that it does not know.
pub(super) const UNREADABLE: &str = "it cannot read the request";

const REQUEST: u8 = b'Q';
const REPLY: u8 = b'R';
/// Results go outside the encoding, which would copy them a byte at a time.
const OUTPUT: u8 = b'o';
const OUTPUT_OPENING_FILE: u8 = b'O';

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Needs no admission, and so is answered without the trees.
    Status,
    /// The status with the trees, if the client is admitted.
    FullStatus,
    /// Needs no admission: it shows nothing, and is the way out when two cannot work together.
    Stop,
    Forget(OsString),
    Load {
        identity: String,
        dir: OsString,
        ignore: Box<IgnoreOptions>,
        limits: Limits,
    },
    Search {
        identity: String,
        search: Box<MirrorSearch>,
        wants_total: bool,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reply {
    Text(String),
    /// Nothing was done, or nothing more will be, and why.
    Refused(String),
    /// Also shows that the daemon is alive.
    Progress(Progress),
    Piece(Piece),
    Done(Totals),
    /// Asks for the name of the daemon's descriptor with this number. See `platform::ClientCheck`.
    Challenge(i32),
}

/// What a client and the daemon must share to get the same results. It guards against mistakes
/// only, since a client can send any text.
pub(super) fn identity() -> String {
    let (version, pcre2) = (env!("CARGO_PKG_VERSION"), cfg!(feature = "pcre2"));
    format!("{version} {REVISION} {pcre2}{}", platform::unverified_rights())
}

fn invalid(why: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.to_string())
}

fn write_frame(out: &mut impl Write, tag: u8, body: &[u8]) -> io::Result<()> {
    out.write_all(&[tag])?;
    out.write_all(&(body.len() as u64).to_le_bytes())?;
    out.write_all(body)
}

fn read_header(input: &mut impl Read) -> io::Result<(u8, u64)> {
    let mut header = [0; 9];
    input.read_exact(&mut header)?;
    let [tag, len @ ..] = header;
    Ok((tag, u64::from_le_bytes(len)))
}

/// Takes memory as the bytes arrive, not as the header promises them.
fn read_body(input: &mut impl Read, len: u64) -> io::Result<Vec<u8>> {
    let mut body = Vec::with_capacity(len.min(1 << 20) as usize);
    input.take(len).read_to_end(&mut body)?;
    if body.len() as u64 == len { Ok(body) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

impl Request {
    pub(crate) fn encode(&self) -> io::Result<Vec<u8>> {
        let mut frame = Vec::new();
        write_frame(&mut frame, REQUEST, &serde_json::to_vec(self)?).map(|()| frame)
    }

    pub(crate) fn read(input: &mut impl Read) -> io::Result<Request> {
        match read_header(input)? {
            (REQUEST, len @ ..=MAX_REQUEST) => {
                serde_json::from_slice(&read_body(input, len)?).map_err(invalid)
            }
            (REQUEST, len) => {
                Err(invalid(format!("it has {len} bytes, and the limit is {MAX_REQUEST}")))
            }
            _ => Err(invalid("it does not start as a request does")),
        }
    }
}

impl Reply {
    /// Writes the frame to an unbuffered stream in one call.
    pub(super) fn send(&self, mut out: impl Write) -> io::Result<()> {
        let mut frame = Vec::new();
        self.write(&mut frame)?;
        out.write_all(&frame)
    }

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Reply::Piece(Piece::Output { bytes, opens_file }) => {
                write_frame(out, if *opens_file { OUTPUT_OPENING_FILE } else { OUTPUT }, bytes)
            }
            _ => write_frame(out, REPLY, &postcard::to_stdvec(self).map_err(invalid)?),
        }
    }

    pub(crate) fn read(input: &mut impl Read) -> io::Result<Reply> {
        match read_header(input)? {
            (REPLY, len) => postcard::from_bytes(&read_body(input, len)?).map_err(invalid),
            (tag @ (OUTPUT | OUTPUT_OPENING_FILE), len) => Ok(Reply::Piece(Piece::Output {
                bytes: read_body(input, len)?,
                opens_file: tag != OUTPUT,
            })),
            _ => Err(invalid("what it sent is not a reply")),
        }
    }
}
