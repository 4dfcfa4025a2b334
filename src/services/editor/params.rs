//! The parameters of `search`, `files` and `replace`.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::framing::{INVALID_PARAMS, RpcError};
use super::lines::Units;
use crate::flags::{editor_query, set_replacement};
use crate::mirror::UnsavedBuffer;
use crate::pipeline::Query;
use crate::scan::Context;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(in crate::services) struct Params {
    pattern: Option<String>,
    pub(super) replacement: Option<String>,
    paths: Option<Vec<String>>,
    args: Option<Vec<String>>,
    buffers: Option<Buffers>,
    pub(super) max_results: Option<u64>,
    pub(super) position_encoding: Option<Units>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "buffers must map paths to text")]
enum Buffers {
    Map(BTreeMap<String, String>),
    /// Lua cannot tell an empty map from an empty list.
    Empty([(); 0]),
}

fn invalid(why: impl ToString) -> RpcError {
    RpcError::new(INVALID_PARAMS, why)
}

impl Params {
    pub(in crate::services) fn read(method: &str, params: Value) -> Result<Params, RpcError> {
        let mut params = match params {
            Value::Object(_) => serde_json::from_value(params).map_err(invalid)?,
            Value::Null => Params::default(),
            Value::Array(list) if list.is_empty() => Params::default(),
            _ => return Err(invalid("params must be an object")),
        };
        // Like any other member that a method does not know, it is ignored.
        params.replacement.take_if(|_| method != "replace");
        match (method, &params.pattern) {
            ("search" | "replace", None) => Err(invalid(format!("{method} needs a pattern"))),
            ("replace", _) if params.replacement.is_none() => {
                Err(invalid("replace needs a replacement"))
            }
            ("files", Some(_)) => Err(invalid("files takes no pattern")),
            _ => Ok(params),
        }
    }

    pub(in crate::services) fn args(&self) -> &[String] {
        self.args.as_deref().unwrap_or_default()
    }

    pub(in crate::services) fn query(&self, dir: &Path) -> Result<Query, RpcError> {
        let paths = self.paths.as_deref().unwrap_or_default();
        let mut query =
            editor_query(self.pattern.as_deref(), paths, self.args(), dir).map_err(invalid)?;
        if let Some(replacement) = &self.replacement {
            set_replacement(&mut query, replacement.clone().into(), "replace").map_err(invalid)?;
            (query.output.unformatted, query.scan.context) = (true, Context::NONE);
        }
        Ok(query)
    }

    pub(super) fn take_buffers(&mut self, dir: &Path) -> Vec<UnsavedBuffer> {
        let Some(Buffers::Map(buffers)) = self.buffers.take() else { return Vec::new() };
        buffers
            .into_iter()
            .map(|(path, text)| UnsavedBuffer { path: dir.join(path).into(), text })
            .collect()
    }
}
