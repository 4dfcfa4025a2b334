//! A client's side of the socket.
//!
//! A search counts as complete only when the daemon says so. Until something has been output, any
//! failure of the daemon's leaves the search to be run directly; after that it is an error.

use std::io::{self, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::mirror::Trust;
use super::wire::{self, Reply, Request, Search};
use super::{admission, launch, peer, socket};
use crate::cli::{DaemonMode, Failure, search_disk};
use crate::output::{Piece, Progress, Totals};
use crate::pipeline::{Plan, Query, Root, Sink};
use crate::source::{FilterOptions, Notice, Severity, Stat};

/// How long a daemon may be silent while a direct search is still an option.
pub(super) const BRIEF: Duration = Duration::from_millis(500);
/// How long it may be silent otherwise.
pub(super) const PATIENT: Duration = Duration::from_secs(10);
/// How often the sink gets a word in while the daemon is silent.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 2_000_000 };

const WENT_AWAY: &str = "it went away";

#[derive(Debug)]
pub(super) enum Fault {
    Absent,
    /// The daemon hung up before it did anything that shows, as one does that is ending.
    Left,
    /// The daemon did nothing that shows, and why.
    Unserved(String),
    /// It gave a part of its answer, and why no more.
    Broken(String),
    Sink(io::Error),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        match fault {
            Fault::Absent => {
                Failure::Message("the daemon is not running; `bmgd start` starts it".to_owned())
            }
            Fault::Left => Fault::Unserved(WENT_AWAY.to_owned()).into(),
            Fault::Unserved(why) => {
                Failure::Message(format!("the daemon did not serve this: {why}"))
            }
            Fault::Broken(why) => Failure::Message(format!(
                "the results are incomplete, because the daemon failed: {why}"
            )),
            Fault::Sink(error) => Failure::Io(error),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        use io::ErrorKind::*;
        match error.kind() {
            WouldBlock | TimedOut => Fault::Unserved("it does not answer".to_owned()),
            UnexpectedEof | ConnectionReset | BrokenPipe => Fault::Left,
            _ => Fault::Unserved(error.to_string()),
        }
    }
}

impl Fault {
    /// What this fault amounts to once a part of the answer is out.
    fn midway(self) -> Fault {
        match self {
            Fault::Absent | Fault::Left => Fault::Broken(WENT_AWAY.to_owned()),
            Fault::Unserved(why) => Fault::Broken(why),
            Fault::Broken(_) | Fault::Sink(_) => self,
        }
    }
}

pub(super) struct Connection(BufReader<UnixStream>);

/// Has `talk` use a connection, and a second one if it met a daemon that was ending. The second
/// finds its successor, or [`Fault::Absent`].
pub(super) fn visit<T>(mut talk: impl FnMut(Connection) -> Result<T, Fault>) -> Result<T, Fault> {
    match Connection::open().and_then(&mut talk) {
        Err(Fault::Left) => Connection::open().and_then(talk),
        outcome => outcome,
    }
}

impl Connection {
    pub(super) fn open() -> Result<Connection, Fault> {
        match socket::connect(&socket::path()) {
            Ok(stream) if cfg!(target_os = "linux") && peer::of(&stream)?.pid.is_none() => {
                Err(Fault::Unserved("it runs in another PID namespace".to_owned()))
            }
            Ok(stream) => Ok(Connection(BufReader::with_capacity(16 << 10, stream))),
            Err(error) if socket::is_absent(&error) => Err(Fault::Absent),
            Err(error) => Err(match error.into() {
                Fault::Unserved(why) => {
                    Fault::Unserved(format!("{}: {why}", socket::path().display()))
                }
                fault => fault,
            }),
        }
    }

    fn send(&mut self, request: &Request, patience: Duration) -> Result<(), Fault> {
        let mut stream = self.0.get_ref();
        (stream.set_write_timeout(Some(patience)).and(stream.set_read_timeout(Some(patience))))
            .and_then(|()| stream.write_all(&request.encode()?))
            .map_err(Fault::from)
    }

    /// Sends a request that has one reply.
    pub(super) fn ask(&mut self, request: &Request) -> Result<String, Fault> {
        self.send(request, PATIENT)?;
        loop {
            match Reply::read(&mut self.0)? {
                Reply::Challenge(descriptor) => self.answer_challenge(descriptor)?,
                Reply::Text(text) => return Ok(text),
                Reply::Refused(why) => return Err(Fault::Unserved(why)),
                _ => return Err(Fault::Unserved("its reply makes no sense".to_owned())),
            }
        }
    }

    /// With no secret to give it still answers, so that the daemon can say what is wrong.
    fn answer_challenge(&self, descriptor: i32) -> io::Result<()> {
        let mut stream = self.0.get_ref();
        stream.write_all(&admission::read_secret(stream, descriptor).unwrap_or_default())
    }

    /// Waits for the daemon's end to close.
    pub(super) fn await_close(mut self) {
        let _ = Reply::read(&mut self.0);
    }

    /// Sends a request, and hands its replies to `sink`.
    pub(super) fn stream(
        mut self,
        request: &Request,
        mut patience: Duration,
        sink: &mut dyn Sink,
    ) -> Result<Totals, Fault> {
        self.send(request, patience)?;
        let (mut progress, mut fault) =
            (Progress::default(), std::convert::identity as fn(Fault) -> Fault);
        loop {
            let since = Instant::now();
            while !self.is_ready(&Timespec::default()) {
                sink.idle(&progress).map_err(Fault::Sink)?;
                let is_late = since.elapsed() > patience;
                if !self.is_ready(&TICK) && is_late {
                    return Err(fault(io::Error::from(io::ErrorKind::TimedOut).into()));
                }
            }
            match Reply::read(&mut self.0).map_err(|error| fault(error.into()))? {
                Reply::Piece(piece) => {
                    if std::mem::replace(&mut patience, PATIENT) != PATIENT {
                        let _ = self.0.get_ref().set_read_timeout(Some(PATIENT));
                    }
                    fault = Fault::midway;
                    sink.accept(piece).map_err(Fault::Sink)?;
                }
                Reply::Progress(latest) => {
                    progress = latest;
                    sink.idle(&progress).map_err(Fault::Sink)?;
                }
                Reply::Challenge(descriptor) => {
                    self.answer_challenge(descriptor).map_err(|error| fault(error.into()))?
                }
                Reply::Done(totals) => return Ok(totals),
                Reply::Refused(why) | Reply::Text(why) => return Err(fault(Fault::Unserved(why))),
            }
        }
    }

    fn is_ready(&self, wait: &Timespec) -> bool {
        !self.0.buffer().is_empty()
            || poll(&mut [PollFd::new(self.0.get_ref(), PollFlags::IN)], Some(wait)) == Ok(1)
    }
}

/// Whether a path may mean something else, or nothing, to another process.
pub(super) fn is_private(path: &Path) -> bool {
    path.starts_with("/proc") || path.starts_with("/dev") && !path.starts_with("/dev/shm")
}

fn obstacle(query: &Query) -> Option<&'static str> {
    let is_pipe = |path: &Path| is_private(path) || path.exists() && !path.is_file();
    let id_of = |path: &Path| Stat::of_path(path).ok().map(|stat| stat.id);
    if query.roots.iter().any(|root| root.path().is_none_or(is_private)) {
        Some("it cannot read this process's input")
    } else if query.walk.ignore.files.iter().any(|file| is_pipe(file.as_ref())) {
        Some("an --ignore-file is not a regular file")
    } else if id_of(".".as_ref()) != id_of(query.walk.cwd.as_ref()) {
        // Something has been mounted over it, for example.
        Some("the working directory's path leads to another directory")
    } else {
        None
    }
}

