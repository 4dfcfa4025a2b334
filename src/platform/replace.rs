//! Writing a small file so that it is never seen in part.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use super::family::user_files::create_private;

/// Gives `path` new contents, all at once. After a crash it has the old ones or the new ones. A link
/// to it stays a link, and it keeps its permissions.
pub(crate) fn replace_contents(path: &Path, contents: &[u8]) -> io::Result<()> {
    let missing_target = |_| fs::read_link(path).map(|target| path.with_file_name("").join(target));
    let path = path.canonicalize().or_else(missing_target).unwrap_or_else(|_| path.to_owned());
    let temporary = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        let mut file = create_private(&temporary)?;
        file.set_len(0)?;
        if let Ok(old) = path.metadata() {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&temporary, &path)
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary))
}
