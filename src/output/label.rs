//! A file's path as the text formats show it: coloured, escaped, and perhaps a link.

use std::borrow::Cow;

use super::format::Format;
use super::palette::painted;
use super::{hyperlink, sanitize};
use crate::platform::{as_path, is_separator, printable_path};

pub(super) struct Label {
    pub text: Vec<u8>,
    /// Where a hyperlink leads, if links are on.
    pub link_target: Option<Vec<u8>>,
}

impl Label {
    pub(super) fn new(format: &Format, mut path: Vec<u8>) -> Label {
        let options = &format.options;
        let link_target = match options.links {
            Some(_) => hyperlink::target(&format.cwd.join(as_path(&path))),
            None => None,
        };
        if let Cow::Owned(printable) = printable_path(&path) {
            path = printable;
        }
        if let Some(separator) = options.path_separator {
            for slash in path.iter_mut().filter(|byte| is_separator(**byte)) {
                *slash = separator;
            }
        }
        if options.palette.is_none() && !options.escape {
            return Label { text: path, link_target };
        }
        let mut text = Vec::new();
        let colour = options.palette.as_ref().map(|palette| &palette.path);
        painted(&mut text, colour, |out| {
            if options.escape {
                sanitize::escaped(&path, out)
            } else {
                out.extend_from_slice(&path)
            }
        });
        Label { text, link_target }
    }

    /// Writes the path by itself, not as a field of a line.
    pub(super) fn write(&self, format: &Format, out: &mut Vec<u8>) {
        if let (Some(links), Some(target)) = (&format.options.links, &self.link_target) {
            links.begin(target, None, None, out);
            out.extend_from_slice(&self.text);
            out.extend_from_slice(hyperlink::END);
        } else {
            out.extend_from_slice(&self.text);
        }
    }

    /// The same, followed by `after`, or by a NUL under `--null`.
    pub(super) fn write_then(&self, after: &[u8], format: &Format, out: &mut Vec<u8>) {
        self.write(format, out);
        out.extend_from_slice(if format.options.null { b"\0" } else { after });
    }
}
