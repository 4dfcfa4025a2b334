//! Searching Git's objects in place of the working tree: `--staged` and `--rev`.
//!
//! The index, or each revision in turn, is listed and made into a `Snapshot`, and the usual pipeline
//! runs on that. So only one revision's list is in memory at a time.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;

use super::blobs::{self, Blobs};
use super::changes::{self, Side};
use super::narrow::leave_choice_to_git;
use super::places::{Names, Place, Repository};
use super::process::{Git, failure, invalid_query, unexpected};
use super::revision::{self, Comparison};
use super::snapshot::{Blob, Entry, Snapshot};
use super::work_tree::{WorkTree, advice_if_partial};
use crate::halt::Halt;
use crate::output::{Piece, Sink, Totals};
use crate::pipeline::{
    self, AddedLines, LinesByFile, Plan, PreparedQuery, Query, SearchError, StoredFiles,
};
use crate::platform::{ChildSet, Kind, Links, PathBytes, os_string};
use crate::scan::LineSet;
use crate::source::{Notice, Source, resolve_links, revision_prefix};
use crate::walk::{NameFolding, WalkOptions};

/// For more paths than this, all of a revision is listed, so that the command line stays short.
const MAX_PATHSPECS: usize = 50;

/// Turns off what only the disk has.
pub(in crate::session) fn walk_objects(walk: &mut WalkOptions) {
    leave_choice_to_git(walk);
    (walk.follow, walk.one_file_system, walk.output_file) = (false, false, None);
}

pub(in crate::session) fn search_objects(
    query: &PreparedQuery,
    sink: &mut dyn Sink,
) -> Result<Totals, SearchError> {
    let search = ObjectSearch { query, plan: query.plan()?, children: ChildSet::default() };
    let totals = if query.git.staged { search.index(sink) } else { search.revisions(sink) };
    if totals.is_err() {
        // A worker may be waiting for Git.
        search.children.end();
    }
    Ok(totals?)
}

struct ObjectSearch<'a> {
    query: &'a Query,
    plan: &'a Plan,
    children: ChildSet,
}

/// A repository, with the id of each of the query's revisions in it.
struct Resolved {
    repository: Repository,
    tree: WorkTree,
    ids: Vec<String>,
    blobs: Arc<Blobs>,
}

