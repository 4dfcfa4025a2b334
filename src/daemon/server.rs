//! The daemon's side of the socket. Each client has a thread, so none can hold up another.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::wire::{self, Reply, Request};
use crate::halt::Halt;
use crate::mirror::{self, Limits, Mirror, NotATree, Status};
use crate::output::{Discard, Piece, Progress, Sink};
use crate::pipeline::SearchError;
use crate::platform::{self, ClientCheck, Listener, ProcSelf, Socket, SocketFile};
use crate::walk::IgnoreOptions;

/// How long a client may take over its request.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
/// A client hears from a running search at least this often.
const HEARTBEAT: Duration = Duration::from_millis(40);
/// A new background daemon waits this long for its first tree.
const GRACE: Duration = Duration::from_secs(5);
/// Regex compilation recurses.
const STACK: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    UntilStopped,
    WhileItHasTrees,
}

struct Server {
    /// Set once at the start. The mirror's threads need the server first, to end it.
    mirror: OnceLock<Arc<Mirror>>,
    socket_file: SocketFile,
    identity: String,
    client_check: ClientCheck,
    /// How many are connected. While it is locked, no client comes or goes.
    clients: Mutex<usize>,
    /// Whether a client has ever asked for a tree, or has had time to.
    was_used: AtomicBool,
}

