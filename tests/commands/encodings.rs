//! Files as people save them, searched directly, in chunks and through the daemon.

use bstr::ByteSlice;
use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use crate::scratch::{BMG, Scratch, run};

/// Enough lines to make a file large enough for chunks.
const PADDING: usize = 90_000;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn legacy(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    encoding.encode(text).0.into_owned()
}

fn padded(lines: usize, text: &str) -> String {
    let padding = "nothing here\n".repeat(lines);
    [&padding, text, &padding].concat()
}

#[test]
fn a_cr_before_an_lf_belongs_to_the_line_ending() {
    for lines in [0, PADDING] {
        let scratch = Scratch::with(&[("f", &padded(lines, "one\r\ntwo\r\n"))]);
        let _daemon = scratch.daemon(&[]);
        let search = |arguments: &[&str]| scratch.both_ways("", arguments);
        assert_eq!(search(&["-nx", "one"]).success(), format!("f:{}:one\r\n", lines + 1));
        assert_eq!(search(&["one$"]).success(), "f:one\r\n");
        assert_eq!(search(&["-c", r"\r$"]).success(), "f:2\n");
        for arguments in [&[r"\s+$"][..], &["--no-crlf", "one$"], &["--compat", "-x", "one"]] {
            assert_eq!(search(arguments).status, 1);
        }
    }
}

#[test]
fn a_word_is_found_however_it_was_saved_and_typed() {
    for lines in [0, PADDING] {
        let (scratch, text) = (Scratch::new(), padded(lines, "first\nun café noir\n"));
        let marked = format!("\u{FEFF}{text}");
        let files = [
            ("1252", legacy(&text, WINDOWS_1252)),
            ("be", utf16(&text, u16::to_be_bytes)),
            ("be-mark", utf16(&marked, u16::to_be_bytes)),
            ("decomposed", text.replace('é', "e\u{301}").into()),
            ("le", utf16(&text, u16::to_le_bytes)),
            ("le-mark", utf16(&marked, u16::to_le_bytes)),
            ("utf8", text.clone().into()),
            ("utf8-mark", marked.clone().into()),
        ];
        files.iter().for_each(|(name, bytes)| scratch.write(name, bytes));
        let _daemon = scratch.daemon(&[]);
        let expected: String =
            files.iter().map(|file| format!("{}:{}:un café noir\n", file.0, lines + 2)).collect();
        for pattern in [
            ["-s", "café"],
            ["-s", "cafe\u{301}"],
            ["-i", "CAFÉ"],
            ["-w", "café"],
            ["-s", "c.f[éè] n"],
        ] {
            let found = scratch.both_ways("", &["-n", pattern[0], pattern[1]]).success();
            assert_eq!(found.replace("e\u{301}", "é").as_bstr(), expected, "{pattern:?}");
        }
        assert_eq!(
            scratch.found(&["--compat", "-l", "café"]),
            "be-mark\nle-mark\nutf8\nutf8-mark\n"
        );
        assert_eq!(scratch.found(&["-E", "latin1", "-l", "café"]), "1252\nbe-mark\nle-mark\n");
    }
}

#[test]
fn legacy_code_pages_are_searched_and_print_as_utf8() {
    let russian = "Мороз и солнце, день чудесный. Мы долго искали это слово в старых файлах.\n";
    let japanese = "古いファイルの中から、この言葉を探しています。今日は天気がとても良いです。\n";
    for lines in [0, PADDING] {
        let scratch = Scratch::new();
        scratch.write("ru", legacy(&padded(lines, russian), WINDOWS_1251));
        scratch.write("ja", legacy(&padded(lines, japanese), SHIFT_JIS));
        let _daemon = scratch.daemon(&[]);
        assert_eq!(scratch.both_ways("", &["-i", "СЛОВО"]).success(), format!("ru:{russian}"));
        assert_eq!(scratch.both_ways("", &["言葉"]).success(), format!("ja:{japanese}"));
        for scope in ["--scope=line", "--scope=file"] {
            assert_eq!(scratch.found(&[scope, "-l", r"\w+", "--and", "言葉"]), "ja\n");
        }
        let offset =
            padded(lines, "").len() / 2 + russian[..russian.find("слово").unwrap()].chars().count();
        assert_eq!(scratch.found(&["-ob", "слово"]), format!("ru:{offset}:слово\n"));
    }
}

