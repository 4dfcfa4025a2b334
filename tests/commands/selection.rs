//! A plain model of which lines of a file are shown, and bmg against it.

use fastrand::Rng;

use crate::scratch::{Scratch, setting};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Selected,
    Context,
}

/// The flags that choose among a file's lines.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub max_count: Option<usize>,
    pub stop_on_nonmatch: bool,
    pub before: usize,
    pub after: usize,
    pub passthru: bool,
    pub pcre2: bool,
    /// `-U` without `-v`.
    pub multiline_matches: bool,
}

impl Selection {
    /// How each line is shown, if at all. `wanted` tells which lines match, or under `-v` do not.
    pub fn marks(&self, wanted: &[bool]) -> Vec<Option<Mark>> {
        let mut marks = vec![None; wanted.len()];
        let (mut selected, mut context_to) = (0, 0);
        for (line, &is_wanted) in wanted.iter().enumerate() {
            let is_context = self.passthru || line < context_to;
            if is_wanted && self.max_count.is_none_or(|max| selected < max) {
                for earlier in &mut marks[line.saturating_sub(self.before)..line] {
                    earlier.get_or_insert(Mark::Context);
                }
                marks[line] = Some(Mark::Selected);
                selected += 1;
                context_to = line + 1 + self.after;
            } else if is_context && is_wanted && self.marks_lines_past_the_limit() {
                marks[line] = Some(Mark::Selected);
            } else {
                marks[line] = is_context.then_some(Mark::Context);
                if self.stop_on_nonmatch && selected > 0 {
                    break;
                }
            }
        }
        marks
    }

    /// Whether a wanted line in the context of the last one that `-m` allows looks selected too.
    fn marks_lines_past_the_limit(&self) -> bool {
        !(self.passthru || self.stop_on_nonmatch || self.pcre2 || self.multiline_matches)
    }

    fn random(rng: &mut Rng) -> Selection {
        let passthru = rng.usize(..5) == 0;
        let mut context = || if passthru || rng.bool() { 0 } else { rng.usize(1..4) };
        Selection {
            before: context(),
            after: context(),
            passthru,
            max_count: rng.bool().then(|| rng.usize(1..4)),
            stop_on_nonmatch: rng.usize(..4) == 0,
            pcre2: rng.usize(..4) == 0 && cfg!(feature = "pcre2"),
            multiline_matches: false,
        }
    }

    fn flags(&self) -> Vec<String> {
        let mut flags = vec![format!("-B{}", self.before), format!("-A{}", self.after)];
        flags.extend(self.max_count.map(|max| format!("-m{max}")));
        flags.extend(self.passthru.then(|| "--passthru".to_owned()));
        flags.extend(self.stop_on_nonmatch.then(|| "--stop-on-nonmatch".to_owned()));
        flags.extend(self.pcre2.then(|| "-P".to_owned()));
        flags
    }

    /// What `-n` prints of a file of these lines.
    fn listing(&self, lines: &[&str], wanted: &[bool]) -> String {
        let (mut listing, mut last_shown) = (String::new(), None);
        for (line, mark) in self.marks(wanted).into_iter().enumerate() {
            let Some(mark) = mark else { continue };
            if self.before + self.after > 0 && last_shown.is_some_and(|last| last + 1 < line) {
                listing += "--\n";
            }
            let separator = if mark == Mark::Selected { ':' } else { '-' };
            listing += &format!("{}{separator}{}", line + 1, lines[line]);
            last_shown = Some(line);
        }
        listing
    }
}

#[test]
fn limits_and_context_show_the_lines_that_the_model_does() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(setting("BMG_TEST_SEED", 0)));
    for _ in 0..400 {
        let (selection, invert) = (Selection::random(&mut rng), rng.bool());
        let lines: Vec<_> =
            (0..rng.usize(..14)).map(|_| ["x\n", "ax\n", "b\n", "\n"][rng.usize(..4)]).collect();
        scratch.write("f", lines.concat());
        let wanted: Vec<_> = lines.iter().map(|line| line.contains('x') != invert).collect();
        // `x\n` touches the same lines as `x`. `-U` would cancel `--stop-on-nonmatch`.
        let pattern: &[&str] = match (invert, rng.bool()) {
            (true, true) if !selection.stop_on_nonmatch => &["-v", "-U", r"x\n"],
            (true, _) => &["-v", "x"],
            (false, _) => &["x"],
        };
        let flags = selection.flags();
        let flags: Vec<_> = flags.iter().map(String::as_str).collect();
        let arguments = [&flags, pattern, &["-n", "f"]].concat();
        let ran = scratch.bmg(&arguments);
        let status = if wanted.contains(&true) { 0 } else { 1 };
        assert_eq!(
            (ran.stdout, ran.stderr, ran.status),
            (selection.listing(&lines, &wanted).into(), "".into(), status),
            "{arguments:?} on {lines:?}"
        );
    }
}

#[test]
fn a_late_nul_in_a_matching_line_makes_the_file_binary() {
    let scratch = Scratch::with(&[("f", &("a\n".repeat(40_000) + "x\0\n"))]);
    let note = "binary file matches (found \"\\0\" byte around offset 80001)\n";
    assert_eq!(scratch.found(&["x", "f"]), note);
    // A file that the walk found is given up there, and that line is no match.
    let walked = scratch.bmg(&["-U", r"x.\n"]);
    assert_eq!((walked.stdout, walked.status), ("".into(), 1));
}

#[test]
fn the_totals_count_each_line_of_a_match_and_the_bytes_up_to_the_limit() {
    let scratch = Scratch::with(&[("f", "a\nb\nc\n")]);
    let totals = |arguments: [&str; 2]| {
        scratch.bmg(&["--stats", arguments[0], arguments[1], "f"]).stdout.to_string()
    };
    assert!(totals(["-U", r"a\nb"]).contains("\n1 matches\n2 matched lines\n"));
    assert!(totals(["-m1", "b"]).contains("\n4 bytes searched\n"));
}