impl ObjectSearch<'_> {
    fn cwd(&self) -> &Path {
        self.query.walk.cwd.as_ref()
    }

    /// Whether nothing outside the working directory may be read, as for MCP.
    fn is_confined(&self) -> bool {
        self.query.walk.links == Links::Refuse
    }

    fn index(&self, sink: &mut dyn Sink) -> Result<Totals, Halt> {
        let (mut snapshot, mut added) = (Snapshot::new(self.cwd()), Vec::new());
        for repository in Repository::all_of(self.query, sink)? {
            let places = &repository.places;
            added.extend(repository.ask(sink, |git| self.list_index(git, places, &mut snapshot))?);
        }
        let added = self.query.git.added.then(|| Arc::new(AddedLines::new(added)));
        self.run(snapshot, StoredFiles { prefix: Vec::new(), repeats: None }, added, sink)
    }

    /// Adds the index's files at `places` to `snapshot`, and gives their added lines.
    fn list_index(
        &self,
        git: &mut Git<'_>,
        places: &[Place],
        snapshot: &mut Snapshot,
    ) -> Result<(NameFolding, LinesByFile), Halt> {
        let asked = &self.query.git;
        let wants_whole_index = asked.tracked && asked.changed_since.is_none() && !asked.added;
        if !wants_whole_index {
            revision::start_resolving(git, self.base_name());
        }
        let tree = WorkTree::open(git, "--staged")?;
        if self.is_confined() {
            tree.check_owns_objects(git, self.cwd())?;
        }
        let blobs = Arc::new(Blobs::new(git, &self.children));
        blobs.start_early();
        let (mut entries, mut removed, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        if asked.added {
            let base = self.base(git)?;
            for change in changes::with_lines(git, &tree, &base, Side::Index, places, false)? {
                removed.extend(change.old_name);
                if change.added.as_ref().is_some_and(LineSet::is_empty)
                    && !change.entry.has_conflict
                {
                    removed.push(change.entry.name);
                } else {
                    entries.push(change.entry);
                    lines.push(change.added);
                }
            }
        } else if wants_whole_index {
            entries = whole_index(git, &tree)?;
        } else {
            let base = self.base(git)?;
            entries = changes::staged(git, &tree, &base)?;
        }

        let names = Names::new(&tree, entries.iter().map(|entry| &entry.name));
        let mut added = Vec::new();
        for (index, shown) in names.shown(places) {
            if entries[index].has_conflict {
                let why = "it has a merge conflict, and so no staged content";
                git.notices.push(Notice::error(&shown, why));
            }
            added.extend(lines.get(index).cloned().flatten().map(|lines| (shown, lines)));
        }
        let unlisted: Vec<_> = places
            .iter()
            .filter(|place| place.is_missing() && names.at(place).is_empty())
            .collect();
        if !unlisted.is_empty() {
            // A path that Git knows may have nothing to search. Any other is likely a slip.
            removed.extend(tree.tracked(git)?);
            let known = Names::new(&tree, removed.iter());
            for place in unlisted.into_iter().filter(|place| known.at(place).is_empty()) {
                git.notices
                    .push(Notice::error(place.named.path_bytes(), "it is not in Git's index"));
            }
        }
        self.fill(git, snapshot, &names, &entries, places, &blobs)?;
        Ok((tree.folding, added))
    }

    fn base_name(&self) -> &OsStr {
        self.query.git.changed_since.as_deref().unwrap_or("HEAD".as_ref())
    }

    /// What the index is compared with.
    fn base(&self, git: &mut Git<'_>) -> Result<String, Halt> {
        let revision = self.base_name();
        match revision::resolve(git, revision)? {
            Comparison::Range { .. } => Err(invalid_query(format!(
                "--staged compares the index with one revision, and {revision:?} is a range"
            ))),
            comparison => comparison.base(git),
        }
    }

    fn revisions(&self, sink: &mut dyn Sink) -> Result<Totals, Halt> {
        let revisions = &self.query.git.revisions;
        let resolved = self.resolve(sink)?;
        let repeats = (revisions.len() > 1).then(Arc::default);
        let (mut totals, mut found) = (Totals::default(), HashSet::new());
        for (index, name) in revisions.iter().enumerate() {
            let mut snapshot = Snapshot::new(self.cwd());
            for Resolved { repository, tree, ids, blobs } in &resolved {
                repository.ask(sink, |git| {
                    let places = &repository.places;
                    let entries = whole_revision(git, tree, name, &ids[index], places)?;
                    let names = Names::new(tree, entries.iter().map(|entry| &entry.name));
                    self.fill(git, &mut snapshot, &names, &entries, places, blobs)
                })?;
            }
            let paths = self.query.roots.iter().filter_map(|root| root.path());
            found.extend(paths.filter(|path| snapshot.kind(path).is_ok()));
            let prefix = revision_prefix(name.as_encoded_bytes());
            totals +=
                self.run(snapshot, StoredFiles { prefix, repeats: repeats.clone() }, None, sink)?;
            if self.plan.stops_at_success() && totals.successes > 0 {
                return Ok(totals);
            }
        }
        for Resolved { repository, tree, .. } in &resolved {
            // The top is there even if it is empty.
            let is_absent =
                |place: &&Place| !found.contains(&*place.named) && place.real != tree.top;
            for place in repository.places.iter().filter(is_absent) {
                let why = match &revisions[..] {
                    [only] => format!("it is not in {}", only.display()),
                    _ => "it is in none of the revisions".to_owned(),
                };
                sink.accept(Piece::Notice(Notice::error(place.named.path_bytes(), why)))?;
            }
        }
        Ok(totals)
    }

    /// A revision that Git does not know is an error before any is searched.
    fn resolve(&self, sink: &mut dyn Sink) -> Result<Vec<Resolved>, Halt> {
        let (cwd, mut resolved) = (resolve_links(self.cwd()), Vec::new());
        for repository in Repository::all_of(self.query, sink)? {
            let answer = repository.ask(sink, |git| {
                let tree = WorkTree::open_or_bare(git, &cwd, repository.is_sent)?;
                if self.is_confined() {
                    tree.check_owns_objects(git, &cwd)?;
                }
                let id_of =
                    if self.is_confined() { revision::commit_id } else { revision::object_id };
                let ids = self.query.git.revisions.iter().enumerate().map(|(index, name)| {
                    let recorded = repository.recorded.get(index).and_then(Option::as_ref);
                    id_of(git, recorded.unwrap_or(name))
                });
                let ids = ids.collect::<Result<_, _>>()?;
                Ok((tree, ids, Arc::new(Blobs::new(git, &self.children))))
            })?;
            resolved.extend(answer.map(|(tree, ids, blobs)| Resolved {
                repository,
                tree,
                ids,
                blobs,
            }));
        }
        Ok(resolved)
    }

    /// Adds to `snapshot` those of `entries` that are at each of `places`. `names` are theirs.
    fn fill(
        &self,
        git: &mut Git<'_>,
        snapshot: &mut Snapshot,
        names: &Names<'_>,
        entries: &[Entry],
        places: &[Place],
        blobs: &Arc<Blobs>,
    ) -> Result<(), Halt> {
        let (limit, mut sizes) = (self.query.walk.max_file_size, HashMap::new());
        if limit.is_some() {
            let files = entries.iter().filter(|entry| entry.kind == Kind::File);
            sizes = blobs::sizes(git, files.map(|entry| &entry.id))?;
        }
        for place in places {
            let mut found = names.at(place);
            if matches!(found[..], [(index, [])] if entries[index].is_submodule) {
                let why = "it is a submodule that is not checked out";
                git.notices.push(Notice::error(place.named.path_bytes(), why));
            }
            // A file may have taken the place of a directory that is listed as deleted, or the reverse.
            if found.iter().any(|(index, _)| entries[*index].kind == Kind::File) {
                found.retain(|(index, _)| entries[*index].kind != Kind::Special);
            }
            let blob = |(index, below): (usize, &[u8])| {
                let Entry { id, kind, .. } = &entries[index];
                let size = sizes.get(id).copied().unwrap_or_default();
                let is_too_large = limit.is_some_and(|limit| size > limit);
                let (path, id, blobs) = (below.to_vec(), id.clone(), blobs.clone());
                Blob { path, id, kind: *kind, size, is_too_large, blobs }
            };
            if !found.is_empty() {
                snapshot.insert(&place.named, found.into_iter().map(blob).collect());
            }
        }
        Ok(())
    }

    fn run(
        &self,
        snapshot: Snapshot,
        stored: StoredFiles,
        added: Option<Arc<AddedLines>>,
        sink: &mut dyn Sink,
    ) -> Result<Totals, Halt> {
        let mut roots = self.query.roots.clone();
        roots.retain(|root| root.path().is_some_and(|path| snapshot.has(path)));
        let source: Arc<dyn Source> = Arc::new(snapshot);
        pipeline::run(&Arc::new(self.plan.for_stored(stored, roots, added)), &source, None, sink)
    }
}

