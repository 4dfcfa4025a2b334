//! The rules for imports that `docs/architecture.md` gives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use regex_automata::meta::Regex;

/// Each may import only from those before it.
const LAYERS: [&str; 18] = [
    "halt", "platform", "literal", "pattern", "source", "walk", "scan", "outline", "output",
    "pipeline", "mirror", "daemon", "session", "replace", "flags", "services", "cli", "search",
];

/// The Rust files of one layer, with their code but not their comments.
fn sources(layer: &str) -> Vec<(PathBuf, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer);
    let root = if folder.is_dir() { folder } else { folder.with_extension("rs") };
    let mut sources = Vec::new();
    for entry in walkdir::WalkDir::new(root) {
        let path = entry.unwrap().into_path();
        if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            sources.push((path, code.collect::<Vec<_>>().join("\n")));
        }
    }
    assert!(!sources.is_empty(), "{layer}");
    sources
}

/// The names that follow `prefix::` in `code`.
fn names_after<'a>(prefix: &str, code: &'a str) -> BTreeSet<&'a str> {
    let regex = Regex::new(&format!(r"\b{prefix}::[a-z_0-9]+")).unwrap();
    regex
        .find_iter(code)
        .map(|found| &code[found.start() + prefix.len() + 2..found.end()])
        .collect()
}

#[test]
fn a_folder_imports_only_from_those_above_it() {
    for (index, layer) in LAYERS.iter().enumerate() {
        for (path, code) in sources(layer) {
            for imported in names_after("crate", &code) {
                assert!(LAYERS[..=index].contains(&imported), "{path:?} imports {imported}");
            }
        }
    }
}

#[test]
fn only_platform_names_the_operating_system() {
    for layer in LAYERS.into_iter().filter(|&layer| layer != "platform") {
        for (path, code) in sources(layer) {
            for name in ["libc::", "rustix::", "windows_sys", "std::os::", "target_os", "cfg(unix"]
            {
                assert!(!code.contains(name), "{path:?} names {name}");
            }
        }
    }
}

#[test]
fn the_files_of_a_folder_do_not_import_each_other_in_circles() {
    for layer in LAYERS {
        let sources = sources(layer);
        let mut imports = BTreeMap::new();
        for (path, code) in &sources {
            let name = path.file_stem().unwrap().to_str().unwrap();
            if path.parent().unwrap().ends_with(layer) && name != "mod" {
                let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
                imports.insert(name, names_after("super", product));
            }
        }
        // Take away the files that import none of the rest, until only circles are left.
        while let Some(&name) = imports
            .keys()
            .find(|name| imports[*name].iter().all(|other| !imports.contains_key(other)))
        {
            imports.remove(name);
        }
        assert!(imports.is_empty(), "{layer}: {imports:?}");
    }
}
