//! C, C++, Java and C#, in which a function is a name and its parameters, with no keyword.

use super::header::{
    Block, Body, Header, ends_with, last_keyword_with_name, position, without_type_arguments,
};
use super::language::Language;
use super::lexer::Token;

/// Words that take parentheses, and are not the names of functions.
const NOT_NAMES: [&str; 19] = [
    "if",
    "for",
    "foreach",
    "while",
    "switch",
    "catch",
    "try",
    "using",
    "lock",
    "fixed",
    "when",
    "synchronized",
    "noexcept",
    "throw",
    "decltype",
    "alignas",
    "requires",
    "__attribute__",
    "__declspec",
];
const QUALIFIERS: [&str; 6] = ["()", "const", "override", "final", "noexcept", "&"];

pub(super) fn is_access_label(header: Header<'_, '_>) -> bool {
    let is_base_list = position(header, &[":"]).is_some();
    ends_with(header, &["public", "protected", "private", "slots", "signals"]) && !is_base_list
}

pub(super) fn c_block(header: Header<'_, '_>, body: Body) -> Block {
    let header = after_template_parameters(header);
    if position(header, &["namespace"]).is_some() || ends_with(header, &["\""]) {
        return Block::unnamed(Body::Declarations);
    }
    if has_assignment(header) {
        return Block::VALUE;
    }
    let colon = position(header, &[":"]).unwrap_or(header.len());
    let arrow = header.windows(2).position(|pair| pair[0].is_any(&QUALIFIERS) && pair[1].is("->"));
    let declarator = &header[..colon.min(arrow.map_or(colon, |at| at + 1))];
    let name = function_name(declarator);
    let keyword = declarator.iter().rposition(|t| t.is_any(&["class", "struct", "union", "enum"]));
    if let Some(keyword) = keyword {
        // `struct page *alloc(void)` is a function, and `struct __aligned(8) page` is not.
        let is_function = name.is_some_and(|name| name > keyword + 1);
        if !is_function {
            let has_name = declarator[keyword + 1..].iter().any(Token::is_word);
            return if has_name {
                Block::class(&header[keyword])
            } else {
                Block::unnamed(Body::Members)
            };
        }
    }
    match name {
        // As in `Point(int x) : x_{x} {`.
        Some(_) if colon < header.len() && !ends_with(header, &["()", "{}", "."]) => Block::VALUE,
        // Within a function it is a macro that loops, as in `list_for_each(item, list) {`.
        Some(name) if body != Body::Code => Block::function(&header[name]),
        _ => Block::PLAIN,
    }
}

pub(super) fn java_or_csharp_block(
    header: Header<'_, '_>,
    body: Body,
    language: Language,
) -> Block {
    let is_csharp = language == Language::CSharp;
    if is_csharp && position(header, &["namespace"]).is_some() {
        return Block::unnamed(Body::Declarations);
    }
    if ends_with(header, &["->", "=>"]) {
        return Block::VALUE;
    }
    if !is_csharp && ends_with(header, &["()"]) && position(header, &["new"]).is_some() {
        // The methods of an anonymous class have names.
        return Block { body: Body::Members, ..Block::VALUE };
    }
    if position(header, &["=", "=>", "return"]).is_some() {
        return Block::VALUE;
    }
    let end = position(header, if is_csharp { &["where", ":"] } else { &["throws"] });
    let declarator = &header[..end.unwrap_or(header.len())];
    let keywords = ["class", "interface", "enum", "struct", "record"];
    if let Some(keyword) = last_keyword_with_name(declarator, &keywords) {
        return Block::class(&declarator[keyword + 1]);
    }
    let name = function_name(declarator).filter(|_| ends_with(declarator, &["()"]));
    let has_return_type = |name: usize| {
        name > 0 && {
            let before = &declarator[name - 1];
            before.is_word() && !before.is_any(&["new", "else", "is", "case"])
                || before.is_any(&[">", "[]", "?"])
        }
    };
    match (name, body) {
        // As in `enum Sign { PLUS("+") { ... }, MINUS("-") { ... } }`.
        (Some(name), Body::Members)
            if !is_csharp && !has_return_type(name) && is_macro(&header[name]) =>
        {
            Block::unnamed(Body::Members)
        }
        (Some(name), Body::Members) => Block::function(&header[name]),
        (Some(name), _) if is_csharp && has_return_type(name) => Block::function(&header[name]),
        // A property or an indexer.
        (None, Body::Members) if is_csharp && header.len() > 1 => {
            Block::function(&header[header.len() - 1])
        }
        (None, Body::Members) if matches!(header.last(), Some(last) if is_macro(last)) => {
            Block::unnamed(Body::Members)
        }
        _ => Block::PLAIN,
    }
}

