//! The daemon's side of the socket. Each client has a thread, so none can hold up another.

use std::io::{self, BufWriter, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::admission::Gate;
use super::limits::Limits;
use super::mirror::{Mirror, Status};
use super::socket::{self, Claim};
use super::wire::{self, Reply, Request, Search};
use crate::output::{Piece, Progress, Totals};
use crate::pipeline::{self, Plan, Query, Root, Sink};
use crate::source::{Opener, Overlay, ProcSelf, Source};
use crate::walk::IgnoreOptions;

/// How long a client may take over its request.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
const HEARTBEAT: Duration = Duration::from_millis(40);
/// A new background daemon waits this long for its first tree.
const GRACE: Duration = Duration::from_secs(5);
const STACK: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lifetime {
    UntilStopped,
    WhileItHasTrees,
}

struct Server {
    mirror: OnceLock<Arc<Mirror>>,
    claim: Claim,
    identity: String,
    gate: Gate,
    /// While it is locked, no client comes or goes.
    clients: Mutex<usize>,
    queries: AtomicU64,
    /// Whether a client has ever asked for a tree, or has had time to.
    was_used: OnceLock<()>,
}

/// Serves until the process ends.
pub(super) fn serve(
    listener: UnixListener,
    claim: Claim,
    limits: Limits,
    lifetime: Lifetime,
    trees: Vec<PathBuf>,
) -> io::Result<()> {
    let server = Arc::new(Server {
        mirror: OnceLock::new(),
        claim,
        identity: wire::identity(),
        gate: Gate::new(),
        clients: 0.into(),
        queries: 0.into(),
        was_used: OnceLock::new(),
    });
    let ending = server.clone();
    let mirror = Mirror::start(limits, move || {
        if lifetime == Lifetime::WhileItHasTrees {
            ending.exit_if_unneeded();
        }
    })?;
    trees.iter().for_each(|tree| mirror.hold(tree));
    server.mirror.get_or_init(|| mirror);
    let opening = server.clone();
    spawn(move || {
        for tree in trees {
            let _ = opening.mirror().load(&tree, IgnoreOptions::of_user(), &mut pipeline::Discard);
        }
        std::thread::sleep(GRACE);
        opening.was_used.get_or_init(|| opening.mirror().wake_keeper());
    })?;
    loop {
        let client = listener.accept().and_then(|(stream, _)| {
            let visit = Visit::new(&server);
            spawn(move || _ = visit.0.answer(&stream))
        });
        if client.is_err() {
            // Out of descriptors or threads. Clients that give up waiting search for themselves.
            std::thread::sleep(HEARTBEAT);
        }
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    std::thread::Builder::new().stack_size(STACK).spawn(work).map(drop)
}

/// Counts a client for as long as its thread lasts, even if that panics.
struct Visit(Arc<Server>);

impl Visit {
    fn new(server: &Arc<Server>) -> Visit {
        *server.clients.lock() += 1;
        Visit(server.clone())
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        *self.0.clients.lock() -= 1;
        if self.0.mirror().is_empty() {
            self.0.mirror().wake_keeper();
        }
    }
}

impl Server {
    fn mirror(&self) -> &Mirror {
        self.mirror.wait()
    }

    fn exit_if_unneeded(&self) {
        // Held to the end, so that no client is told of a tree that is about to go.
        let clients = self.clients.lock();
        if *clients == 0 && self.was_used.get().is_some() && self.mirror().is_empty() {
            self.exit();
        }
    }

    fn exit(&self) -> ! {
        self.claim.give_up();
        std::process::exit(0)
    }

    fn answer(&self, stream: &UnixStream) -> io::Result<()> {
        socket::check_peer(stream)?;
        stream.set_read_timeout(Some(REQUEST_PATIENCE))?;
        // A wider socket has the two ends take turns less often.
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(stream, 1 << 20);
        let mut client = Client {
            out: BufWriter::with_capacity(64 << 10, stream),
            next_beat: Instant::now(),
            wants_total: true,
        };
        let last = match Request::read(&mut &*stream) {
            Ok(request) => self
                .perform(request, &mut client)
                .unwrap_or_else(|error| Reply::Refused(error.to_string())),
            Err(error) => Reply::Refused(format!("{}: {error}", wire::UNREADABLE)),
        };
        last.write(&mut client.out)?;
        client.out.flush()
    }

    fn perform(&self, request: Request, client: &mut Client<'_>) -> io::Result<Reply> {
        let mirror = self.mirror();
        Ok(match request {
            Request::Stop => {
                self.claim.give_up();
                let _ = Reply::Text(String::new()).send(client.out.get_mut());
                self.exit()
            }
            Request::Status => self.status(Some("this bmgd is of another version".to_owned()))?,
            Request::FullStatus => {
                let admitted = self.gate.admit(client.out.get_ref());
                self.status(admitted.err().map(|why| why.to_string()))?
            }
            Request::Forget(dir) => {
                self.gate.admit(client.out.get_ref())?;
                forget(mirror, dir.as_ref())
            }
            Request::Load { identity, dir, ignore, limits } => {
                self.admit(&identity, client)?;
                mirror.set_limits(limits);
                mirror.hold(dir.as_ref());
                self.was_used.get_or_init(|| ());
                Reply::Done(mirror.load(dir.as_ref(), ignore, client)?)
            }
            Request::Search(request) => {
                self.admit(&request.identity, client)?;
                client.wants_total = request.wants_total;
                Reply::Done(search(mirror, *request, client, &self.queries)?)
            }
        })
    }

    /// With a `refusal` the trees are left out, since the client may have no right to their names.
    fn status(&self, refusal: Option<String>) -> io::Result<Reply> {
        let (queries, active) = (self.queries.load(SeqCst), *self.clients.lock() - 1);
        let mut status = Status { queries, active, refusal, ..self.mirror().status() };
        if status.refusal.is_some() {
            status.trees.clear();
        }
        Ok(Reply::Text(serde_json::to_string(&status)?))
    }

    /// Lets this thread read files for the client, or says why it must not.
    fn admit(&self, identity: &str, client: &mut Client<'_>) -> io::Result<()> {
        if identity != self.identity {
            let or_else = if cfg!(target_os = "linux") { "" } else { ", or has other groups" };
            let why = format!("it is another version{or_else}; `bmgd stop` ends it");
            return Err(io::Error::other(why));
        }
        self.gate.admit(client.out.get_ref())?.adopt();
        client.idle(&Progress::default())
    }
}

fn forget(mirror: &Mirror, dir: &Path) -> Reply {
    match mirror.forget(dir) {
        Ok(()) => Reply::Text(String::new()),
        Err(Some(tree)) if dir.is_dir() => {
            Reply::Refused(format!("it holds {} as part of {}", dir.display(), tree.display()))
        }
        Err(_) => Reply::Refused(format!("it does not hold {}", dir.display())),
    }
}

/// Refuses a search that names one of the client's own files, such as a link to `/dev/stdin`. It
/// may be a pipe or a terminal, which only the client should read.
fn check_named_paths(query: &Query) -> io::Result<()> {
    let ignore_files = query.walk.ignore.files.iter().map(Path::new);
    for path in query.roots.iter().filter_map(Root::path).chain(ignore_files) {
        if ProcSelf::redirect(&Path::new(&query.walk.cwd).join(path)).is_some() {
            return Err(io::Error::other(format!("{} leads through /proc/self", path.display())));
        }
    }
    Ok(())
}

/// Runs a search over the mirror, and counts it in `queries` unless it is refused.
pub(super) fn search(
    mirror: &Mirror,
    request: Search,
    sink: &mut dyn Sink,
    queries: &AtomicU64,
) -> io::Result<Totals> {
    let Search { query, trust, editor, .. } = request;
    check_named_paths(&query)?;
    editor.iter().flat_map(|editor| &editor.tree).for_each(|tree| mirror.hold(tree.as_ref()));
    let (view, mut opener) = (mirror.view(&query, trust), Opener::default());
    for root in &query.roots {
        let path = root.path().ok_or_else(|| io::Error::other("it cannot read standard input"))?;
        let path: PathBuf = Path::new(&query.walk.cwd).join(path).components().collect();
        if editor.is_none() && !view.covers(&path, &mut opener) {
            return Err(io::Error::other(format!("it does not hold {}", path.display())));
        }
    }
    let plan = Plan::new(&query).map_err(|error| io::Error::other(error.to_string()))?;
    let mut source: Arc<dyn Source> = Arc::new(view);
    if let Some(editor) = editor.filter(|editor| !editor.buffers.is_empty()) {
        source = Arc::new(Overlay::new(
            source,
            editor.buffers.into_iter().map(|(path, text)| (path.into(), text)),
        ));
    }
    queries.fetch_add(1, SeqCst);
    pipeline::run(&Arc::new(plan), &source, sink)
}

struct Client<'a> {
    out: BufWriter<&'a UnixStream>,
    next_beat: Instant,
    wants_total: bool,
}

impl Sink for Client<'_> {
    fn accept(&mut self, piece: Piece) -> io::Result<()> {
        Reply::Piece(piece).write(&mut self.out)
    }

    fn idle(&mut self, progress: &Progress) -> io::Result<()> {
        if Instant::now() >= self.next_beat {
            self.next_beat = Instant::now() + HEARTBEAT;
            Reply::Progress(*progress).write(&mut self.out)?;
        }
        self.out.flush()?;
        // A client sends nothing once it is admitted, so this is its end closing.
        match poll(
            &mut [PollFd::new(self.out.get_ref(), PollFlags::IN)],
            Some(&Timespec::default()),
        ) {
            Ok(1..) => Err(io::ErrorKind::BrokenPipe.into()),
            _ => Ok(()),
        }
    }

    fn wants_total(&self) -> bool {
        self.wants_total
    }
}
