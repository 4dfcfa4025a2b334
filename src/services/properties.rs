//! What holds of the request parsers for any input. The fuzz targets and the seeded tests share it.

use std::path::Path;

use serde_json::Value;

use super::editor::framing::Frames;
use super::editor::params::Params;
use crate::daemon::wire::{Reply, Request};
use crate::pipeline::{Plan, Query};

/// Keeps a pattern that explodes from taking all of a fuzzer's time.
const REGEX_SIZE: usize = 1 << 20;

fn frame(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[tag][..], &(body.len() as u64).to_le_bytes(), body].concat()
}

/// Compiles the query, without reading the files that it names.
fn compile(mut query: Query) {
    query.pattern.regex_size_limit = Some(REGEX_SIZE);
    (query.walk.ignore.global, query.walk.ignore.files) = (false, Vec::new());
    let _ = Plan::new(&query);
}

/// Reads any bytes as a frame and as a frame's body, in both protocols. Nothing panics, what is
/// accepted is written back as the same request, and no frame hides the ones after it.
pub fn requests(data: &[u8], empty_dir: &Path) {
    for bytes in [data, &frame(b'Q', data), &frame(b'R', data)] {
        let _ = Reply::read(&mut &bytes[..]);
        let Ok(request) = Request::read(&mut &bytes[..]) else { continue };
        let written = request.encode().unwrap();
        assert_eq!(Request::read(&mut &written[..]).unwrap().encode().unwrap(), written);
        if let Request::Search { search, .. } = request {
            compile(search.query);
        }
    }
    let mut frames = Frames::new(data);
    while frames.next().unwrap().is_some() {}
    let header = format!("Content-Length: {}\r\n\r\n", data.len());
    let stream = [header.as_bytes(), data, b"Content-Length: 4\r\n\r\nnull"].concat();
    let mut frames = Frames::new(&stream[..]);
    let message = frames.next().unwrap().unwrap();
    assert_eq!(frames.next().unwrap().unwrap().unwrap(), Value::Null);
    let Ok(params) = message.and_then(|params| Params::read("search", params)) else {
        return;
    };
    // `-f` reads its file while the flags are taken.
    if !params.args().iter().any(|flag| flag.contains('f'))
        && let Ok(query) = params.query(empty_dir)
    {
        compile(query);
    }
}

#[test]
fn damaged_requests_are_refused_or_read_back_the_same() {
    use crate::mirror::{Loading, MirrorSearch, Trust};
    let (dir, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let mut query = Query::default();
    (query.walk.cwd, query.pattern.patterns) = (dir.path().into(), vec![b"a+(b|c)".into()]);
    let search =
        Box::new(MirrorSearch { query, trust: Trust::Events, loading: Loading::Now, editor: None });
    let request = Request::Search { identity: String::new(), search, wants_total: true };
    let samples = [
        serde_json::to_vec(&request).unwrap(),
        Request::Status.encode().unwrap(),
        br#"{"pattern":"a+(b|c)","args":["-iw","-g","*.c","-C2"],"buffers":{"a":"b"}}"#.into(),
        b"Content-Length: 2\r\n\r\n{}".into(),
    ];
    for round in 0..4000 {
        let mut data = samples[round % samples.len()].clone();
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..data.len());
            data[at] = if rng.bool() { rng.u8(..) } else { data[rng.usize(..data.len())] };
        }
        requests(&data, dir.path());
    }
}
