//! Ruby: a `def`, `class` or `module` lasts until the `end` that is indented as it is.
//!
//! Counting `end`s would need a parser, since `if` takes one at the start of a statement only.

use bstr::ByteSlice;

use super::scope::{Scope, after_word, lines_outside_here_documents};

const MODIFIERS: [&str; 5] =
    ["private", "protected", "public", "module_function", "private_class_method"];

pub(super) fn scopes(text: &[u8]) -> Vec<Scope> {
    // Each open scope is its start and its indent.
    let (mut scopes, mut open) = (Vec::new(), Vec::<(usize, usize)>::new());
    let (mut in_comment, mut previous) = (false, 0);
    for line in lines_outside_here_documents(text) {
        if in_comment || line.text.starts_with(b"=begin") {
            in_comment = !line.text.starts_with(b"=end");
        } else if line.text == b"__END__" {
            break;
        } else if after_word(line.text, "end").is_some() {
            while let Some((start, _)) = open.pop_if(|(_, indent)| *indent >= line.indent) {
                scopes.push(Scope { start, end: line.offset });
            }
        } else if opens_scope(line.text) {
            // An unindented body is allowed in a class or a module, and is rare enough to ignore.
            while let Some((start, _)) = open.pop_if(|(_, indent)| *indent >= line.indent) {
                scopes.push(Scope { start, end: previous });
            }
            open.push((line.offset, line.indent));
        }
        previous = line.offset;
    }
    scopes.extend(open.into_iter().map(|(start, _)| Scope { start, end: previous }));
    scopes
}

/// Whether the line starts a definition, and does not also end it.
fn opens_scope(line: &[u8]) -> bool {
    let code = line.split_str(" #").next().unwrap_or(line).trim_ascii_end();
    let code = MODIFIERS.iter().find_map(|word| after_word(code, word)).unwrap_or(code);
    if [" end", ";end", ")end"].iter().any(|ending| code.ends_with_str(ending)) {
        return false;
    }
    if let Some(name) = after_word(code, "class").or(after_word(code, "module")) {
        let is_constant = name.first().is_some_and(u8::is_ascii_uppercase);
        return is_constant || name.starts_with(b"<<") || name.starts_with(b"::");
    }
    let Some(signature) = code.strip_prefix(b"def ") else { return false };
    // As in `def area() = width * height` and `def name = @name`.
    let after_name = signature.trim_start_with(|c| c != ' ' && c != '(');
    let is_endless = after_name.starts_with(b" = ") || after_name.contains_str(") = ");
    !is_endless
}
