//! Lists of words in several scripts, sizes and encodings: no cliff may hide among them.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use encoding_rs::{EUC_KR, Encoding, GBK, UTF_8, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253};
use fastrand::Rng;
use unicode_normalization::UnicodeNormalization;

use crate::timing::{Ending, digest, interleave, millis, try_within};
use crate::{BMG, Bench, Result};

const LIST_SIZES: [usize; 7] = [1, 10, 30, 300, 1000, 10_000, 100_000];
const TEXT_BYTES: usize = 8 << 20;
const VOCABULARY: usize = 20_000;
/// The targets, over ripgrep's time: for a list of words, and for one in a legacy code page.
const LIST_TARGET: f64 = 1.5;
const LEGACY_TARGET: f64 = 1.0;
/// With -i, ripgrep takes minutes over 10,000 words that are not ASCII. It refuses 100,000.
const RIPGREP_LIMIT: Duration = Duration::from_secs(3);

struct Script {
    name: &'static str,
    letters: Vec<char>,
    word_lengths: std::ops::Range<usize>,
    code_page: Option<&'static Encoding>,
}

fn scripts() -> Vec<Script> {
    // The rows of a double-byte code page that hold its commonest characters.
    let common = |code_page: &'static Encoding, last_row: u8| -> Vec<char> {
        let codes =
            (0xB0..=last_row).flat_map(|row| (0xA1..=0xFE).flat_map(move |cell| [row, cell]));
        code_page.decode(&codes.collect::<Vec<u8>>()).0.chars().collect()
    };
    let script =
        |name, letters, word_lengths, code_page| Script { name, letters, word_lengths, code_page };
    let of = |letters: &str| letters.chars().collect();
    vec![
        script("French", of("abcdefghijklmnopqrstuvéèàç"), 5..11, Some(WINDOWS_1252)),
        script("Russian", of("абвгдеёжзийклмнопрстуфхцчшщыьэюя"), 5..11, Some(WINDOWS_1251)),
        script("Greek", of("αβγδεζηθικλμνξοπρστυφχψωάέήίόύώ"), 5..11, Some(WINDOWS_1253)),
        script("Korean", common(EUC_KR, 0xC8), 2..5, Some(EUC_KR)),
        script("Chinese", common(GBK, 0xD6), 2..5, Some(GBK)),
        // ripgrep does not compose what it decodes from Windows-1258, so it finds other lines.
        script("Vietnamese", of("abcdeghiklmnopqrstuvxyđàáảãạăắâấầêếệôốộơớưứ"), 4..8, None),
    ]
}

impl Script {
    /// Each has a letter outside ASCII.
    fn words(&self, rng: &mut Rng, count: usize) -> Vec<String> {
        let mut words = BTreeSet::new();
        while words.len() < count {
            let len = rng.usize(self.word_lengths.clone());
            let word: String =
                (0..len).map(|_| self.letters[rng.usize(..self.letters.len())]).collect();
            words.extend((!word.is_ascii()).then_some(word));
        }
        let mut words = Vec::from_iter(words);
        rng.shuffle(&mut words);
        words
    }
}

/// Lines of ten words, the first with a capital.
fn text(rng: &mut Rng, vocabulary: &[String]) -> String {
    let mut text = String::new();
    while text.len() < TEXT_BYTES {
        let line = Vec::from_iter((0..10).map(|_| &vocabulary[rng.usize(..vocabulary.len())][..]))
            .join(" ");
        let mut letters = line.chars();
        text.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
        text.push_str(".\n");
    }
    text
}

/// bmg's time over ripgrep's. Only ripgrep is told the encoding.
fn ratio(
    bench: &Bench,
    dir: &Path,
    arguments: &[&str],
    saved: &Saved,
    target: f64,
) -> Result<String> {
    let told = if saved.encoding == UTF_8 { vec![] } else { vec!["-E", saved.encoding.name()] };
    let rg = |file| bench.command("rg", &[arguments, &told, &[file]].concat(), dir);
    let bmg = bench.command(BMG, &[arguments, &["--daemon=off", saved.file]].concat(), dir);
    let mut commands = [rg(saved.file), bmg];
    // Without an answer from ripgrep, there is no output to compare with and no exact ratio.
    let mut own_millis = || interleave(&mut commands[1..], 3, || Ok(())).map(|cost| cost[0].millis);
    match try_within(rg(saved.file), RIPGREP_LIMIT)? {
        Ending::Answered => {}
        Ending::Failed => return Ok(format!("{:.0} ms", own_millis()?)),
        Ending::TimedOut => {
            return Ok(format!("<{:.2}", own_millis()? / millis(RIPGREP_LIMIT) + 0.005));
        }
    }
    // ripgrep finds nothing in decomposed text, so the answer is the one for the composed text.
    let expected = digest(&mut rg(if saved.file == "decomposed" { "utf8" } else { saved.file }))?;
    if digest(&mut commands[1])? != expected {
        return Err(format!("{arguments:?} on {}: the outputs differ", saved.file).into());
    }
    let costs = interleave(&mut commands, bench.runs.min(5), || Ok(()))?;
    let ratio = costs[1].millis / costs[0].millis;
    Ok(if ratio > target { format!("**{ratio:.2}**") } else { format!("{ratio:.2}") })
}

