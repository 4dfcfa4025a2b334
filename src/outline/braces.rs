//! Following the nesting of a language with braces.
//!
//! Each open bracket has a [`Frame`], and the tokens since the last statement ended in it are its
//! header. At a `{`, the language's rules say from that header whether a function or class starts.
//! All the headers share one vector, the innermost last.

use super::header::{Block, Body, Header, ends_with, statement_may_end};
use super::language::Language;
use super::lexer::{Lexer, Token};
use super::scope::Scope;
use super::{c_family, javascript, rust_and_go};

/// A table of data has no `;`. Of so long a header, the older half is dropped.
const LONGEST_HEADER: usize = 512;

struct Frame<'a> {
    opener: Token<'a>,
    block: Block,
    /// Where its header starts in `tokens`.
    header_start: usize,
}

struct Nesting<'a> {
    language: Language,
    frames: Vec<Frame<'a>>,
    tokens: Vec<Token<'a>>,
    /// The open functions with no braces: where each starts, and how many frames are around it.
    arrows: Vec<(usize, usize)>,
    last_offset: usize,
    scopes: Vec<Scope>,
}

pub(super) fn scopes(text: &[u8], language: Language) -> Vec<Scope> {
    let mut nesting = Nesting {
        language,
        frames: Vec::new(),
        tokens: Vec::new(),
        arrows: Vec::new(),
        last_offset: 0,
        scopes: Vec::new(),
    };
    for token in Lexer::new(text, language) {
        nesting.take(token);
    }
    // Somebody may still be typing the last function.
    while !nesting.frames.is_empty() {
        nesting.close(text.len());
    }
    let unended =
        nesting.arrows.iter().map(|&(start, _)| Scope { start, end: nesting.last_offset });
    nesting.scopes.into_iter().chain(unended).collect()
}

impl<'a> Nesting<'a> {
    fn header_start(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.header_start)
    }

    fn header(&self) -> Header<'_, 'a> {
        &self.tokens[self.header_start()..]
    }

    fn clear_header(&mut self) {
        self.tokens.truncate(self.header_start());
    }

    fn body(&self) -> Body {
        self.frames.last().map_or(Body::Declarations, |frame| frame.block.body)
    }

    fn innermost_is(&self, opener: &str) -> bool {
        self.frames.last().is_some_and(|frame| frame.opener.is(opener))
    }

    fn take(&mut self, token: Token<'a>) {
        match self.language {
            Language::Go if statement_may_end(self.header(), &token) => self.clear_header(),
            Language::JavaScript => self.follow_arrows(&token),
            _ => {}
        }
        self.last_offset = token.offset;
        match token.text {
            b"{" => self.open(token, self.block_at_brace()),
            b"(" | b"[" => self.open(token, Block::VALUE),
            b")" if self.innermost_is("(") => self.close(token.offset),
            b"]" if self.innermost_is("[") => self.close(token.offset),
            b"}" => {
                // Braces are trusted over other brackets, which a preprocessor often leaves open.
                while !self.frames.is_empty() && !self.innermost_is("{") {
                    self.close(token.offset);
                }
                self.close(token.offset);
            }
            b";" => {
                if self.language == Language::CSharp && self.body() == Body::Members {
                    let start = c_family::expression_bodied_member(self.header());
                    self.scopes.extend(start.map(|start| Scope { start, end: token.offset }));
                }
                self.clear_header();
            }
            b":" if self.language == Language::C && c_family::is_access_label(self.header()) => {
                self.clear_header()
            }
            _ => self.push(token),
        }
    }

    /// The body of `const twice = x => 2 * x` has no braces, and lasts as long as its expression.
    fn follow_arrows(&mut self, next: &Token<'a>) {
        let starts_statement = next.is_word() && statement_may_end(self.header(), next);
        if starts_statement || next.is_any(&[";", ",", ")", "]", "}"]) {
            let depth = self.frames.len();
            while let Some((start, _)) = self.arrows.pop_if(|(_, own)| *own >= depth) {
                self.scopes.push(Scope { start, end: self.last_offset });
            }
        } else if ends_with(self.header(), &["=>"]) && !next.is("{") {
            let name = javascript::arrow_function(self.header()).name;
            self.arrows.extend(name.map(|start| (start, self.frames.len())));
        }
    }

    fn block_at_brace(&self) -> Block {
        let (header, body) = (self.header(), self.body());
        match self.language {
            Language::Rust => rust_and_go::rust_block(header),
            Language::Go => {
                let is_in_group = self.frames.len() == 1 && self.innermost_is("(");
                let is_type_group =
                    is_in_group && self.tokens.first().is_some_and(|t| t.is("type"));
                rust_and_go::go_block(header, body, is_type_group)
            }
            Language::JavaScript => javascript::block(header, body),
            Language::C => c_family::c_block(header, body),
            language => c_family::java_or_csharp_block(header, body, language),
        }
    }

    fn push(&mut self, token: Token<'a>) {
        if self.header().len() == LONGEST_HEADER {
            let start = self.header_start();
            self.tokens.drain(start..start + LONGEST_HEADER / 2);
        }
        self.tokens.push(token);
    }

    fn open(&mut self, opener: Token<'a>, block: Block) {
        self.frames.push(Frame { opener, block, header_start: self.tokens.len() });
    }

    fn close(&mut self, end: usize) {
        self.clear_header();
        let Some(Frame { opener, block, .. }) = self.frames.pop() else { return };
        self.scopes.extend(block.name.map(|start| Scope { start, end }));
        if block.is_part_of_header {
            let text = match opener.text {
                b"(" => b"()",
                b"[" => b"[]",
                _ => b"{}",
            };
            self.push(Token { text, ..opener });
        } else {
            self.clear_header();
        }
    }
}