fn whole_index(git: &mut Git<'_>, tree: &WorkTree) -> Result<Vec<Entry>, Halt> {
    let mut entries = Vec::new();
    for item in tree.ls_files(git, &["--stage"])? {
        let ([mode, id, stage], name) = fields_of(&item)?;
        let has_conflict = stage != b"0";
        let mode = if has_conflict { b"000000" } else { mode };
        entries.push(Entry { has_conflict, ..Entry::new(mode, id, name.to_vec()) });
    }
    // A file with a conflict is there once for each of its versions.
    entries.dedup_by(|later, earlier| later.name == earlier.name);
    Ok(entries)
}

/// The files of the revision `name` at `places`, and perhaps others.
fn whole_revision(
    git: &mut Git<'_>,
    tree: &WorkTree,
    name: &OsStr,
    id: &str,
    places: &[Place],
) -> Result<Vec<Entry>, Halt> {
    let mut arguments =
        ["ls-tree", "-r", "-z", "--full-tree", id, "--"].map(OsString::from).to_vec();
    let paths: Vec<_> = places.iter().filter_map(|place| tree.name_of(&place.real)).collect();
    // `ls-tree` cannot allow for other spellings.
    let can_narrow = tree.folding == NameFolding::default() && paths.len() <= MAX_PATHSPECS;
    if can_narrow && !paths.iter().any(Vec::is_empty) {
        arguments
            .extend(paths.iter().map(|path| os_string([b":(top,literal)", &path[..]].concat())));
    }
    let items = match git.list(&arguments) {
        Err(Halt::Failed(error)) => {
            let advice = advice_if_partial(git)?;
            return Err(failure(format!("--rev: cannot list {name:?}: {error}{advice}")));
        }
        items => items?,
    };
    let entry = |item: Vec<u8>| {
        let ([mode, _, id], name) = fields_of(&item)?;
        Ok(Entry::new(mode, id, name.to_vec()))
    };
    items.into_iter().map(entry).collect()
}

/// The three fields of one item of a listing, and the name after them.
fn fields_of(item: &[u8]) -> Result<([&[u8]; 3], &[u8]), Halt> {
    let parse = || {
        let (head, name) = item.split_once_str("\t")?;
        let mut fields = head.split(|&byte| byte == b' ');
        Some(([fields.next()?, fields.next()?, fields.next()?], name))
    };
    parse().ok_or_else(|| unexpected(item).into())
}
