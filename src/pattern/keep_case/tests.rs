//! Renames in each style of name, through a whole [`Matcher`].

use super::in_any_style;
use crate::pattern::{CaseMode, Matcher, PatternOptions};

fn renamed(pattern: &str, replacement: &str, text: &str) -> String {
    let matcher = Matcher::new(&PatternOptions {
        patterns: vec![pattern.into()],
        replacement: Some(replacement.into()),
        case: CaseMode::Insensitive,
        keeps_case: true,
        ..PatternOptions::default()
    })
    .unwrap();
    let (text, mut spans, mut out, mut copied) = (text.as_bytes(), Vec::new(), Vec::new(), 0);
    matcher.spans(text, 0..text.len(), &mut spans).unwrap();
    for span in spans {
        out.extend(&text[copied..span.range.start]);
        matcher.replace(text, &span, &mut out);
        copied = span.range.end;
    }
    String::from_utf8([&out, &text[copied..]].concat()).unwrap()
}

#[test]
fn a_name_typed_in_any_style_is_renamed_in_every_style() {
    let old = "scroll_off scrollOff ScrollOff SCROLL_OFF scroll-off Scroll-Off";
    let new = "top_view_gap topViewGap TopViewGap TOP_VIEW_GAP top-view-gap Top-View-Gap";
    for pattern in old.split(' ') {
        for replacement in new.split(' ') {
            assert_eq!(renamed(pattern, replacement, old), new, "{pattern} {replacement}");
        }
        assert_eq!(renamed(pattern, "gap", old), "gap gap Gap GAP gap Gap");
        assert_eq!(renamed(pattern, "a_gap", "scrolloff SCROLLOFF"), "agap AGAP");
    }
}

#[test]
fn each_replacement_takes_the_style_of_its_match() {
    let rows = [
        ["queue", "fifo", "queue Queue QUEUE myQueue", "fifo Fifo FIFO myFifo"],
        ["queue", "ring_buf", "queue Queue QUEUE queueLen", "ring_buf RingBuf RING_BUF ringBufLen"],
        [
            "queue",
            "RingBuf",
            "queue _queue my_queue queue_len",
            "ringBuf _ringBuf my_ring_buf ring_buf_len",
        ],
        ["queue", "first in", "queue Queue QUEUE", "first in First in FIRST IN"],
        ["queue", "", "a Queue", "a "],
        ["x", "pos", "x X getX", "pos POS getPos"],
        ["hello world", "good bye", "Hello World, Hello world", "Good Bye, Good bye"],
        [
            "HTTPServer",
            "http_host",
            "HTTPServer HttpServer http_server",
            "HTTPHost HttpHost http_host",
        ],
        ["http_server", "web_host", "HTTPServer", "WebHost"],
        ["read_link", "parseURL", "readLink read_link READ_LINK", "parseURL parse_url PARSE_URL"],
        ["sha256Sum", "md5_hash", "SHA256_SUM Sha256Sum", "MD5_HASH Md5Hash"],
        ["utf_8", "utf_16", "UTF-8 utf_8", "UTF-16 utf_16"],
        ["__init__", "__set_up__", "__init__ __INIT__", "__set_up__ __SET_UP__"],
        ["12|名", "aB", "12 名", "aB aB"],
        [
            "été_chaud",
            "île_übel",
            "ÉtéChaud ÉTÉ_CHAUD e\u{301}te\u{301}Chaud",
            "ÎleÜbel ÎLE_ÜBEL îleÜbel",
        ],
        ["straße", "οδος", "STRAßE Straße", "ΟΔΟΣ Οδος"],
        [r"queue\((.*)\) end", "fifo($1) stop", "QUEUE(myArg, b) End", "FIFO(myArg, b) Stop"],
        ["(get|set)_value", "${1}_sum", "getValue SET_VALUE Get-value", "getSum SET_SUM Get-sum"],
        ["(get)(Value)", "${2}_$1", "getValue GetValue get_value", "valueGet ValueGet value_get"],
        ["queue", "my_${0}s", "queue Queue QUEUE", "my_queues MyQueues MY_QUEUES"],
    ];
    for [pattern, replacement, old, new] in rows {
        assert_eq!(renamed(pattern, replacement, old), new, "{pattern} {replacement}");
    }
}

#[test]
fn only_a_joiner_between_literal_words_is_widened() {
    assert_eq!(in_any_style(r"\ba\-b(?<x_y>Cd)s?"), r"\ba[_-]?b[_-]?(?<x_y>Cd)s?");
    let same = [
        r"\w+_a",
        "a_?b",
        "a_b?",
        "a(Bc)?",
        "a(|Bc)",
        "a(?!Bc)",
        "(?<=a_b)c",
        "[a-z]",
        "1-2",
        "URLs",
        "_a_",
        "a b",
        r"\p{Old_Italic}",
    ];
    same.iter().for_each(|regex| assert_eq!(in_any_style(regex), *regex));
}
