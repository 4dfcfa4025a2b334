//! JSON-RPC messages in the Language Server Protocol's frames.

use std::io::{self, BufRead, Read, Write};

use serde::Serialize;
use serde_json::{Value, json};

pub(super) const MAX_MESSAGE: u64 = 64 << 20;
const MAX_HEADER: u64 = 8 << 10;

pub(super) const PARSE_ERROR: i32 = -32700;
pub(super) const INVALID_REQUEST: i32 = -32600;
pub(super) const METHOD_NOT_FOUND: i32 = -32601;
pub(super) const INVALID_PARAMS: i32 = -32602;
pub(super) const INTERNAL_ERROR: i32 = -32603;
pub(super) const CANCELLED: i32 = -32800;

#[derive(Debug, Serialize)]
pub(in crate::services) struct RpcError {
    pub code: i32,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data: Option<Value>,
}

impl RpcError {
    pub(super) fn new(code: i32, message: impl ToString) -> RpcError {
        RpcError { code, message: message.to_string(), data: None }
    }
}

/// Reads messages, and finds its place again after a bad one.
pub(in crate::services) struct Frames<R> {
    input: R,
    /// What is left of a message that was refused for its size.
    unwanted: u64,
}

impl<R: BufRead> Frames<R> {
    pub(in crate::services) fn new(input: R) -> Frames<R> {
        Frames { input, unwanted: 0 }
    }

    /// `None` at the end of the input.
    pub(in crate::services) fn next(&mut self) -> io::Result<Option<Result<Value, RpcError>>> {
        io::copy(
            &mut self.input.by_ref().take(std::mem::take(&mut self.unwanted)),
            &mut io::sink(),
        )?;
        let (mut len, mut has_headers, mut line) = (None, false, Vec::new());
        loop {
            line.clear();
            if self.input.by_ref().take(MAX_HEADER).read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
            let text = String::from_utf8_lossy(line.trim_ascii()).to_ascii_lowercase();
            // The body of a frame with a bad header runs into the next frame's first line.
            match text.rsplit_once("content-length:") {
                Some((_, number)) => len = number.trim().parse::<u64>().ok(),
                None if text.is_empty() && has_headers => break,
                None => {}
            }
            has_headers |= !text.is_empty();
        }
        Ok(Some(match len {
            None => Err(RpcError::new(PARSE_ERROR, "the frame has no valid Content-Length")),
            Some(len @ ..=MAX_MESSAGE) => {
                let mut body = Vec::new();
                self.input.by_ref().take(len).read_to_end(&mut body)?;
                serde_json::from_slice(&body)
                    .or_else(|_| serde_json::from_slice(&without_lone_surrogates(body)))
                    .map_err(|error| RpcError::new(PARSE_ERROR, error))
            }
            Some(len) => {
                self.unwanted = len;
                Err(RpcError::new(
                    INVALID_REQUEST,
                    format!("the message has {len} bytes; the limit is {MAX_MESSAGE}"),
                ))
            }
        }))
    }
}

/// Puts U+FFFD for each escaped half of a pair. JavaScript's strings may hold one.
fn without_lone_surrogates(mut json: Vec<u8>) -> Vec<u8> {
    let unit = |json: &[u8], at: usize| {
        let digits = json.get(at..at + 6)?.strip_prefix(br"\u")?;
        u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut from = 0;
    while let Some(at) = json.get(from..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        let at = from + at;
        from = at + 2;
        match (unit(&json, at), unit(&json, at + 6)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => from = at + 12,
            (Some(0xD800..0xE000), _) => json[at + 2..at + 6].copy_from_slice(b"FFFD"),
            _ => {}
        }
    }
    json
}

fn send(message: &impl Serialize) -> io::Result<()> {
    let body = serde_json::to_vec(message)?;
    let frame = [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), &body].concat();
    let mut out = io::stdout().lock();
    out.write_all(&frame).and_then(|()| out.flush())
}

pub(super) fn respond(id: &Value, outcome: Result<Value, RpcError>) -> io::Result<()> {
    send(&match outcome {
        Ok(result) => json!({"jsonrpc": "2.0", "id": id, "result": result}),
        Err(error) => json!({"jsonrpc": "2.0", "id": id, "error": error}),
    })
}

pub(super) fn notify(method: &str, params: impl Serialize) -> io::Result<()> {
    #[derive(Serialize)]
    struct Notification<'a, P> {
        jsonrpc: &'a str,
        method: &'a str,
        params: P,
    }
    send(&Notification { jsonrpc: "2.0", method, params })
}
