//! Scanning a file that must be in memory all at once.

use std::io;

use super::{Block, LineSink, Scanner, Scratch, Selector};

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
        let guess = selector.code_page_guess.so_far();
        let decoded = match (&self.code_pages, guess) {
            (Some(code_pages), Some(guess)) => {
                code_pages.whole_reading(&self.matcher, text, guess)?
            }
            _ => None,
        };
        let block =
            decoded.as_deref().map_or(Block::whole(text, guess), |all| Block::whole(all, None));
        self.scan_block(&block, selector, scratch, sink)
    }
}
