//! The tools, as agents are told of them. Every word here costs each of their requests a token.

use rmcp::model::{Tool, ToolAnnotations};
use serde_json::{Value, json};

const SEARCH: &str = "Search the project's files for a regex (ripgrep's syntax). It sees edits at \
    once. The answer has each path once, then `line:text` for matches, `line-text` for context and \
    `line=text` for the enclosing function. The last line has the totals, and a cursor if there is more.";
const FILES: &str = "List the project's files in path order, by glob or type. The last line has \
    the total, and a cursor if there is more.";

pub(super) fn tools() -> Vec<Tool> {
    let list =
        |text: &str| json!({"type": "array", "items": {"type": "string"}, "description": text});
    let switch = |text: &str| json!({"type": "boolean", "description": text});
    let shared = [
        (
            "paths",
            list(
                "Files or directories, relative to the root. One that is named is searched even if it is ignored or hidden.",
            ),
        ),
        ("globs", list("Only paths that match, such as `*.rs` or `src/**`. `!` excludes.")),
        ("types", list("Only these ripgrep file types, such as `py`, `js`, `rust` or `cpp`.")),
        (
            "changed",
            json!({
                "anyOf": [{"type": "boolean"}, {"type": "string"}],
                "description": "Only files that differ from HEAD (true), or from this Git revision or branch, and new ones.",
            }),
        ),
        ("tracked", switch("Only files in Git's index, hidden or ignored ones too.")),
        ("hidden", switch("Include names that start with a dot.")),
        (
            "limit",
            json!({"type": "integer", "minimum": 1, "description": "Results on a page (100)."}),
        ),
        (
            "cursor",
            json!({"type": "string", "description": "From the last page. Repeat the other arguments."}),
        ),
        (
            "timeout",
            json!({"type": "number", "description": "Seconds until it stops with what it has (20)."}),
        ),
    ];
    let matching = [
        ("pattern", json!({"type": "string"})),
        ("literal", switch("Take the pattern as plain text.")),
        (
            "case",
            json!({"type": "string", "enum": ["sensitive", "insensitive", "smart"], "default": "sensitive"}),
        ),
        ("word", switch("Match whole words only.")),
        ("multiline", switch("Let a match span lines, with `\\n`.")),
        (
            "context",
            json!({"type": "integer", "minimum": 0, "description": "Lines to show on each side of a match."}),
        ),
        (
            "output",
            json!({"type": "string", "enum": ["lines", "files", "counts"], "default": "lines"}),
        ),
    ];
    vec![
        tool("search", SEARCH, &[&matching[..], &shared].concat(), &["pattern"]),
        tool("files", FILES, &shared, &[]),
    ]
}

fn tool(
    name: &'static str,
    description: &'static str,
    parameters: &[(&str, Value)],
    required: &[&str],
) -> Tool {
    let properties = Value::from_iter(parameters.iter().cloned());
    let members =
        [("type", json!("object")), ("properties", properties), ("required", json!(required))];
    let schema = serde_json::Map::from_iter(members.map(|(name, value)| (name.to_owned(), value)));
    Tool::new(name, description, schema)
        .with_annotations(ToolAnnotations::new().read_only(true).open_world(false))
}
