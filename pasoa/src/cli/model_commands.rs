//! `models` and `describe`.

use serde::Serialize;
use serde_json::json;

use super::context::{Context, Entry};
use super::output::print;
use crate::error::Result;
use crate::report::{self, Table};

#[derive(Serialize)]
struct Listed {
    name: String,
    experiments: usize,
    doc: String,
}

pub(super) fn list(entries: &[Entry<'_>], json: bool) -> Result<()> {
    let mut models = Vec::new();
    for entry in entries {
        let model = (entry.build)(&[])?;
        let name = if entry.name.is_empty() { &model.name } else { &entry.name };
        let doc = model.doc.lines().next().unwrap_or_default().to_owned();
        models.push(Listed { name: name.clone(), experiments: entry.experiments, doc });
    }
    if json {
        return print(json!(models));
    }
    let row = |Listed { name, experiments, doc }| vec![name, experiments.to_string(), doc];
    print(Table::new(&["model", "experiments", "about"], models.into_iter().map(row)))
}

pub(super) fn describe(Context { model, shared, .. }: &Context<'_>) -> Result<()> {
    if shared.json {
        return print(model.describe());
    }
    print(report::description(model))
}
