//! The daemon's sink: it sends a search's output to the client.

use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use super::wire::Reply;
use crate::halt::Halt;
use crate::output::{Piece, Progress, Sink};
use crate::platform::Socket;

/// A client hears from a running search at least this often.
const HEARTBEAT: Duration = Duration::from_millis(40);

pub(super) struct Client<'a> {
    out: BufWriter<&'a Socket>,
    next_heartbeat: Instant,
    pub wants_total: bool,
}

impl<'a> Client<'a> {
    pub(super) fn new(socket: &'a Socket) -> Client<'a> {
        let out = BufWriter::with_capacity(64 << 10, socket);
        Client { out, next_heartbeat: Instant::now(), wants_total: true }
    }

    pub(super) fn socket(&self) -> &'a Socket {
        self.out.get_ref()
    }

    pub(super) fn finish(mut self, last: Reply) -> io::Result<()> {
        last.write(&mut self.out)?;
        self.out.flush()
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
