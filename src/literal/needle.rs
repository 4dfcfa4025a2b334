//! A needle, and the comparisons against it that need no table.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Case {
    Exact,
    /// ASCII letters match in either case. No other byte is folded.
    AsciiFold,
}

impl Case {
    /// The bit to set in a haystack byte before comparing it with the needle byte `byte`.
    pub(super) fn mask(self, byte: u8) -> u8 {
        if self == Case::AsciiFold && byte.is_ascii_alphabetic() { 0x20 } else { 0 }
    }

    pub(super) fn fold(self, byte: u8) -> u8 {
        byte | self.mask(byte)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Needle {
    /// Lower case under [`Case::AsciiFold`].
    pub(super) bytes: Box<[u8]>,
    masks: Box<[u8]>,
    /// The first eight bytes and their masks as words, and which of the bytes there are.
    head: [u64; 3],
    pub(super) case: Case,
}

impl Needle {
    pub(super) fn new(bytes: &[u8], case: Case) -> Needle {
        let masks: Box<[u8]> = bytes.iter().map(|&byte| case.mask(byte)).collect();
        let bytes: Box<[u8]> = bytes.iter().map(|&byte| case.fold(byte)).collect();
        let head = [&bytes[..], &masks, &[u8::MAX; 8][..bytes.len().min(8)]]
            .map(|all| all.iter().take(8).rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        Needle { bytes, masks, head, case }
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Compares the start of `text` from right to left, and gives the index of the first byte that
    /// differs.
    #[inline(always)]
    pub(super) fn mismatch(&self, text: &[u8]) -> Option<usize> {
        let last_of =
            |differing: u64| (differing != 0).then(|| 7 - differing.leading_zeros() as usize / 8);
        let mut end = self.len();
        while end > 8 {
            end -= 8;
            let differing = (word(text, end) | word(&self.masks, end)) ^ word(&self.bytes, end);
            if let Some(index) = last_of(differing) {
                return Some(end + index);
            }
        }
        let [bytes, masks, present] = self.head;
        match text.first_chunk() {
            Some(&head) => last_of(((u64::from_le_bytes(head) | masks) ^ bytes) & present),
            None => (0..end).rev().find(|&i| text[i] | self.masks[i] != self.bytes[i]),
        }
    }

    /// Whether `text` equals as many bytes from the end of the needle.
    pub(super) fn ends_with(&self, text: &[u8]) -> bool {
        let tail = &self.bytes[self.len() - text.len()..];
        tail.iter().zip(text).all(|(&ours, &theirs)| ours == self.case.fold(theirs))
    }

    /// For each prefix, the length of its longest proper prefix that is also its suffix.
    pub(super) fn borders(&self) -> Box<[usize]> {
        let mut borders = vec![0; self.len()];
        for i in 1..self.len() {
            borders[i] = self.extend(&borders, borders[i - 1], self.bytes[i]);
        }
        borders.into()
    }

    /// Knuth-Morris-Pratt search, which is linear whatever the text.
    pub(super) fn find_by_borders(&self, borders: &[usize], haystack: &[u8]) -> Option<usize> {
        let mut matched = 0;
        let end = haystack.iter().position(|&byte| {
            matched = self.extend(borders, matched, self.case.fold(byte));
            matched == self.len()
        })?;
        Some(end + 1 - self.len())
    }

    fn extend(&self, borders: &[usize], mut matched: usize, next: u8) -> usize {
        while matched > 0 && self.bytes[matched] != next {
            matched = borders[matched - 1];
        }
        matched + usize::from(self.bytes[matched] == next)
    }
}

#[inline(always)]
pub(super) fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("the slice has eight bytes"))
}
