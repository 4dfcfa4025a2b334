//! Telling a file's language from its name.

use bstr::ByteSlice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    /// Also C++, since a `.h` file may be either.
    C,
    CSharp,
    Go,
    Java,
    /// Also TypeScript.
    JavaScript,
    Markdown,
    Python,
    Ruby,
    Rust,
    Shell,
}

impl Language {
    /// `head` is the start of the file. It counts if the name says nothing.
    pub(crate) fn of_file(name: &[u8], head: &[u8]) -> Option<Language> {
        Language::of_name(name).or_else(|| Language::of_interpreter(head))
    }

    fn of_name(name: &[u8]) -> Option<Language> {
        let last_part = name.rsplit(|byte| b"./\\".contains(byte)).next()?;
        let has_extension = name[..name.len() - last_part.len()].ends_with(b".");
        if !has_extension {
            return matches!(last_part, b"Rakefile" | b"Gemfile").then_some(Language::Ruby);
        }
        Some(match &last_part.to_ascii_lowercase()[..] {
            b"c" | b"h" | b"cc" | b"cpp" | b"cxx" | b"c++" | b"hh" | b"hpp" | b"hxx" | b"h++"
            | b"inl" | b"ipp" | b"tcc" | b"cppm" | b"cu" | b"cuh" => Language::C,
            b"cs" | b"csx" => Language::CSharp,
            b"go" => Language::Go,
            b"java" => Language::Java,
            b"js" | b"jsx" | b"mjs" | b"cjs" | b"ts" | b"tsx" | b"mts" | b"cts" => {
                Language::JavaScript
            }
            b"md" | b"markdown" | b"mdx" => Language::Markdown,
            b"py" | b"pyi" | b"pyw" => Language::Python,
            b"rb" | b"rake" | b"gemspec" => Language::Ruby,
            b"rs" => Language::Rust,
            b"sh" | b"bash" | b"zsh" | b"ksh" | b"bashrc" | b"zshrc" | b"profile" => {
                Language::Shell
            }
            _ => return None,
        })
    }

    /// From a first line such as `#!/usr/bin/env python3`.
    fn of_interpreter(head: &[u8]) -> Option<Language> {
        let command = head.strip_prefix(b"#!")?.lines().next()?;
        command.split(|byte| b"/ \t".contains(byte)).find_map(|word| {
            match word.trim_end_with(|c| c.is_ascii_digit() || c == '.') {
                b"sh" | b"bash" | b"dash" | b"zsh" | b"ksh" => Some(Language::Shell),
                b"python" => Some(Language::Python),
                b"ruby" => Some(Language::Ruby),
                b"node" => Some(Language::JavaScript),
                _ => None,
            }
        })
    }
}