struct Saved {
    file: &'static str,
    encoding: &'static Encoding,
}

pub fn measure(bench: &Bench) -> Result<()> {
    let (dir, mut rng) = (bench.scratch.path(), Rng::with_seed(1));
    let sizes = LIST_SIZES.map(|size| size.to_string()).join(" | ");
    println!("\n| script | saved as | {sizes} |\n|---|---|{}", "--:|".repeat(LIST_SIZES.len()));
    for script in scripts() {
        let words = script.words(&mut rng, VOCABULARY + LIST_SIZES[LIST_SIZES.len() - 1]);
        let (vocabulary, absent) = words.split_at(VOCABULARY);
        let text = text(&mut rng, vocabulary);
        let mut ways = vec![("UTF-8", Saved { file: "utf8", encoding: UTF_8 }, LIST_TARGET)];
        std::fs::write(dir.join("utf8"), &text)?;
        if let Some(encoding) = script.code_page {
            std::fs::write(dir.join("legacy"), encoding.encode(&text).0)?;
            ways.push((encoding.name(), Saved { file: "legacy", encoding }, LEGACY_TARGET));
        }
        if bench.only.iter().any(|text| text == "decomposed") {
            std::fs::write(dir.join("decomposed"), text.nfd().collect::<String>())?;
            ways = vec![("decomposed", Saved { file: "decomposed", encoding: UTF_8 }, f64::MAX)];
        }
        for (name, saved, target) in ways {
            let mut cells = Vec::new();
            for size in LIST_SIZES {
                // One word in a hundred is in the text, so that most lines are searched to their end.
                let word = |at: usize| {
                    if at.is_multiple_of(100) { &vocabulary[at / 100][..] } else { &absent[at] }
                };
                std::fs::write(dir.join("list"), Vec::from_iter((0..size).map(word)).join("\n"))?;
                let target = if size > 1 { target.max(LIST_TARGET) } else { target };
                let [exact, any_case] = ["-cFf", "-ciFf"]
                    .map(|flags| ratio(bench, dir, &[flags, "list"], &saved, target));
                cells.push(format!("{} / {}", exact?, any_case?));
            }
            println!("| {} | {name} | {} |", script.name, cells.join(" | "));
        }
    }
    Ok(())
}

/// 500 small regexes, in any case.
pub fn regexes(bench: &Bench) -> Result<()> {
    let (dir, mut rng) = (bench.scratch.path(), Rng::with_seed(2));
    println!("\n| 500 regexes with -i | over ripgrep's time |\n|---|--:|");
    let english = Script {
        name: "English",
        letters: ('a'..='z').collect(),
        word_lengths: 3..8,
        code_page: None,
    };
    for script in [english].into_iter().chain(scripts().into_iter().take(2)) {
        let mut word = |_| -> String {
            let len = rng.usize(script.word_lengths.clone());
            (0..len).map(|_| script.letters[rng.usize(..script.letters.len())]).collect()
        };
        let words: Vec<String> = (0..VOCABULARY).map(&mut word).collect();
        std::fs::write(dir.join("utf8"), text(&mut rng, &words))?;
        let joints = [r"\s+", r"\w*", ".*", r"\d?", "[a-z]{2}"].into_iter().cycle();
        let regexes = words.chunks(2).zip(joints).take(500).map(|(two, joint)| two.join(joint));
        std::fs::write(dir.join("list"), Vec::from_iter(regexes).join("\n"))?;
        let saved = Saved { file: "utf8", encoding: UTF_8 };
        println!("| {} | {} |", script.name, ratio(bench, dir, &["-cif", "list"], &saved, 1.0)?);
    }
    Ok(())
}
