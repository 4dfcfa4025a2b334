//! Numbers for the files that a source holds, and sets of them.

/// Stands for the bytes of one held file. A file that changes gets another number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileNumber(pub u32);

impl FileNumber {
    #[inline]
    fn word_and_bit(self) -> (usize, u64) {
        (self.0 as usize / 64, 1 << (self.0 % 64))
    }
}

/// One bit for each number, up to the highest member.
#[derive(Clone, Debug, Default)]
pub(crate) struct FileSet {
    words: Vec<u64>,
}

impl FileSet {
    #[inline]
    pub(crate) fn contains(&self, file: FileNumber) -> bool {
        let (index, bit) = file.word_and_bit();
        self.words.get(index).is_some_and(|word| word & bit != 0)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    #[inline]
    pub(crate) fn insert(&mut self, file: FileNumber) {
        let (index, bit) = file.word_and_bit();
        if index >= self.words.len() {
            self.words.resize(index + 1, 0);
        }
        self.words[index] |= bit;
    }

    pub(crate) fn add_all(&mut self, other: &FileSet) {
        let len = self.words.len().max(other.words.len());
        self.words.reserve_exact(len - self.words.len());
        self.words.resize(len, 0);
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word |= other);
    }

    pub(crate) fn remove_all(&mut self, other: &FileSet) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
    }

    /// Keeps only the members that `other` has too.
    pub(crate) fn intersect(&mut self, other: &FileSet) {
        self.words.truncate(other.words.len());
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= other);
    }

    /// The bytes that it takes.
    pub(crate) fn memory(&self) -> usize {
        self.words.capacity() * size_of::<u64>()
    }
}
