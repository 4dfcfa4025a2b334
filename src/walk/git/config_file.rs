//! The entries of one Git configuration file that can bear on what is ignored.

use bstr::ByteSlice;
use gix_config::parse::{EventRef, Events};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(super) struct ConfigEntry {
    pub key: Key,
    /// `None` for a key with no `=`, which means true.
    pub value: Option<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Key {
    /// `core.excludesFile`
    ExcludesFile,
    /// `core.ignoreCase`
    IgnoreCase,
    /// `extensions.worktreeConfig`
    WorktreeConfig,
    /// `include.path`
    Include,
    /// `includeIf.CONDITION.path`
    IncludeIf(Vec<u8>),
    /// `remote.NAME.url`, which a condition may ask about.
    RemoteUrl,
    /// `core.precomposeUnicode`
    PrecomposeUnicode,
}

impl Key {
    /// Only a subsection's name is case-sensitive.
    fn new(section: &[u8], subsection: Option<&[u8]>, name: &[u8]) -> Option<Key> {
        let is = |wanted_section: &str, wanted_name: &str| {
            section.eq_ignore_ascii_case(wanted_section.as_bytes())
                && name.eq_ignore_ascii_case(wanted_name.as_bytes())
        };
        match subsection {
            None if is("core", "excludesFile") => Some(Key::ExcludesFile),
            None if is("core", "ignoreCase") => Some(Key::IgnoreCase),
            None if is("core", "precomposeUnicode") => Some(Key::PrecomposeUnicode),
            None if is("extensions", "worktreeConfig") => Some(Key::WorktreeConfig),
            None if is("include", "path") => Some(Key::Include),
            Some(condition) if is("includeIf", "path") => Some(Key::IncludeIf(condition.to_vec())),
            Some(_) if is("remote", "url") => Some(Key::RemoteUrl),
            _ => None,
        }
    }
}

impl ConfigEntry {
    /// For a key written as `section.name` or `section.subsection.name`.
    pub(super) fn of_dotted_key(key: &[u8], value: Option<Vec<u8>>) -> Option<ConfigEntry> {
        let (section, rest) = key.split_once_str(".")?;
        let key = match rest.rsplit_once_str(".") {
            Some((subsection, name)) => Key::new(section, Some(subsection), name),
            None => Key::new(section, None, rest),
        };
        Some(ConfigEntry { key: key?, value })
    }

    pub(super) fn is_true(&self) -> bool {
        self.value.as_ref().is_none_or(|value| boolean(value) == Some(true))
    }
}

pub(super) fn boolean(text: &[u8]) -> Option<bool> {
    gix_config::Boolean::try_from(text.as_bstr()).ok().map(bool::from)
}

/// The entries in the file's order, or the number of the line that Git would refuse.
pub(super) fn parse(text: &[u8]) -> Result<Vec<ConfigEntry>, usize> {
    let events = Events::from_bytes(text, None).map_err(|error| error.line_number())?;
    let mut entries = Vec::new();
    let (mut section, mut subsection): (&[u8], Option<&[u8]>) = (b"", None);
    // The entry being read. Its value comes in several parts if its line is continued.
    let (mut key, mut written): (Option<Key>, Option<Vec<u8>>) = (None, None);
    for event in events.iter() {
        match event {
            EventRef::SectionHeader { name, subsection_name, .. } => {
                (section, subsection) = (name, subsection_name.map(|name| name.as_bytes()));
            }
            EventRef::SectionValueName(name) => {
                (key, written) = (Key::new(section, subsection, name), None);
            }
            EventRef::KeyValueSeparator if key.is_some() => written = Some(Vec::new()),
            EventRef::ValueNotDone(part) | EventRef::ValueDone(part) | EventRef::Value(part) => {
                if let Some(written) = &mut written {
                    written.extend_from_slice(part);
                }
                if !matches!(event, EventRef::ValueNotDone(_))
                    && let Some(key) = key.take()
                {
                    let unquoted = |text: Vec<u8>| gix_config::value::normalize(&text).to_vec();
                    entries.push(ConfigEntry { key, value: written.take().map(unquoted) });
                }
            }
            _ => {}
        }
    }
    Ok(entries)
}
