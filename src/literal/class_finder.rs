//! Searching for a fixed number of byte classes in a row, and counting the lines that have them.

use bstr::ByteSlice;

use super::class::ByteClass;
use super::class_table::{Run, Sequence};
#[cfg(vectors)]
use super::class_vector::Scanned;
use super::kernel::{Isa, Kernel};
#[cfg(neon)]
use super::neon;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

/// Finds the first window of a haystack in which each byte is in the class for its position.
#[derive(Clone, Debug)]
pub(crate) struct ClassFinder {
    shape: Shape,
    kernel: Kernel,
}

#[derive(Clone, Debug)]
enum Shape {
    Run(Box<Run>),
    Sequence(Box<Sequence>),
}

impl ClassFinder {
    pub(crate) const LONGEST_SEQUENCE: usize = Sequence::LONGEST;

    /// For `len` bytes of one class.
    pub(crate) fn run(class: ByteClass, len: usize, kernel: Kernel) -> ClassFinder {
        ClassFinder { shape: Shape::Run(Box::new(Run::new(class, len))), kernel }
    }

    /// With `stops_at_non_ascii`, it also finds each position that is just before a byte that is
    /// not ASCII.
    pub(crate) fn sequence(
        classes: &[ByteClass],
        stops_at_non_ascii: bool,
        kernel: Kernel,
    ) -> ClassFinder {
        let sequence = Sequence::new(classes, stops_at_non_ascii);
        ClassFinder { shape: Shape::Sequence(Box::new(sequence)), kernel }
    }

    /// Whether it filters with vector instructions, rather than skipping from byte to byte.
    pub(crate) fn has_vector_loop(kernel: Kernel) -> bool {
        !matches!(kernel.isa(), Isa::Portable | Isa::Scalar)
    }

    #[inline]
    pub(crate) fn find(&self, haystack: &[u8]) -> Option<usize> {
        #[cfg(not(vectors))]
        let from = 0;
        #[cfg(vectors)]
        let from = match self.scan_blocks(haystack) {
            Scanned::Found(start) => return Some(start),
            Scanned::UpTo(start) => start,
        };
        match &self.shape {
            Shape::Run(run) => run.find_by_bytes(haystack, from),
            Shape::Sequence(sequence) => finish_sequence(sequence, haystack, from),
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn scan_blocks(&self, haystack: &[u8]) -> Scanned {
        // SAFETY: a `Kernel` names only instruction sets that were detected.
        unsafe {
            match (self.kernel.isa(), &self.shape) {
                (Isa::Avx512, Shape::Run(run)) => avx512::find_run(run, haystack),
                (Isa::Avx512, Shape::Sequence(all)) => avx512::find_sequence(all, haystack),
                (Isa::Avx2, Shape::Run(run)) => avx2::find_run(run, haystack),
                (Isa::Avx2, Shape::Sequence(all)) => avx2::find_sequence(all, haystack),
                (Isa::Portable | Isa::Scalar, _) => Scanned::UpTo(0),
            }
        }
    }

    #[cfg(neon)]
    #[inline]
    fn scan_blocks(&self, haystack: &[u8]) -> Scanned {
        match (self.kernel.isa(), &self.shape) {
            (Isa::Neon, Shape::Run(run)) => neon::find_run(run, haystack),
            (Isa::Neon, Shape::Sequence(all)) => neon::find_sequence(all, haystack),
            (Isa::Portable | Isa::Scalar, _) => Scanned::UpTo(0),
        }
    }
}

/// Goes on from the window at `from` with the plain loop.
fn finish_sequence(sequence: &Sequence, haystack: &[u8], mut from: usize) -> Option<usize> {
    // A part at a time, so that a window nearby is found without looking far for a non-ASCII byte.
    const PART: usize = 512;
    while from < haystack.len() {
        let end = haystack.len().min(from + PART);
        let mut stop = None;
        if sequence.stops_at_non_ascii {
            let second_bytes = &haystack[from + 1..haystack.len().min(end + 1)];
            stop = second_bytes.find_non_ascii_byte().map(|at| from + at);
        }
        if let Some(start) = sequence.find_by_bytes(haystack, from..stop.unwrap_or(end)).or(stop) {
            return Some(start);
        }
        from = end;
    }
    None
}

/// Counts the lines that have a very short sequence of classes, without finding where each is.
#[derive(Clone, Debug)]
pub(crate) struct LineCounter {
    sequence: Box<Sequence>,
    kernel: Kernel,
}

impl LineCounter {
    /// `None` unless there are one to three classes, and none accepts an LF.
    pub(crate) fn new(classes: &[ByteClass], kernel: Kernel) -> Option<LineCounter> {
        let is_within_line = classes.iter().all(|class| !class.contains(b'\n'));
        (is_within_line && (1..=3).contains(&classes.len()))
            .then(|| LineCounter { sequence: Box::new(Sequence::new(classes, false)), kernel })
    }

    pub(crate) fn count(&self, haystack: &[u8]) -> usize {
        let sequence = &*self.sequence;
        match self.kernel.isa() {
            // SAFETY: a `Kernel` names only instruction sets that were detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { avx512::count_lines(sequence, haystack) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { avx2::count_lines(sequence, haystack) },
            #[cfg(neon)]
            Isa::Neon => neon::count_lines(sequence, haystack),
            Isa::Portable | Isa::Scalar => {
                let fits = |line: &&[u8]| sequence.find_by_bytes(line, 0..line.len()).is_some();
                haystack.lines_with_terminator().filter(fits).count()
            }
        }
    }
}
