//! What passes between a client and the daemon: one request, and then replies until the last.
//!
//! A frame is a tag byte, a little-endian 64-bit length, and that many bytes. A request is JSON,
//! so that another version's is refused rather than misread. Any version can ask any other for
//! its status or to stop, and understands [`Reply::Text`] and [`Reply::Refused`].
//!
//! With any change to what they mean, raise `REVISION` in `version`.
//!
//! The only other thing that a client sends is its answer to [`Reply::Challenge`].

use std::ffi::OsString;
use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

use super::handover::Handover;
use crate::mirror::{Limits, Loading, MirrorSearch};
use crate::output::{Piece, Progress, Totals};
use crate::walk::IgnoreOptions;

/// Leaves room for an editor's largest message, with its buffers escaped anew.
pub(super) const MAX_REQUEST: u64 = 80 << 20;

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
    /// What its successor needs to know. Any version from revision 4 on can ask any other.
    Describe,
    /// It leaves a handover, and runs the program now at its own path in its own place, so that
    /// whatever supervises it sees no change.
    Restart,
    Forget(OsString),
    /// Forgets the tree that holds this directory.
    ForgetAround(OsString),
    Load {
        identity: String,
        dir: OsString,
        ignore: Box<IgnoreOptions>,
        limits: Limits,
        loading: Loading,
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
    /// As `Refused`, where `bmgd start` would not help.
    Declined(String),
}

/// The answer to [`Request::Describe`], as JSON. Like a [`Handover`], it only ever gains members.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Description {
    pub identity: String,
    /// The file that it was started from has been replaced.
    pub is_outdated: bool,
    /// It runs in the foreground, and there is a program at its path.
    pub restarts_in_place: bool,
    pub handover: Handover,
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
