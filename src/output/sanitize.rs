//! Making names and lines harmless to a terminal.

use std::io::Write;

/// Appends `text` with control characters other than tab, and bytes that are not UTF-8, escaped.
pub(crate) fn escaped(text: &[u8], out: &mut Vec<u8>) {
    if text.iter().all(|&byte| (b' '..=b'~').contains(&byte) || byte == b'\t') {
        return out.extend_from_slice(text);
    }
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            let _ = match character {
                '\n' => write!(out, "\\n"),
                '\r' => write!(out, "\\r"),
                '\0'..='\x08' | '\x0B'..='\x1F' | '\x7F' => {
                    write!(out, "\\x{:02x}", character as u8)
                }
                '\u{80}'..='\u{9F}' => write!(out, "{}", character.escape_unicode()),
                _ => write!(out, "{character}"),
            };
        }
        chunk.invalid().iter().for_each(|byte| _ = write!(out, "\\x{byte:02x}"));
    }
}
