//! `models` and `describe`.

use serde_json::{Value, json};

use super::context::{Context, Entry};
use super::output::print;
use crate::error::Result;
use crate::model::{Field, Kind, Layout};
use crate::report::Table;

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
    let fields = |layout: &Layout, link: &str| -> Vec<_> {
        layout.fields.iter().map(|field| (declaration(field, link), field.doc.clone())).collect()
    };
    let mut designs = fields(&model.designs, "in");
    designs.extend(
        model.space.requirements.iter().map(|rule| (format!("require({rule})"), String::new())),
    );
    designs.extend(model.space.cost.iter().map(|cost| (format!("cost({cost})"), String::new())));
    let sections = [
        (
            "Constants",
            model
                .constants
                .iter()
                .map(|c| (format!("{} = {}", c.name, c.value), c.doc.clone()))
                .collect(),
        ),
        ("Parameters", fields(&model.parameters, "~")),
        ("Designs", designs),
        ("Observations", fields(&model.observations, "~")),
        ("CSV header", vec![(model.columns().collect::<Vec<_>>().join(","), String::new())]),
    ];
    let mut text = format!("{}\n{}", model.name, model.doc).trim_end().to_owned();
    for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        text += &format!("\n\n{title}");
        for (line, doc) in lines {
            text += &format!("\n  {line}");
            text.extend(doc.lines().map(|doc| format!("\n      {doc}")));
        }
    }
    print(text)
}

fn declaration(field: &Field, link: &str) -> String {
    let scalar = match field.kind {
        Kind::Real => "f64",
        Kind::Integer => "i64",
        Kind::Boolean => "bool",
    };
    let ty =
        field.shape.iter().rev().fold(scalar.to_owned(), |item, len| format!("[{item}; {len}]"));
    let markers = [(field.exchangeable, "#[exchangeable] "), (field.target, "#[target] ")];
    let markers: String =
        markers.into_iter().filter(|marker| marker.0).map(|marker| marker.1).collect();
    format!("{markers}{}: {ty} {link} {}", field.name, field.definition)
}
