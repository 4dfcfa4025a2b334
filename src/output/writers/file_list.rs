//! The files that a search would read.

use super::findings::FindingWriter;
use crate::output::buffer::OutputBuffer;
use crate::output::format::Format;
use crate::output::label::Label;
use crate::output::options::Mode;
use crate::output::piece::FindingKind;
use crate::platform::printable_path;

/// Adds one file. Its path is the two parts joined.
#[inline]
pub(crate) fn list_file(format: &Format, path: [&[u8]; 2], out: &mut OutputBuffer) {
    let options = &format.options;
    if options.quiet {
        return;
    }
    if options.unformatted {
        FindingWriter::new(path.concat()).write(FindingKind::Listed, out);
    } else if options.mode == Mode::FileRecords {
        out.push_file_name(path.concat());
    } else if options.palette.is_some() || options.escape || options.path_separator.is_some() {
        Label::new(format, path.concat()).write_then(b"\n", format, &mut out.bytes);
    } else {
        out.bytes.extend_from_slice(&printable_path(path[0]));
        out.bytes.extend_from_slice(&printable_path(path[1]));
        out.bytes.push(if options.null { 0 } else { b'\n' });
    }
}
