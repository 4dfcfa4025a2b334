//! Python: a `def` or `class` lasts until a statement that is indented no further than it is.

use super::scope::{Scope, after_word, source_lines};

pub(super) fn scopes(text: &[u8]) -> Vec<Scope> {
    // Each open scope is its start and its indent.
    let (mut scopes, mut open) = (Vec::new(), Vec::<(usize, usize)>::new());
    let (mut statement, mut last_code) = (Statement::default(), 0);
    for line in source_lines(text) {
        if statement.is_complete() {
            if line.text.is_empty() || line.text.starts_with(b"#") {
                continue;
            }
            while let Some((start, _)) = open.pop_if(|(_, indent)| *indent >= line.indent) {
                scopes.push(Scope { start, end: last_code });
            }
        }
        let words = after_word(line.text, "async").unwrap_or(line.text);
        let opens = after_word(words, "def").or(after_word(words, "class")).is_some();
        if opens && statement.quote.is_none() {
            // No expression has these words, so a bracket that is still open is a mistake.
            statement = Statement::default();
            while let Some((start, _)) = open.pop_if(|(_, indent)| *indent >= line.indent) {
                scopes.push(Scope { start, end: last_code });
            }
            open.push((line.offset, line.indent));
        }
        statement.read(line.text);
        last_code = line.offset;
    }
    scopes.extend(open.into_iter().map(|(start, _)| Scope { start, end: last_code }));
    scopes
}

/// What makes a statement go on to the next line.
#[derive(Default)]
struct Statement {
    open_brackets: usize,
    /// What will end the string that is open.
    quote: Option<&'static [u8]>,
    ends_in_backslash: bool,
}

impl Statement {
    fn is_complete(&self) -> bool {
        self.open_brackets == 0 && self.quote.is_none() && !self.ends_in_backslash
    }

    fn read(&mut self, mut line: &[u8]) {
        const QUOTES: [&[u8]; 4] = [b"\"\"\"", b"'''", b"\"", b"'"];
        self.ends_in_backslash = false;
        while let Some(&byte) = line.first() {
            let mut step = 1;
            match (self.quote, byte) {
                (_, b'\\') => (self.ends_in_backslash, step) = (line.len() == 1, 2),
                (Some(quote), b'"' | b'\'') if line.starts_with(quote) => {
                    (self.quote, step) = (None, quote.len())
                }
                (Some(_), _) => {}
                (None, b'#') => break,
                (None, b'"' | b'\'') => {
                    self.quote = QUOTES.into_iter().find(|quote| line.starts_with(quote));
                    step = self.quote.map_or(1, <[u8]>::len);
                }
                (None, b'(' | b'[' | b'{') => self.open_brackets += 1,
                (None, b')' | b']' | b'}') => {
                    self.open_brackets = self.open_brackets.saturating_sub(1)
                }
                (None, _) => {}
            }
            line = line.get(step..).unwrap_or_default();
        }
        self.quote.take_if(|quote| quote.len() == 1 && !self.ends_in_backslash);
    }
}
