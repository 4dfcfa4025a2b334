//! What the rules for each language find, and the lines that some of them read.

use bstr::ByteSlice;

/// A function, a class, or a heading with its text. Both members are offsets in the file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scope {
    /// Anywhere on the line that has its name.
    pub start: usize,
    /// Anywhere on its last line.
    pub end: usize,
}

#[derive(Clone, Copy)]
pub(super) struct SourceLine<'a> {
    pub offset: usize,
    /// In columns.
    pub indent: usize,
    /// Without the white space at either end.
    pub text: &'a [u8],
}

pub(super) fn source_lines(text: &[u8]) -> impl Iterator<Item = SourceLine<'_>> {
    let mut next_offset = 0;
    text.lines_with_terminator().map(move |line| {
        let offset = next_offset;
        next_offset += line.len();
        let margin = line.iter().take_while(|byte| b" \t".contains(byte));
        let indent = margin.fold(0, |column, &byte| match byte {
            b'\t' => (column / 8 + 1) * 8,
            _ => column + 1,
        });
        SourceLine { offset, indent, text: line.trim_ascii() }
    })
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// What follows `word`, if `text` starts with that whole word.
pub(super) fn after_word<'a>(text: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let rest = text.strip_prefix(word.as_bytes())?;
    rest.first().is_none_or(|&next| !is_word_byte(next)).then(|| rest.trim_ascii_start())
}

/// The word that ends a here-document which this line starts, as `EOF` in `cat <<-'EOF'`.
pub(super) fn here_document_end(line: &[u8]) -> Option<&[u8]> {
    if line.starts_with(b"#") {
        return None;
    }
    line.find_iter("<<").find_map(|at| {
        let after_arrows = line[at + 2..].trim_start_with(|c| "-~".contains(c));
        let name = after_arrows.trim_start_with(|c| " '\"\\`".contains(c));
        let name = &name[..name.iter().take_while(|&&byte| is_word_byte(byte)).count()];
        // `a << b` is more often a shift or an append, and `<<<` is a string.
        let is_name =
            name.first().is_some_and(|&first| first.is_ascii_alphabetic() || first == b'_')
                && !(after_arrows.starts_with(b" ") && name.iter().any(u8::is_ascii_lowercase));
        (is_name && !line[..at].ends_with(b"<")).then_some(name)
    })
}

/// The lines that are not empty, and not in a here-document.
pub(super) fn lines_outside_here_documents(text: &[u8]) -> impl Iterator<Item = SourceLine<'_>> {
    /// A word that does not come again within this many bytes was no here-document's.
    const LONGEST: usize = 64 << 10;
    let mut skip_to = 0;
    source_lines(text).filter(move |line| {
        if line.offset < skip_to || line.text.is_empty() {
            return false;
        }
        if let Some(name) = here_document_end(line.text) {
            let following = &text[line.offset..text.len().min(line.offset + LONGEST)];
            let last = source_lines(following).find(|later| later.text == name);
            skip_to = last.map_or(0, |last| line.offset + last.offset + 1);
        }
        true
    })
}