#[test]
fn every_match_in_a_long_legacy_line_has_its_offset_in_the_file() {
    let (scratch, line) = (Scratch::new(), "le café est chaud, ".repeat(40_000) + "\n");
    scratch.write("a", legacy(&line.repeat(2), WINDOWS_1252));
    let offsets = (0..80_000).map(|n| format!("{}:café\n", n * 19 + n / 40_000 + 3));
    assert!(scratch.found(&["-ob", "café", "a"]) == offsets.collect::<String>());
}

#[test]
fn vietnamese_is_found_in_its_code_page() {
    let scratch = Scratch::new();
    scratch.write("vi", b"Ti\xEA\xECng Vi\xEA\xF2t\n");
    assert_eq!(scratch.found(&["-c", "Việt"]), "vi:1\n");
}

#[test]
fn data_without_a_nul_is_not_read_in_a_code_page() {
    let scratch = Scratch::new();
    scratch.write("chat", b"\x02bold\x0F \x034red: un caf\xE9 noir\n");
    scratch.write("data", b"\x05\x11\x9C\x02\x17 un caf\xE9 noir\x06\n");
    assert_eq!(scratch.found(&["-l", "café"]), "chat\n");
}

#[test]
fn a_stray_byte_hides_no_match() {
    let scratch = Scratch::new();
    scratch.write(
        "f",
        ["café \u{1}\n".as_bytes(), "é".as_bytes(), b"\xFF caf\xC3\xA9\n", "café\n".as_bytes()]
            .concat(),
    );
    assert_eq!(scratch.found(&["-on", "café", "f"]), "1:café\n2:café\n3:café\n");
}

#[test]
#[cfg(unix)] // A shell, tar and gzip.
fn real_binaries_stay_skipped() {
    let scratch = Scratch::with(&[("../words", "main main main\n")]);
    scratch
        .shell("tar cf a.tar -C .. words && gzip -k a.tar && head -c 2000000 $BMG > program")
        .success();
    scratch.write(
        "image.bmp",
        [&b"BMmain\0\0\0\0\x36\0\0\0\x28\0"[..], &b"m\0a\0i\0n\0".repeat(99)].concat(),
    );
    assert_eq!(scratch.bmg(&["-l", "."]).status, 1);
    assert_eq!(scratch.found(&["-l", "--binary", "."]).lines().count(), 4);
}

#[test]
fn passthru_changes_nothing_but_the_matches() {
    let scratch = Scratch::new();
    scratch.write("f", b"caf\xE9 one\r\n\r\n\x80 two\r\none\r\n");
    let _daemon = scratch.daemon(&[]);
    let found = scratch.both_ways("", &["--passthru", "-r", "1", "one$|é", "f"]).success();
    assert_eq!(found, b"caf\xE9 1\r\n\r\n\x80 two\r\n1\r\n".as_bstr());
}

#[test]
fn lists_mean_the_same_however_they_were_saved() {
    let scratch =
        Scratch::with(&[("a", "one\nCAFÉ\nthree\n"), ("b", "one\n"), (".ignore", "x\r\nb\r\n")]);
    let ways: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| utf16(&format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        |text| text.replace('\n', "\r").into(),
        |text| utf16(text, u16::to_be_bytes),
    ];
    for save in ways {
        scratch.write("../patterns", save("one\ncafé\n"));
        scratch.write("../config", save("-i\n--line-number\n"));
        let ran = run(scratch
            .command(BMG)
            .env("BMG_CONFIG_PATH", "../config")
            .args(["-f", "../patterns"]));
        assert_eq!(ran.success(), "a:1:one\na:2:CAFÉ\n");
    }
}

#[test]
fn binary_data_that_starts_with_a_utf32_mark_is_searched_as_it_is() {
    let scratch = Scratch::new();
    scratch.write("f", b"\0\0\xFE\xFFa needle in binary data\n");
    assert_eq!(scratch.found(&["-ao", "needle"]), "f:needle\n");
}
