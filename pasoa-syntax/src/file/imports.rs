//! What a file's `use` lines say of a name. They are read only so that a `const` from elsewhere is
//! never taken for one of the standard library's.

use std::collections::HashMap;

use syn::UseTree;
use syn::ext::IdentExt;

/// No path into the standard library's numbers has more segments.
const MAX_SEGMENTS: usize = 4;

#[derive(Default)]
pub(super) struct Imports {
    /// The path that each name stands for.
    names: HashMap<String, Vec<String>>,
    /// Whether there is a `use std::f64::consts::*`.
    has_all_consts: bool,
}

impl Imports {
    pub(super) fn add(&mut self, tree: &UseTree, prefix: &[String]) {
        let path_to = |last: &syn::Ident| {
            let last = Some(last.unraw().to_string()).filter(|last| last != "self");
            prefix.iter().take(MAX_SEGMENTS).cloned().chain(last).collect::<Vec<_>>()
        };
        match tree {
            UseTree::Path(step) => self.add(&step.tree, &path_to(&step.ident)),
            UseTree::Group(group) => group.items.iter().for_each(|item| self.add(item, prefix)),
            UseTree::Glob(_) => self.has_all_consts |= without_std(prefix) == ["f64", "consts"],
            UseTree::Name(name) => {
                let path = path_to(&name.ident);
                self.names.extend(path.last().cloned().map(|name| (name, path)));
            }
            UseTree::Rename(rename) => {
                self.names.insert(rename.rename.unraw().to_string(), path_to(&rename.ident));
            }
        }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    /// The path as it would be written within `std`. `PI` and `consts` need no `use` line.
    pub(super) fn within_std(&self, path: &[String]) -> Vec<String> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let start: Vec<String> = match self.names.get(first) {
            Some(imported) => imported.clone(),
            None if first == "consts" => vec!["f64".into(), "consts".into()],
            None if rest.is_empty() && (self.has_all_consts || first == "PI") => {
                vec!["f64".into(), "consts".into(), first.clone()]
            }
            None => vec![first.clone()],
        };
        without_std(&[&start, rest].concat()).to_vec()
    }
}

fn without_std(path: &[String]) -> &[String] {
    match path {
        [root, rest @ ..] if root == "std" || root == "core" => rest,
        _ => path,
    }
}
