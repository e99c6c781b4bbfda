//! A hash of all that a model means. Comments, layout and the names of `let`s are no part of it.

use super::compiled::Compiled;
use super::likelihood::source::Source;
use super::space::axis::Axis;
use super::space::decision::DecisionProblem;
use super::space::step::Step;
use crate::backends::{Columns, Function};
use crate::graph::Digest;

/// Functions from outside can't be seen into, so the likelihood's `arguments` at a few allowed
/// designs stand for them.
fn add_evaluations(model: &Compiled, arguments: &Function, mut digest: Digest) -> Digest {
    let (theta, rows) = model.typical_inputs();
    let theta = model.dynamics.start(&theta);
    arguments.eval_each(&theta, &rows, &mut Columns::default(), |values| {
        digest = (0..values.width())
            .flat_map(|column| &values[column])
            .copied()
            .fold(digest, Digest::number);
    });
    digest
}

/// Adds the `model` to the `digest`. A likelihood that is written by hand can't be seen into.
pub(crate) fn add_model(model: &Compiled, mut digest: Digest) -> Digest {
    for field in [&model.quantities, &model.designs, &model.observations]
        .iter()
        .flat_map(|layout| &layout.fields)
    {
        digest = digest
            .text(&field.name)
            .text(&format!("{:?}", (field.kind, &field.shape, field.exchangeable, field.target)));
        digest = field.labels.iter().fold(digest, |digest, label| digest.text(label));
        let markers = [
            (field.circular, "circular"),
            (field.distinct, "distinct"),
            (field.given, "given"),
            (field.each, "each"),
        ];
        digest = markers
            .into_iter()
            .filter(|marker| marker.0)
            .fold(digest, |digest, marker| digest.text(marker.1));
    }
    digest = model.dynamics.add_to(digest);
    let mut outputs =
        [model.space.allowed.digests(), model.space.price.digests(), model.derived.digests()]
            .concat();
    for site in &model.prior.sites {
        digest = digest.text(&format!("{:?}", site.prior));
        outputs.extend(site.arguments.digests());
        // The last is our own test of their validity.
        outputs.pop();
    }
    let mut axes = model.space.axes.clone();
    outputs.extend(model.space.conditions.iter().flat_map(|own| own.digests()));
    if let Some(DecisionProblem { space, loss, .. }) = &model.decision {
        outputs.extend(
            space.conditions.iter().chain([&space.allowed, loss]).flat_map(|own| own.digests()),
        );
        axes.extend_from_slice(&space.axes);
    }
    for axis in &axes {
        digest = match *axis {
            Axis::Real { low, high, log }
            | Axis::Multiples { low, high, log, step: Step::WHOLE } => {
                digest.text(if log { "log range" } else { "range" }).number(low).number(high)
            }
            Axis::Multiples { .. } => digest.text(&format!("{axis:?}")),
            Axis::List(ref values) => {
                values.iter().copied().fold(digest.text("list"), Digest::number)
            }
        };
    }
    if let Source::Traced(likelihood) = &model.source {
        for site in &likelihood.sites {
            let form = match site.plain() {
                Some(only) => format!("{:?}", only.family),
                None => format!("{:?}", site.branches),
            };
            digest = digest.text(&form).word(site.censoring.is_some().into());
        }
        outputs.extend(likelihood.arguments.digests());
        if !model.functions.is_empty() {
            digest = add_evaluations(model, &likelihood.arguments, digest);
        }
    }
    outputs.into_iter().fold(digest, Digest::word)
}
