//! Which of Linux's file systems are local. The portable side needs it too, when it is tested there.

use std::os::fd::BorrowedFd;

pub(crate) fn is_local(dir: BorrowedFd<'_>) -> bool {
    const EXT: u32 = 0xEF53;
    const XFS: u32 = 0x5846_5342;
    const BTRFS: u32 = 0x9123_683E;
    const TMPFS: u32 = 0x0102_1994;
    const OVERLAY: u32 = 0x794C_7630;
    const F2FS: u32 = 0xF2F5_2010;
    const ZFS: u32 = 0x2FC1_2FC1;
    const BCACHEFS: u32 = 0xCA45_1A4E;
    let local = [EXT, XFS, BTRFS, TMPFS, OVERLAY, F2FS, ZFS, BCACHEFS];
    rustix::fs::fstatfs(dir).is_ok_and(|system| local.contains(&(system.f_type as u32)))
}
