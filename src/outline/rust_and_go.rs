//! Rust and Go, in which a keyword starts each function and each type.

use super::header::{Block, Body, Header, ends_with, last_keyword_with_name, position};

pub(super) fn rust_block(header: Header<'_, '_>) -> Block {
    if let Some(at) = last_keyword_with_name(header, &["fn"]) {
        return Block::function(&header[at]);
    }
    if let Some(at) = position(header, &["macro_rules"]) {
        return Block::function(&header[at]);
    }
    // Elsewhere, `impl` starts a type, as in `let f: impl Fn() = ...`.
    let starts_item = |&at: &usize| at == 0 || ends_with(&header[..at], &["[]", "()", "unsafe"]);
    let keyword = position(header, &["impl"]).filter(starts_item);
    match keyword.or_else(|| last_keyword_with_name(header, &["struct", "enum", "union", "trait"]))
    {
        Some(at) => Block::class(&header[at]),
        None => Block::PLAIN,
    }
}

/// `is_in_type_group` says that the header is directly within `type ( ... )`.
pub(super) fn go_block(header: Header<'_, '_>, body: Body, is_in_type_group: bool) -> Block {
    let is_type = ends_with(header, &["struct", "interface"]);
    match header.first() {
        Some(first) if is_type && (first.is("type") || is_in_type_group) => Block::class(first),
        Some(first) if !is_type && first.is("func") && body == Body::Declarations => {
            Block::function(first)
        }
        _ => Block::VALUE,
    }
}
