//! A model, as pasoa understands it.

use crate::model::{Compiled, Field, Kind, Layout};

pub(crate) fn description(model: &Compiled) -> String {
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
        (
            "Derived",
            model
                .derived_fields()
                .iter()
                .map(|field| (declaration(field, "="), field.doc.clone()))
                .collect(),
        ),
        (
            "State",
            model
                .dynamics
                .parts
                .iter()
                .map(|part| {
                    (
                        format!(
                            "{}: {}",
                            part.name,
                            if part.known { "known" } else { "depends on parameters" }
                        ),
                        String::new(),
                    )
                })
                .collect(),
        ),
        ("Designs", designs),
        ("Observations", fields(&model.observations, "~")),
        ("CSV header", vec![(model.csv_header(), String::new())]),
    ];
    let mut text = format!("{}\n{}", model.name, model.doc).trim_end().to_owned();
    for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        text += &format!("\n\n{title}");
        for (line, doc) in lines {
            text += &format!("\n  {line}");
            text.extend(doc.lines().map(|doc| format!("\n      {doc}")));
        }
    }
    text
}

fn declaration(field: &Field, link: &str) -> String {
    let scalar = match field.kind {
        Kind::Real => "f64",
        Kind::Integer => "i64",
        Kind::Boolean => "bool",
    };
    let ty =
        field.shape.iter().rev().fold(scalar.to_owned(), |item, len| format!("[{item}; {len}]"));
    let markers = [
        (field.exchangeable, "#[exchangeable] "),
        (field.target, "#[target] "),
        (field.circular, "#[circular] "),
        (field.distinct, "#[distinct] "),
        (field.given, "#[given] "),
    ];
    let markers: String =
        markers.into_iter().filter(|marker| marker.0).map(|marker| marker.1).collect();
    let labels: Vec<String> = field.labels.iter().map(|label| format!("{label:?}")).collect();
    let labels = if labels.is_empty() {
        String::new()
    } else {
        format!("#[labels({})] ", labels.join(", "))
    };
    format!("{markers}{labels}{}: {ty} {link} {}", field.name, field.definition)
}
