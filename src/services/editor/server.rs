//! Takes an editor's requests, and sees that each gets exactly one response.
//!
//! The main thread only reads. Each request that takes time runs on a thread of its own, so that a
//! cancellation is always heard. Its response comes after all its notifications.

use std::collections::HashMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, RwLock};
use serde_json::{Value, json};

use super::framing::*;
use super::methods::Methods;
use super::params::Params;
use crate::mirror::Limits;
use crate::session::DaemonMode;

const PROTOCOL_VERSION: u32 = 1;
const MAX_RUNNING: usize = 128;
/// After `shutdown`, a language client sends `exit`, and should find someone listening.
const LINGER: Duration = Duration::from_millis(500);
const STACK: usize = 8 << 20;

struct EditorServer {
    methods: Methods,
    /// The flag that cancels each running request, by its id as JSON.
    running: Mutex<HashMap<String, Arc<AtomicBool>>>,
    finished: Condvar,
    /// Shared by the requests that have left `running` and not yet sent their responses.
    answering: RwLock<()>,
    /// The thread that answers `shutdown`.
    closing: Mutex<Option<thread::JoinHandle<()>>>,
    is_shut_down: AtomicBool,
}

/// Serves until standard input ends, or the editor sends `exit`.
pub(crate) fn serve(dir: PathBuf, limits: Limits, daemon: DaemonMode) -> io::Result<()> {
    let server = Arc::new(EditorServer {
        methods: Methods::new(dir, limits, daemon)?,
        running: Mutex::default(),
        finished: Condvar::new(),
        answering: RwLock::default(),
        closing: Mutex::default(),
        is_shut_down: false.into(),
    });
    let mut frames = Frames::new(io::stdin().lock());
    while let Some(message) = frames.next()? {
        match message {
            Ok(message) if message["method"] == "exit" => break,
            Ok(message) => server.take(message)?,
            Err(error) => respond(&Value::Null, Err(error))?,
        }
    }
    server.await_running();
    if let Some(closing) = server.closing.lock().take() {
        let _ = closing.join();
    }
    Ok(())
}

impl EditorServer {
    fn take(self: &Arc<EditorServer>, mut message: Value) -> io::Result<()> {
        let id = message.get("id").cloned();
        let params = message.get_mut("params").map(Value::take).unwrap_or_default();
        let invalid = |why: &str| RpcError::new(INVALID_REQUEST, why);
        let (id, method) = match (id, message["method"].as_str()) {
            (None, Some("$/cancelRequest")) => {
                if let Some(cancelled) = self.running.lock().get(&params["id"].to_string()) {
                    cancelled.store(true, Relaxed);
                }
                return Ok(());
            }
            (None, Some(_)) => return Ok(()),
            (Some(id @ (Value::Number(_) | Value::String(_))), Some(method)) => (id, method),
            (Some(id @ (Value::Number(_) | Value::String(_))), None) => {
                return respond(&id, Err(invalid("a request needs a method")));
            }
            _ => {
                return respond(
                    &Value::Null,
                    Err(invalid(
                        "a request is one object, with a method and a number or string as its id",
                    )),
                );
            }
        };
        let answered = match method {
            _ if self.is_shut_down.load(Relaxed) => Err(invalid("the server has been shut down")),
            "initialize" => Ok(Some(self.description())),
            "status" => self.start(&id, |server, _, _| server.methods.status()),
            "search" | "files" | "replace" => Params::read(method, params).and_then(|params| {
                self.start(&id, |server, id, cancelled| {
                    server.methods.search(id, params, cancelled)
                })
            }),
            "shutdown" => self.shut_down(&id),
            _ => Err(RpcError::new(METHOD_NOT_FOUND, format!("there is no method {method:?}"))),
        };
        match answered {
            Ok(Some(result)) => respond(&id, Ok(result)),
            // Another thread will respond.
            Ok(None) => Ok(()),
            Err(error) => respond(&id, Err(error)),
        }
    }

    fn description(&self) -> Value {
        json!({
            "protocolVersion": PROTOCOL_VERSION,
            "serverInfo": {"name": "bmgd", "version": env!("CARGO_PKG_VERSION")},
            "root": self.methods.dir.to_string_lossy(),
            "capabilities": {"positionEncodings": ["utf-16", "utf-8", "utf-32"], "maxMessageBytes": MAX_MESSAGE},
        })
    }

    /// Has another thread answer the request.
    fn start(
        self: &Arc<EditorServer>,
        id: &Value,
        answer: impl FnOnce(&EditorServer, &Value, &AtomicBool) -> Result<Value, RpcError>
        + Send
        + 'static,
    ) -> Result<Option<Value>, RpcError> {
        let (mut running, cancelled) = (self.running.lock(), Arc::new(AtomicBool::new(false)));
        if running.contains_key(&id.to_string()) {
            return Err(RpcError::new(INVALID_REQUEST, "a request with this id is still running"));
        } else if running.len() >= MAX_RUNNING {
            return Err(RpcError::new(
                INTERNAL_ERROR,
                format!("{MAX_RUNNING} requests are running; cancel some"),
            ));
        }
        let (server, own_id, flag) = (self.clone(), id.clone(), cancelled.clone());
        let work = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| answer(&server, &own_id, &flag)));
            let outcome = outcome
                .unwrap_or_else(|_| Err(RpcError::new(INTERNAL_ERROR, "the request panicked")));
            // The id is free again by the time that the client has the response.
            let _order = server.answering.read();
            server.running.lock().remove(&own_id.to_string());
            let _ = respond(&own_id, outcome);
            server.finished.notify_all();
        };
        thread::Builder::new()
            .stack_size(STACK)
            .spawn(work)
            .map_err(|error| RpcError::new(INTERNAL_ERROR, error))?;
        running.insert(id.to_string(), cancelled);
        Ok(None)
    }

    /// Answers once the running requests have been answered, and then ends the process.
    fn shut_down(self: &Arc<EditorServer>, id: &Value) -> Result<Option<Value>, RpcError> {
        self.is_shut_down.store(true, Relaxed);
        let (server, id) = (self.clone(), id.clone());
        let closing = thread::Builder::new().spawn(move || {
            server.await_running();
            let _ = respond(&id, Ok(Value::Null));
            thread::spawn(|| {
                thread::sleep(LINGER);
                std::process::exit(0)
            });
        });
        *self.closing.lock() = Some(closing.map_err(|error| RpcError::new(INTERNAL_ERROR, error))?);
        Ok(None)
    }

    fn await_running(&self) {
        self.finished.wait_while(&mut self.running.lock(), |running| !running.is_empty());
        drop(self.answering.write());
    }
}
