//! This process and its machine. What only the shared daemon needs is never reached here.

use std::io::{self, Write};
use std::process::{Command, ExitCode};

use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

use super::socket::unavailable;

/// The machine's memory in bytes.
pub(crate) fn available_memory() -> u64 {
    let mut status =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the pointer is to a whole value that has its own length filled in.
    unsafe { GlobalMemoryStatusEx(&mut status) };
    status.ullTotalPhys
}

/// A process may have millions of handles.
pub(crate) fn open_file_limit() -> Option<u64> {
    None
}

pub(crate) fn raise_open_file_limit() {}

/// Windows does not count the reads that miss the cache, so no workers are added for a cold one.
pub(crate) fn blocks_read() -> u64 {
    0
}

pub(crate) fn host_name() -> String {
    grep_cli::hostname().unwrap_or_default().to_string_lossy().into_owned()
}

pub(crate) fn in_own_process_group(command: &mut Command) -> &mut Command {
    command
}

pub(crate) fn detach() {}

pub(crate) fn close_standard_error() -> io::Result<()> {
    Err(unavailable())
}

pub(crate) fn replace_program(_: &mut Command) -> io::Error {
    unavailable()
}

/// What `main` does last. Nobody waits for a search's workers, and the usual way out runs each
/// library's clean-up among their remains. Under Wine, that crashes about one run in 500.
pub(crate) fn end_process(status: ExitCode) -> ExitCode {
    let _ = io::stdout().flush();
    if let Some(number) = (0..=u8::MAX).find(|&number| ExitCode::from(number) == status) {
        // SAFETY: the handle stands for this process, and needs no closing.
        unsafe { TerminateProcess(GetCurrentProcess(), number.into()) };
    }
    status
}
