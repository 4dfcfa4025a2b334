//! The protocol. One thread reads and writes messages, and each call runs on a thread of its own.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
    ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig, Tool,
};
use rmcp::service::{RequestContext, ServerInitializeError};
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use serde_json::{Map, Value};

use super::schema;
use super::tools::Tools;
use crate::mirror::Limits;
use crate::session::DaemonMode;

/// Regex compilation recurses.
const STACK: usize = 8 << 20;
/// A message about a pattern quotes it, however long it is.
const LONGEST_ERROR: usize = 4000;

struct Server {
    tools: Arc<Tools>,
    descriptions: Vec<Tool>,
}

/// Serves until standard input ends. `root` is absolute, and has no links in it.
pub(crate) fn serve(root: PathBuf, limits: Limits, daemon: DaemonMode) -> io::Result<()> {
    let tools = Arc::new(Tools::new(root, limits, daemon)?);
    let server = Server { tools, descriptions: schema::tools() };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK)
        .build()?;
    let outcome = runtime.block_on(async {
        match server.serve(rmcp::transport::stdio()).await {
            Ok(running) => running.waiting().await.map(drop).map_err(io::Error::other),
            Err(ServerInitializeError::ConnectionClosed(_)) => Ok(()),
            Err(error) => Err(io::Error::other(error)),
        }
    });
    // Nobody is left to take the answer of a search that is still running.
    runtime.shutdown_background();
    outcome
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("bmgrep", env!("CARGO_PKG_VERSION")))
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(self.descriptions.clone()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let Some(tool) = self.descriptions.iter().find(|tool| tool.name == request.name) else {
            let why = format!("there is no tool {:?}; there are search and files", request.name);
            return Err(ErrorData::invalid_params(why, None));
        };
        let (tools, arguments) = (self.tools.clone(), request.arguments.unwrap_or_default());
        let answer = match check_names(tool, &arguments) {
            Ok(()) => {
                let call = move || tools.call(arguments, &|| context.ct.is_cancelled());
                let answer = tokio::task::spawn_blocking(call).await;
                answer.map_err(|error| ErrorData::internal_error(error.to_string(), None))?
            }
            Err(why) => Err(why),
        };
        // The agent sees an error in a result, and can put it right. It may not see the protocol's.
        Ok(CallToolResponse::Complete(match answer {
            Ok(text) => CallToolResult::success(vec![ContentBlock::text(text)]),
            Err(why) => CallToolResult::error(vec![ContentBlock::text(
                &why[..why.floor_char_boundary(LONGEST_ERROR)],
            )]),
        }))
    }
}

fn check_names(tool: &Tool, arguments: &Map<String, Value>) -> Result<(), String> {
    let known = tool.input_schema["properties"].as_object().expect("it is in the schema");
    if let Some(unknown) = arguments.keys().find(|name| !known.contains_key(*name)) {
        let names: Vec<&str> = known.keys().map(String::as_str).collect();
        return Err(format!(
            "{} has no parameter {unknown:?}. It takes {}.",
            tool.name,
            names.join(", ")
        ));
    }
    if known.contains_key("pattern") && arguments.get("pattern").is_none_or(Value::is_null) {
        return Err(
            "search needs a `pattern`. The `files` tool lists files without one.".to_owned()
        );
    }
    Ok(())
}
