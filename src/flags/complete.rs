//! The flag table as shell completions.

use std::fmt::Write;

use super::flag::{Action, Flag, Values};
use super::table;

/// One way to type a flag.
struct FlagSpelling {
    typed: String,
    summary: String,
    /// `None` if no value follows.
    values: Option<Values>,
}

fn spellings() -> impl Iterator<Item = FlagSpelling> {
    table::all().flat_map(|flag: &Flag| {
        let values = match flag.action {
            Action::Switch(_) | Action::MayTake { .. } => None,
            Action::Takes { values, .. } => Some(values),
        };
        let short = flag.short.map(|short| format!("-{short}"));
        let longs =
            [Some(flag.long), flag.alias].into_iter().flatten().map(|long| format!("--{long}"));
        let negation = flag.negation.map(|negation| FlagSpelling {
            typed: format!("--{negation}"),
            summary: format!("Undo --{}", flag.long),
            values: None,
        });
        let plain = move |typed| FlagSpelling { typed, summary: flag.summary.to_owned(), values };
        short.into_iter().chain(longs).map(plain).chain(negation)
    })
}

fn type_names(program: &str) -> String {
    format!("{program} --type-list | cut -d: -f1")
}

pub(crate) fn bash(program: &str) -> String {
    let mut cases = String::new();
    for FlagSpelling { typed, values, .. } in spellings() {
        let words = match values {
            Some(Values::OneOf(names)) => names.join(" "),
            Some(Values::Types) => format!("$({})", type_names(program)),
            _ => continue,
        };
        let _ = writeln!(cases, "    {typed}) words=\"{words}\" ;;");
    }
    let all: Vec<_> = spellings().map(|spelling| spelling.typed).collect();
    format!(
        r#"_{program}() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD-1]}} words=
  [[ $before == = ]] && before=${{COMP_WORDS[COMP_CWORD-2]}}
  [[ $word == = ]] && word=
  case $before in
{cases}    *) [[ $word == -* ]] && words="{}" ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -F _{program} -o bashdefault -o default {program}
"#,
        all.join(" ")
    )
}

pub(crate) fn zsh(program: &str) -> String {
    let mut specs = String::new();
    for FlagSpelling { typed, summary, values } in spellings() {
        let summary = summary.replace('\'', "'\\''").replace(':', "\\:");
        let joiner = values.map_or("", |_| if typed.starts_with("--") { "=" } else { "+" });
        let action = match values {
            None => String::new(),
            Some(Values::Free) => ":value: ".to_owned(),
            Some(Values::Files) => ":file:_files".to_owned(),
            Some(Values::Types) => format!(":type:_{program}_types"),
            Some(Values::OneOf(names)) => format!(":value:({})", names.join(" ")),
        };
        let _ = writeln!(specs, "    '*{typed}{joiner}[{summary}]{action}' \\");
    }
    format!(
        r#"#compdef {program}
_{program}_types() {{ compadd -- $({}) }}
_{program}() {{
  _arguments -s -S \
{specs}    '*:file:_files'
}}
if [[ $funcstack[1] == _{program} ]]; then _{program} "$@"; else compdef _{program} {program}; fi
"#,
        type_names(program)
    )
}

pub(crate) fn fish(program: &str) -> String {
    let mut out = String::new();
    for FlagSpelling { typed, summary, values } in spellings() {
        let name = typed
            .strip_prefix("--")
            .map_or(format!("-s {}", &typed[1..]), |long| format!("-l {long}"));
        let value = match values {
            None => String::new(),
            Some(Values::Free) => " -x".to_owned(),
            Some(Values::Files) => " -r -F".to_owned(),
            Some(Values::Types) => format!(" -x -a '({})'", type_names(program)),
            Some(Values::OneOf(names)) => format!(" -x -a '{}'", names.join(" ")),
        };
        let _ = writeln!(
            out,
            "complete -c {program} {name}{value} -d '{}'",
            summary.replace('\'', "\\'")
        );
    }
    out
}

pub(crate) fn powershell(program: &str) -> String {
    let row = |flag: FlagSpelling| {
        format!("    ,@('{}', '{}')\n", flag.typed, flag.summary.replace('\'', "''"))
    };
    format!(
        r#"Register-ArgumentCompleter -Native -CommandName '{program}' -ScriptBlock {{
  param($word, $command, $position)
  if (-not $word.StartsWith('-')) {{ return }}
  @(
{}  ) | Where-Object {{ $_[0].StartsWith($word) }} | ForEach-Object {{
    [System.Management.Automation.CompletionResult]::new($_[0], $_[0], 'ParameterName', $_[1])
  }}
}}
"#,
        spellings().map(row).collect::<String>()
    )
}
