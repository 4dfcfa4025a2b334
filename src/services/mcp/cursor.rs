//! The token that asks for the next page. It holds all that is needed, so the server keeps nothing.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::pipeline::Resume;

/// `search` is a digest of the arguments that decide the results.
pub(super) fn encode(search: u32, last_shown: &Resume) -> String {
    URL_SAFE_NO_PAD.encode(postcard::to_stdvec(&(search, last_shown)).expect("it is plain data"))
}

pub(super) fn decode(search: u32, token: &str) -> Result<Resume, String> {
    let bytes = URL_SAFE_NO_PAD.decode(token.trim()).unwrap_or_default();
    match postcard::from_bytes::<(u32, Resume)>(&bytes) {
        Ok((digest, last_shown)) if digest == search => Ok(last_shown),
        _ => {
            Err("This cursor is not from this search. Pass it with the same arguments as the page \
                  before, or leave it out to start again."
                .to_owned())
        }
    }
}

/// The most bytes that a cursor in this file can take.
pub(super) fn longest(path: &[u8]) -> usize {
    (path.len() + 24).div_ceil(3) * 4
}
