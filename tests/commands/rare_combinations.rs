//! An example with its exact output for each row of the last table in docs/differences.md.

use std::time::UNIX_EPOCH;

use serde_json::Value;

use crate::scratch::Scratch;

/// Searches a file that holds `text`. An empty `expected` stands for exit status 1.
#[track_caller]
fn prints(arguments: &str, text: impl AsRef<[u8]>, expected: &str) {
    let scratch = Scratch::new();
    scratch.write("f", text);
    let ran = scratch.bmg(&arguments.split(' ').chain(["--compat", "f"]).collect::<Vec<_>>());
    let status = i32::from(expected.is_empty());
    assert_eq!((ran.stdout, ran.stderr, ran.status), (expected.into(), "".into(), status));
}

#[test]
fn an_inverted_search_stops_at_the_first_line_that_is_not_selected() {
    prints("-nv --stop-on-nonmatch x", "x\na\nx\nb\n", "2:a\n");
}

#[test]
fn an_inverted_search_selects_as_many_lines_as_its_limit() {
    let text = "a\nb\nx\nc\n";
    prints(r"-nv -m1 -U x\n", text, "1:a\n");
    prints("-nv -m1 --passthru x", text, "1:a\n2-b\n3-x\n4-c\n");
    #[cfg(feature = "pcre2")]
    prints("-nv -m1 -A1 -P x", text, "1:a\n2-b\n");
}

#[test]
fn lines_after_the_last_multiline_match_are_context_even_if_they_match() {
    prints(r"-nU -m1 -A1 x\s", "x \nx \nx \n", "1:x \n2-x \n");
    prints("-nU -m1 -A1 ^", "a\nb\nc\n", "1:a\n2-b\n");
}

#[test]
fn a_multiline_limit_counts_each_line_start_once() {
    prints("-nU -m2 ^", "ab\ncd\nef\n", "1:ab\n2:cd\n");
}

#[test]
fn a_multiline_limit_gives_json_when_the_next_match_starts_on_its_last_line() {
    let scratch = Scratch::with(&[("f", "a\nb a\nb\n")]);
    let records = scratch.found(&["-U", "-m1", "--json", r"a\nb", "f"]).to_string();
    let record: Value = serde_json::from_str(records.lines().nth(1).unwrap()).unwrap();
    assert_eq!(record["data"]["lines"]["text"], "a\nb a\n");
    assert_eq!(record["data"]["submatches"][0]["match"]["text"], "a\nb");
    assert_eq!(records.lines().count(), 4, "{records}");
}

#[test]
fn the_end_of_a_file_is_no_empty_line_and_gets_no_context() {
    prints("-nU -B1 ^$", "a\n", "");
}

#[test]
fn an_inverted_multiline_search_selects_the_lines_that_no_match_touches() {
    prints(r"-nUv a\nb|c\nd", "a\nb c\nd\ne\n", "4:e\n");
    prints(r"-nUv -C1 a\nb", "e\na\nb\na\nb\ne\n", "1:e\n2-a\n--\n5-b\n6:e\n");
    prints(r"-nUv -A1 -rX a\s+b", "e\n(a\nb\n", "1:e\n2-(X\n");
}

#[test]
fn a_position_is_judged_by_its_own_line_and_the_leftmost_match_wins() {
    prints(r"-n --crlf \B", "a\r\n-\r\n", "2:-\r\n");
    prints(r"-ob \B", b"-\xFF-\n", "0:\n3:\n");
    prints(r"-o -e \Bo -e foo", "(foo)\n", "foo\n");
}

#[test]
fn under_crlf_a_line_that_ends_in_lf_is_not_empty() {
    prints("-n --crlf --passthru ^$", "a\n\nb\n", "1-a\n2:\n3-b\n");
    prints("-n --crlf --stop-on-nonmatch ^$", "a\n\nb\n\n", "2:\n");
}

#[test]
fn a_match_without_a_colour_gets_no_escapes() {
    let plain = "--color=ansi --colors=match:none -rX";
    prints(&format!(r"{plain} -U a\nb"), "a\nb c\n", "X c\n");
    let preview = "X b [... 0 more matches]\n";
    prints(&format!("{plain} -M3 --max-columns-preview a"), "a b c\n", preview);
}

#[test]
fn a_multiline_match_is_highlighted_under_vimgrep() {
    prints(
        r"-U --vimgrep -IN --no-column --color=ansi --colors=highlight:bg:yellow b\nc",
        "ab\nc\n",
        "\x1b[0m\x1b[43ma\x1b[0m\x1b[1m\x1b[31mb\x1b[0m\x1b[43m\x1b[0m\n",
    );
}

#[cfg(feature = "pcre2")]
#[test]
fn pcre2_finds_the_start_of_an_empty_line() {
    prints("-P -rX ^", "a\n\n", "Xa\nX\n");
    prints("-P -rX ^$", "a\n\n", "X\n");
    prints("-Px -rX b*", "a\n\n", "X\n");
    prints("-P --color=ansi --colors=highlight:bg:yellow ^$", "a\n\n", "\x1b[0m\x1b[43m\x1b[0m\n");
}

#[cfg(feature = "pcre2")]
#[test]
fn pcre2_under_crlf_cannot_match_a_line_ending() {
    prints(r"-nP --crlf \s$", "a\nb \n", "2:b \n");
}

#[test]
#[cfg(unix)] // `windows` compares its links with those of ripgrep.
fn a_path_separator_keeps_the_links() {
    let scratch = Scratch::with(&[("d/f", "x\n")]);
    let flags =
        "-l --color=ansi --colors=path:none --path-separator=| --hyperlink-format=x:{path} x";
    let target = scratch.path("d/f");
    assert_eq!(
        scratch.found(&flags.split(' ').collect::<Vec<_>>()),
        format!("\x1b]8;;x:{}\x1b\\\x1b[0md|f\x1b[0m\x1b]8;;\x1b\\\n", target.display())
    );
}

#[test]
#[cfg(unix)] // Symbolic links.
fn files_of_equal_times_come_in_path_order() {
    let scratch = Scratch::with(&[("b", "x\n"), ("old", "x\n")]);
    ["c", "a"].iter().for_each(|link| scratch.link(link, "b"));
    std::fs::File::open(scratch.path("old")).unwrap().set_modified(UNIX_EPOCH).unwrap();
    assert_eq!(scratch.found(&["-lL", "--sort=modified", "x"]), "old\na\nb\nc\n");
    assert_eq!(scratch.found(&["-lL", "--sortr=modified", "x"]), "a\nb\nc\nold\n");
}

#[test]
fn a_binary_file_is_reported_though_context_comes_first() {
    let note = "binary file matches (found \"\\0\" byte around offset 4)\n";
    prints("-B1 x", "a\nx\n\0", note);
    prints("--passthru x", "a\nx\n\0", note);
}