/// Has the daemon serve a search, as far as `mode` asks for that. `None` leaves it to the caller.
pub(crate) fn offer(
    query: &Query,
    mode: DaemonMode,
    sink: &mut dyn Sink,
) -> Result<Option<Totals>, Failure> {
    // Every file would only be handed back, to have the program run on it here.
    let gains_nothing =
        matches!(&query.filter, FilterOptions::Program { globs, .. } if globs.is_empty());
    if mode == DaemonMode::Off || gains_nothing && mode != DaemonMode::Require {
        return Ok(None);
    }
    let served = Connection::open().and_then(|connection| {
        obstacle(query).map_or(Ok(()), |why| Err(Fault::Unserved(why.to_owned())))?;
        let request = Search {
            identity: wire::identity(),
            query: query.clone(),
            trust: if mode == DaemonMode::Verify { Trust::Nothing } else { Trust::Events },
            wants_total: sink.wants_total(),
            editor: None,
        };
        let patience = if mode == DaemonMode::Require { PATIENT } else { BRIEF };
        let mut sink = RunsPrograms { query, plan: None, totals: Totals::default(), sink };
        let mut totals =
            connection.stream(&Request::Search(Box::new(request)), patience, &mut sink)?;
        totals += Totals { files_seen: 0, ..sink.totals };
        Ok(totals)
    });
    match served {
        Ok(totals) => Ok(Some(totals)),
        Err(fault @ (Fault::Broken(_) | Fault::Sink(_))) => Err(fault.into()),
        // A fault in the query itself is the better message.
        Err(fault) if mode == DaemonMode::Require => {
            Err(Plan::new(query).map_or_else(Failure::from, |_| fault.into()))
        }
        Err(_) => {
            if mode == DaemonMode::Start
                && let Err(why) = launch::in_background(query.roots.iter().filter_map(Root::path))
            {
                let warning = Notice::new(Severity::Warning, b"", why);
                sink.accept(Piece::Notice(warning)).map_err(Failure::Io)?;
            }
            Ok(None)
        }
    }
}

/// Searches here, in their places in the output, the files that need a program run on them.
struct RunsPrograms<'a> {
    query: &'a Query,
    plan: Option<Plan>,
    totals: Totals,
    sink: &'a mut dyn Sink,
}

impl Sink for RunsPrograms<'_> {
    fn accept(&mut self, piece: Piece) -> io::Result<()> {
        let Piece::Deferred(files) = piece else { return self.sink.accept(piece) };
        let plan = match &mut self.plan {
            Some(plan) => plan,
            none => none.insert(
                Plan::new(self.query).map_err(|error| io::Error::other(error.to_string()))?,
            ),
        };
        if !(plan.stops_at_success() && self.totals.successes > 0) {
            self.totals += search_disk(plan.for_deferred(files), self.sink)?;
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> io::Result<()> {
        self.sink.idle(progress)
    }
}
