//! A list of files to keep a walk to, such as those that Git says have changed.

use std::hash::{DefaultHasher, Hash, Hasher};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

/// Paths as they are shown, with `/` between their parts. It is sent as one string, since a list of
/// lists of bytes is several times larger and slower in JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct PathList {
    sorted: Vec<Vec<u8>>,
    /// The list is part of the choice cache's key, and is hashed only once for that.
    digest: u64,
}

impl PathList {
    pub(crate) fn new(mut paths: Vec<Vec<u8>>) -> PathList {
        paths.sort();
        let mut hasher = DefaultHasher::new();
        paths.hash(&mut hasher);
        PathList { sorted: paths, digest: hasher.finish() }
    }

    pub(crate) fn has_file(&self, path: &[u8]) -> bool {
        self.sorted.binary_search_by(|listed| listed[..].cmp(path)).is_ok()
    }

    pub(super) fn has_file_under(&self, dir: &[u8]) -> bool {
        let prefix = [dir, b"/"].concat();
        let first = self.sorted.partition_point(|listed| *listed < prefix);
        self.sorted.get(first).is_some_and(|listed| listed.starts_with(&prefix))
    }
}

impl Hash for PathList {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digest.hash(hasher);
    }
}

impl From<PathList> for String {
    fn from(list: PathList) -> String {
        STANDARD.encode(list.sorted.join(&0))
    }
}

impl TryFrom<String> for PathList {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<PathList, Self::Error> {
        let joined = STANDARD.decode(text)?;
        Ok(PathList::new(joined.split(|&byte| byte == 0).map(<[u8]>::to_vec).collect()))
    }
}
