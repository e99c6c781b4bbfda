//! `models` and `describe`.

use serde_json::{Value, json};

use super::context::{Context, Entry};
use super::output::print;
use crate::error::Result;
use crate::report::{self, Table};

pub(super) fn list(entries: &[Entry<'_>], json: bool) -> Result<()> {
    let mut models = Vec::new();
    for entry in entries {
        let model = (entry.build)(&[])?;
        let name = if entry.name.is_empty() { &model.name } else { &entry.name };
        models.push((
            name.clone(),
            entry.experiments,
            model.doc.lines().next().unwrap_or_default().to_owned(),
        ));
    }
    if json {
        return print(models.iter().map(|(name, experiments, doc)| json!({"name": name, "experiments": experiments, "doc": doc})).collect::<Value>());
    }
    print(Table::new(
        &["model", "experiments", "about"],
        models.into_iter().map(|(name, experiments, doc)| vec![name, experiments.to_string(), doc]),
    ))
}

pub(super) fn describe(Context { model, shared, .. }: &Context<'_>) -> Result<()> {
    if shared.json {
        return print(model.describe());
    }
    print(report::description(model))
}
