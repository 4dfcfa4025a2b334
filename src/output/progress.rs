//! The progress bar on standard error.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};

use super::totals::Progress;
use crate::platform::{self, Destination, MutedEcho};

/// A search that ends sooner than this needs no bar.
const DELAY: Duration = Duration::from_millis(200);
const REDRAW: Duration = Duration::from_millis(80);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ProgressMode {
    #[default]
    Auto,
    Always,
    Never,
}

/// Dropping it takes it off the screen.
pub(crate) struct Bar {
    mode: ProgressMode,
    started: Instant,
    next_draw: Instant,
    drawn: Option<ProgressBar>,
    /// False for a bar that only shows files being loaded.
    counts_matches: bool,
    /// Set when the bar is first drawn, unless the output goes to a pipe.
    muted_echo: Option<MutedEcho>,
    /// What `platform::echoed_input` last gave while the bar was drawn.
    typed: Option<u64>,
}

impl Bar {
    pub(crate) fn new(mode: ProgressMode) -> Option<Bar> {
        let delay = match mode {
            ProgressMode::Always => Duration::ZERO,
            ProgressMode::Auto if io::stderr().is_terminal() && platform::terminal_is_capable() => {
                DELAY
            }
            _ => return None,
        };
        let started = Instant::now();
        Some(Bar {
            mode,
            started,
            next_draw: started + delay,
            drawn: None,
            counts_matches: true,
            muted_echo: None,
            typed: None,
        })
    }

    pub(crate) fn without_matches(mut self) -> Bar {
        self.counts_matches = false;
        self
    }

    pub(crate) fn show(&mut self, progress: &Progress) {
        let rate = progress.bytes as f64 / self.started.elapsed().as_secs_f64().max(0.001);
        let (files, bytes) = (HumanCount(progress.files), HumanBytes(progress.bytes));
        let counts_matches = self.counts_matches;
        self.draw(progress.percent(), || {
            let text = format!("{files} files, {bytes}, {}/s", HumanBytes(rate as u64));
            if counts_matches {
                format!("{text}, {} matches", HumanCount(progress.matches))
            } else {
                text
            }
        });
    }

    /// Draws the bar with any text, if it is time to.
    pub(crate) fn draw(&mut self, percent: Option<u64>, text: impl FnOnce() -> String) {
        self.follow_enter();
        let now = Instant::now();
        if now < self.next_draw || self.mode == ProgressMode::Auto && !platform::is_in_foreground()
        {
            return;
        }
        self.next_draw = now + REDRAW;
        if let Some(muted) = &self.muted_echo {
            muted.renew();
        } else if Destination::of(io::stdout()) != Destination::Pipe {
            self.muted_echo = Some(MutedEcho::new());
        } else if self.drawn.is_none() {
            self.typed = platform::echoed_input();
        }
        let bar = self.drawn.get_or_insert_with(|| {
            platform::erase_bar_on_interrupt(true);
            ProgressBar::with_draw_target(Some(100), ProgressDrawTarget::term_like(Box::new(Row)))
        });
        let template = match percent {
            Some(_) => "[{bar:16}] {pos:>3}% {wide_msg}",
            None => "{spinner} {wide_msg}",
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        bar.set_style(style.progress_chars("=> ").tick_chars("|/-\\ "));
        bar.update(|state| state.set_pos(percent.unwrap_or(0)));
        bar.set_message(text());
    }

    /// Goes back up to the bar's row, if the echo of an Enter has left it.
    ///
    /// Several new bytes may be one typed line. So it goes up only one row, and never into text
    /// that is not its own.
    fn follow_enter(&mut self) {
        if let (Some(_), Some(before)) = (&self.drawn, self.typed) {
            self.typed = platform::echoed_input();
            if self.typed.is_some_and(|now| now > before) {
                let _ =
                    io::stderr().write_all(&[platform::ERASE_ROW, platform::CURSOR_UP].concat());
            }
        }
    }

    /// Takes the bar off the screen until it is next drawn.
    pub(crate) fn clear(&mut self) {
        self.follow_enter();
        if let Some(bar) = self.drawn.take() {
            bar.finish_and_clear();
            platform::erase_bar_on_interrupt(false);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.clear();
    }
}

/// The cursor's row on standard error. The bar never leaves it, so one erase removes the bar.
#[derive(Debug)]
struct Row;

impl TermLike for Row {
    /// Leaves room for the `^C` that a terminal echoes, which would otherwise wrap.
    fn width(&self) -> u16 {
        platform::terminal_width().map_or(80, |columns| columns.saturating_sub(3).max(1))
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.clear_line().and_then(|()| self.write_str(text))
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        io::stderr().write_all(text.as_bytes())
    }

    fn clear_line(&self) -> io::Result<()> {
        io::stderr().write_all(platform::ERASE_ROW)
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
