//! The daemon's side of the socket. Each client has a thread, so none can hold up another.

use std::io::{self, BufWriter, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::limits::Limits;
use super::mirror::{Mirror, Status};
use super::socket::{self, Claim};
use super::wire::{self, Reply, Request, Search};
use crate::output::{Piece, Progress, Totals};
use crate::pipeline::{self, Plan, Sink};
use crate::source::{Opener, Overlay, Source};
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
            Err(error) => Reply::Refused(format!("it cannot read the request: {error}")),
        };
        last.write(&mut client.out)?;
        client.out.flush()
    }

    fn perform(&self, request: Request, client: &mut Client<'_>) -> io::Result<Reply> {
        let mirror = self.mirror();
        Ok(match request {
            Request::Stop => {
                self.claim.give_up();
                let _ = Reply::Text(String::new())
                    .write(&mut client.out)
                    .and_then(|()| client.out.flush());
                self.exit()
            }
            Request::Status => {
                let (queries, active) = (self.queries.load(SeqCst), *self.clients.lock() - 1);
                Reply::Text(serde_json::to_string(&Status { queries, active, ..mirror.status() })?)
            }
            Request::Forget(dir) => match mirror.forget(dir.as_ref()) {
                Ok(()) => Reply::Text(String::new()),
                Err(Some(tree)) if Path::new(&dir).is_dir() => Reply::Refused(format!(
                    "it holds {} as part of {}",
                    dir.display(),
                    tree.display()
                )),
                Err(_) => Reply::Refused(format!("it does not hold {}", dir.display())),
            },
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

    fn admit(&self, identity: &str, client: &mut Client<'_>) -> io::Result<()> {
        if identity != self.identity {
            let why = "it is another version, or has other mounts or groups; `bmgd stop` ends it";
            return Err(io::Error::other(why));
        }
        client.idle(&Progress::default())
    }
}

/// Runs a search over the mirror, and counts it in `queries` unless it is refused.
pub(super) fn search(
    mirror: &Mirror,
    request: Search,
    sink: &mut dyn Sink,
    queries: &AtomicU64,
) -> io::Result<Totals> {
    let Search { query, trust, editor, .. } = request;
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
        // A client sends nothing after its request, so this is its end closing.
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