/// Where C#'s `int Area() => width * height;` has its name, if the header is like that.
pub(super) fn expression_bodied_member(header: Header<'_, '_>) -> Option<usize> {
    let arrow = position(header, &["=>", "="]).filter(|&at| header[at].is("=>"))?;
    let declarator = &header[..position(header, &["where"]).unwrap_or(arrow).min(arrow)];
    let name = function_name(declarator).filter(|_| ends_with(declarator, &["()"]));
    Some(declarator.get(name.unwrap_or(declarator.len().saturating_sub(1)))?.offset)
}

/// The place of the name before the parameters. Macros may stand on both sides of them:
///
/// ```text
/// MODULE_ALIAS(old)  static void __printf(1, 2) log(char *format, ...) __acquires(lock)
/// ```
fn function_name(declarator: Header<'_, '_>) -> Option<usize> {
    if let Some(operator) = position(declarator, &["operator"]) {
        return Some(operator);
    }
    // Those in `class Mock<int(char)>` are part of a type.
    let is_in_type = |at: usize| {
        let count = |sign| declarator[at..].iter().filter(|token| token.is(sign)).count();
        count(">") > count("<")
    };
    let mut parentheses =
        (1..declarator.len()).rev().filter(|&at| declarator[at].is("()") && !is_in_type(at));
    parentheses.find_map(|at| {
        let [earlier @ .., name] = without_type_arguments(&declarator[..at]) else { return None };
        // In `void (*handler(int signal))(int)`, the name is somewhere in the first parentheses.
        if name.is("()") && at + 1 == declarator.len() && !earlier.is_empty() {
            return Some(earlier.len());
        }
        let follows_parameters =
            ends_with(earlier, &QUALIFIERS[..5]) && position(earlier, &["()"]).is_some();
        let is_attribute = is_macro(name) && follows_parameters && !name.is_at_margin;
        let is_name = name.is_word() && !name.is_any(&NOT_NAMES) && !ends_with(earlier, &["@"]);
        (is_name && !is_attribute).then_some(earlier.len())
    })
}

/// Whether it is named as macros and constants are.
fn is_macro(token: &Token<'_>) -> bool {
    token.text.starts_with(b"__")
        || token.is_word() && !token.text.iter().any(u8::is_ascii_lowercase)
}

fn has_assignment(header: Header<'_, '_>) -> bool {
    let before_operator = position(header, &["operator"]).unwrap_or(header.len());
    position(&header[..before_operator], &["=", "return"]).is_some()
}

/// Their `class` and `=` mean something else: `template <class T = int>`.
fn after_template_parameters<'h, 'a>(mut header: Header<'h, 'a>) -> Header<'h, 'a> {
    let starts_parameters = |pair: &[Token<'_>]| pair[0].is("template") && pair[1].is("<");
    while let Some(start) = header.windows(2).position(starts_parameters) {
        let mut open = 0;
        let len = header[start + 1..].iter().position(|token| {
            open += isize::from(token.is("<")) - isize::from(token.is(">"));
            open == 0
        });
        header = &header[start + 2 + len.unwrap_or(0)..];
    }
    header
}
