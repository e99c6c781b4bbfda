//! The library's imports point one way, and its features switch whole modules.

use std::path::{Path, PathBuf};

/// Each may import only those before it.
const LAYERS: [&str; 25] = [
    "text",
    "rng",
    "choice",
    "encoding",
    "debug_build",
    "mistake",
    "error",
    "warning",
    "threads",
    "files",
    "math",
    "graph",
    "backends",
    "settings",
    "distributions",
    "language",
    "model",
    "posterior",
    "design",
    "experiment",
    "notebook",
    "report",
    "study",
    "protocol",
    "bindings",
];
/// These import any layer, and nothing imports them.
const FRONTS: [&str; 3] = ["api", "cli", "inner_loops"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn imports_point_one_way() {
    let root = pasoa_tests::in_repository("pasoa/src");
    let order = [&LAYERS[..], &FRONTS].concat();
    for path in sources(&root)
        .iter()
        .filter(|path| !path.ends_with("lib.rs") && !path.ends_with("tests.rs"))
    {
        let top = path.strip_prefix(&root).unwrap().with_extension("");
        let top = top.iter().next().unwrap();
        let level = order
            .iter()
            .position(|layer| top == *layer)
            .unwrap_or_else(|| panic!("{top:?} has no place"));
        let text = std::fs::read_to_string(path).unwrap();
        assert!(!text.contains(r#"feature = "cli""#), "{path:?}");
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for rest in code.split("crate::").skip(1) {
            let end = if rest.starts_with('{') {
                rest.find('}')
            } else {
                rest.find(|c: char| !c.is_alphanumeric() && c != '_')
            };
            for name in rest[..end.unwrap()].split(['{', ',']).map(str::trim) {
                assert!(
                    name == top || !order[level.min(LAYERS.len())..].contains(&name),
                    "{path:?} imports {name}"
                );
            }
        }
    }
}
