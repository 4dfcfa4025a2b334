//! Scanning a file that must be in memory all at once.

use std::borrow::Cow;
use std::io;

use super::{Block, LineSink, Scanner, Scratch, Selector, legacy};

impl Scanner {
    pub(crate) fn check_whole_size(&self, size: u64) -> io::Result<()> {
        if size > self.options.max_buffer as u64 {
            return Err(self.too_large("this search needs the file whole, and it"));
        }
        Ok(())
    }

    pub(crate) fn scan_whole(
        &self,
        text: &[u8],
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        self.check_whole_size(text.len() as u64)?;
        let text = &*self.best_reading(text)?;
        let block = Block { text, offset: 0, fresh: 0, continues: false, is_utf8: false };
        self.scan_block(&block, selector, scratch, sink)
    }

    /// The text decoded from a legacy code page, if that shows more matches than its bytes do.
    fn best_reading<'a>(&self, text: &'a [u8]) -> io::Result<Cow<'a, [u8]>> {
        let Some(code_pages) = &self.code_pages else { return Ok(text.into()) };
        let Some(hint) = legacy::guess(text, self.matcher.ending) else { return Ok(text.into()) };
        let as_bytes = self.matcher.count_lettered(text, |_| true)?;
        for code_page in code_pages.candidates(hint) {
            let decoded = legacy::decode(text, code_page).into_owned().into_bytes();
            let counts = |found: &[u8]| code_page == hint || legacy::is_telling(found);
            if self.matcher.count_lettered(&decoded, counts)? > as_bytes {
                return Ok(decoded.into());
            }
        }
        Ok(text.into())
    }
}
