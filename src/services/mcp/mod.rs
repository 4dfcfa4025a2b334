//! `bmgd mcp`: searches for a coding agent, over the Model Context Protocol. See `docs/agents.md`.
//!
//! An agent's tools run outside its sandbox, so nothing outside the root may be read. `arguments`
//! resolves the paths that it is given, and refuses those that lead out. The search then follows no
//! link at all, so one that is swapped in later leads nowhere.
//!
//! | file | its job |
//! |---|---|
//! | `schema` | The tools, as agents are told of them. |
//! | `cursor`, `arguments` | A call's arguments to a query. |
//! | `text`, `page` | Results as one page of text. |
//! | `tools` | Running a call: its page, its totals, and what to say if there is no match. |
//! | `server` | The protocol, which is the `rmcp` crate's. |

mod arguments;
mod cursor;
mod page;
mod schema;
mod server;
mod text;
mod tools;

pub(crate) use server::serve;
