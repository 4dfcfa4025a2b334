//! `--show-function`. The rules for each language are tested in `src/outline`.

use serde_json::{Value, json};

use crate::protocol::Client;
use crate::scratch::Scratch;

const STORE: &str = "\
import x
class Store:
    def load(self):
        a = x
        def inner():
            return x
        b = 1
        return x
    def save_x(self):
        return x
    def drop_x(self):
        pass
print(x)
";

fn shown(scratch: &Scratch, arguments: &[&str]) -> String {
    scratch.both_ways("", &[&["--show-function", "-nI"], arguments].concat()).success().to_string()
}

/// The start of each line, up to its separator.
fn numbers(output: &str) -> String {
    let start = |line: &str| line[..=line.find([':', '=', '-']).unwrap()].to_owned();
    output.lines().map(start).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_match_comes_after_the_line_that_opens_its_function() {
    let scratch = Scratch::with(&[("store.py", STORE), ("store.txt", STORE)]);
    let _daemon = scratch.daemon(&[]);
    assert_eq!(shown(&scratch, &["b = ", "store.py"]), "3=    def load(self):\n7:        b = 1\n");
    let all = numbers(&shown(&scratch, &["x", "store.py"]));
    assert_eq!(all, "1: 3= 4: 5= 6: 3= 8: 2= 9: 10: 11: 13:");
    assert_eq!(numbers(&shown(&scratch, &["b = ", "store.txt"])), "7:");
    assert_eq!(shown(&scratch, &["-c", "x", "store.py"]), "8\n");
    assert_eq!(shown(&scratch, &["-No", "b =", "store.py"]), "    def load(self):\nb =\n");
    scratch.bmg(&["--show-function", "--passthru", "x"]).failure(&["--passthru"]);
}

#[test]
fn an_opening_line_stands_before_the_context_or_in_it() {
    let scratch = Scratch::with(&[("store.py", STORE)]);
    let _daemon = scratch.daemon(&[]);
    assert_eq!(numbers(&shown(&scratch, &["-C2", "a = "])), "2- 3= 4: 5- 6-");
    assert_eq!(numbers(&shown(&scratch, &["-B1", "import|b = "])), "1: - 3= 6- 7:");
    assert_eq!(numbers(&shown(&scratch, &["-A1", "import|b = "])), "1: 2- - 3= 7: 8-");
}

#[test]
fn programs_get_a_record_of_its_own() {
    let scratch = Scratch::with(&[("store.py", STORE)]);
    let _daemon = scratch.daemon(&[]);
    let output = shown(&scratch, &["--json", "b = "]);
    let record: Value = serde_json::from_str(output.lines().nth(1).unwrap()).unwrap();
    let data = json!({"path": {"text": "store.py"}, "lines": {"text": "    def load(self):\n"},
        "line_number": 3, "absolute_offset": 22, "submatches": []});
    assert_eq!(record, json!({"type": "function", "data": data}));

    let params = json!({"pattern": "x", "args": ["--show-function", "--max-results=1"],
        "buffers": {"a.rs": "fn main() {\n x\n}\nfn other() {\n x\n}\n"}});
    let (lines, result) = Client::new(&scratch).search(params);
    let opening = json!({"path": "a.rs", "line": 1, "text": "fn main() {", "ranges": [],
        "context": true, "function": true});
    assert_eq!((&lines[0], lines.as_array().unwrap().len()), (&opening, 2));
    assert_eq!((&result["matches"], &result["truncated"]), (&json!(1), &json!(true)));
}

#[test]
fn the_size_and_encoding_of_a_file_change_nothing() {
    let body = "    filler = 1\n".repeat(150_000);
    let text = format!("def café():\n{body}    needlé\n{body}    needlé\n");
    let scratch = Scratch::with(&[("a.py", &text), ("b.py", &text.replace('\n', "\r"))]);
    let utf16: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.write("c.py", utf16);
    scratch.write("d.py", encoding_rs::WINDOWS_1252.encode(&text).0);
    let _daemon = scratch.daemon(&[]);
    let one = "1=def café():\n150002:    needlé\n300003:    needlé\n";
    assert_eq!(shown(&scratch, &["needlé"]), one.repeat(4));
}