/// Serves until the process ends. `trees` are loaded meanwhile.
pub(crate) fn serve(
    listener: Listener,
    socket_file: SocketFile,
    limits: Limits,
    lifetime: Lifetime,
    trees: Vec<PathBuf>,
) -> io::Result<()> {
    let server = Arc::new(Server {
        mirror: OnceLock::new(),
        socket_file,
        identity: wire::identity(),
        client_check: ClientCheck::new(),
        clients: 0.into(),
        was_used: false.into(),
    });
    let ending = server.clone();
    let mirror = mirror::start(limits, move || {
        if lifetime == Lifetime::WhileItHasTrees {
            ending.exit_if_unneeded();
        }
    })?;
    for tree in &trees {
        mirror.hold(tree);
    }
    server.mirror.get_or_init(|| mirror);
    let loading = server.clone();
    spawn(move || loading.load_first_trees(&trees))?;
    loop {
        let accepted = listener.accept().and_then(|socket| {
            let counted = CountedClient::new(&server);
            spawn(move || {
                // An error here means that the client cannot be told anything.
                let _ = counted.server.answer(socket);
                drop(counted);
            })
        });
        if accepted.is_err() {
            // Out of descriptors or threads. Clients that give up waiting search for themselves.
            std::thread::sleep(HEARTBEAT);
        }
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    std::thread::Builder::new().stack_size(STACK).spawn(work).map(drop)
}

/// Counts a client for as long as its thread lasts, even if that panics.
struct CountedClient {
    server: Arc<Server>,
}

impl CountedClient {
    fn new(server: &Arc<Server>) -> CountedClient {
        *server.clients.lock() += 1;
        CountedClient { server: server.clone() }
    }
}

impl Drop for CountedClient {
    fn drop(&mut self) {
        *self.server.clients.lock() -= 1;
        if self.server.mirror().is_empty() {
            self.server.mirror().request_housekeeping();
        }
    }
}

impl Server {
    fn mirror(&self) -> &Mirror {
        self.mirror.wait()
    }

    fn load_first_trees(&self, trees: &[PathBuf]) {
        for tree in trees {
            // Whatever is not loaded now is loaded by the first search that needs it.
            let _ = self.mirror().load(tree, IgnoreOptions::of_user(), &mut Discard);
        }
        std::thread::sleep(GRACE);
        if !self.was_used.swap(true, SeqCst) {
            self.mirror().request_housekeeping();
        }
    }

    fn exit_if_unneeded(&self) {
        // Held to the end, so that no client is told of a tree that is about to go.
        let clients = self.clients.lock();
        if *clients == 0 && self.was_used.load(SeqCst) && self.mirror().is_empty() {
            self.exit();
        }
    }

    fn exit(&self) -> ! {
        self.socket_file.remove();
        std::process::exit(0)
    }

    fn answer(&self, mut socket: Socket) -> io::Result<()> {
        socket.check_peer()?;
        socket.set_read_timeout(REQUEST_PATIENCE)?;
        socket.enlarge_send_buffer();
        let request = Request::read(&mut socket);
        let out = BufWriter::with_capacity(64 << 10, &socket);
        let mut client = Client { out, next_heartbeat: Instant::now(), wants_total: true };
        let last = match request.map(|request| self.perform(request, &mut client)) {
            Ok(Ok(reply)) => reply,
            Ok(Err(error)) => Reply::Refused(error.to_string()),
            Err(error) => Reply::Refused(format!("{}: {error}", wire::UNREADABLE)),
        };
        last.write(&mut client.out)?;
        client.out.flush()
    }

    /// Gives the last reply. A search sends its output to `client` before that.
    fn perform(&self, request: Request, client: &mut Client<'_>) -> Result<Reply, SearchError> {
        let mirror = self.mirror();
        Ok(match request {
            Request::Stop => {
                // The socket is gone by the time that the client hears back.
                self.socket_file.remove();
                let _ = Reply::Text(String::new()).send(client.socket());
                self.exit()
            }
            Request::Status => self.status(Some("this bmgd is of another version".to_owned()))?,
            Request::FullStatus => {
                self.status(self.check_rights(client).err().map(|why| why.to_string()))?
            }
            Request::Forget(dir) => {
                self.check_rights(client)?;
                forget(mirror, dir.as_ref())
            }
            Request::Load { identity, dir, ignore, limits } => {
                self.admit(&identity, client)?;
                mirror.set_limits(limits);
                mirror.hold(dir.as_ref());
                self.was_used.store(true, SeqCst);
                Reply::Done(mirror.load(dir.as_ref(), *ignore, client)?)
            }
            Request::Search { identity, search, wants_total } => {
                self.admit(&identity, client)?;
                client.wants_total = wants_total;
                Reply::Done(mirror.search(*search, client)?)
            }
        })
    }

    /// With a `refusal` the trees are left out, since the client may have no right to their names.
    fn status(&self, refusal: Option<String>) -> io::Result<Reply> {
        let active = *self.clients.lock() - 1;
        let mut status = Status { active, refusal, ..self.mirror().status() };
        if status.refusal.is_some() {
            status.trees.clear();
        }
        Ok(Reply::Text(serde_json::to_string(&status)?))
    }

    fn check_rights(&self, client: &Client<'_>) -> io::Result<ProcSelf> {
        let socket = client.socket();
        self.client_check.admit(socket, |number| Reply::Challenge(number).send(socket))
    }

    /// Lets this thread read files for the client, or says why it must not.
    fn admit(&self, identity: &str, client: &mut Client<'_>) -> Result<(), SearchError> {
        if identity != self.identity {
            let or_else = platform::UNVERIFIED_RIGHTS;
            return Err(SearchError::failed(format!(
                "it is another version{or_else}; `bmgd stop` ends it"
            )));
        }
        self.check_rights(client)?.adopt();
        Ok(client.idle(&Progress::default())?)
    }
}

fn forget(mirror: &Mirror, dir: &Path) -> Reply {
    match mirror.forget(dir) {
        Ok(()) => Reply::Text(String::new()),
        Err(NotATree::PartOf(tree)) if dir.is_dir() => {
            Reply::Refused(format!("it holds {} as part of {}", dir.display(), tree.display()))
        }
        Err(_) => Reply::Refused(format!("it does not hold {}", dir.display())),
    }
}

/// The sink of a search for a client.
struct Client<'a> {
    out: BufWriter<&'a Socket>,
    next_heartbeat: Instant,
    wants_total: bool,
}

impl<'a> Client<'a> {
    fn socket(&self) -> &'a Socket {
        self.out.get_ref()
    }
}

impl Sink for Client<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        Reply::Piece(piece).write(&mut self.out).map_err(Halt::of_write_error)
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        if Instant::now() >= self.next_heartbeat {
            self.next_heartbeat = Instant::now() + HEARTBEAT;
            Reply::Progress(*progress).write(&mut self.out).map_err(Halt::of_write_error)?;
        }
        self.out.flush().map_err(Halt::of_write_error)?;
        // A client sends nothing once it is admitted, so this is its end closing.
        if self.socket().is_readable(Duration::ZERO) { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn wants_total(&self) -> bool {
        self.wants_total
    }
}
