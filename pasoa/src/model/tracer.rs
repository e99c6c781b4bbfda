//! Records a model's declarations as generated code runs them once, on symbols.
//!
//! The macro has checked all that it can. What remains depends on the values of constants, and
//! becomes the first recorded error: tracing never panics.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::sync::Arc;

use serde::Serialize;

use super::joint_prior::JointPrior;
use super::language::Memory;
use super::likelihood::Site;
use super::prior_site::PriorSite;
use super::{
    Axis, Compiled, Definition, Domain, Element, Field, Kind, Layout, Likelihood, Sites, Source,
    Space, Value, roles,
};
use crate::backends::Function;
use crate::distributions::{Family, Prior, cholesky};
use crate::error::{Error, Result};
use crate::graph::{Expr, Graph, Id};

/// A model constant and its present value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Constant {
    pub(crate) name: &'static str,
    pub(crate) doc: &'static str,
    pub(crate) value: serde_json::Value,
}

impl Constant {
    /// Describes one constant.
    pub fn new<T: Element>(name: &'static str, doc: &'static str, value: &T) -> Self {
        let values = value.to_values();
        // JSON has no infinity, and unequal constants must stay unequal.
        let value = match values.iter().all(|value| value.is_finite()) {
            true => Field::of::<T>(name, doc, "").json(T::KIND, &values),
            false => format!("{values:?}").into(),
        };
        Self { name, doc, value }
    }
}

/// The definition that `body` declares. Each thread keeps its last one, so typed methods stay cheap.
pub fn trace(
    body: &dyn Fn(&Tracer),
    key: std::any::TypeId,
    name: &str,
    doc: &str,
    constants: Vec<Constant>,
) -> Result<Definition> {
    thread_local!(static LAST: RefCell<Option<(std::any::TypeId, Definition)>> = const { RefCell::new(None) });
    if let Some((_, known)) = LAST
        .with_borrow(Clone::clone)
        .filter(|(id, last)| *id == key && last.0.constants == constants)
    {
        return Ok(known);
    }
    let tracer = Tracer::default();
    body(&tracer);
    let integrates = tracer.integrates.get();
    let mut model = tracer.finish(name, doc, constants, None)?;
    if integrates {
        let tracer = Tracer { doubles_steps: true, ..Tracer::default() };
        body(&tracer);
        model.finer = Some(Arc::new(tracer.finish(name, doc, Vec::new(), None)?));
    }
    let definition = Definition(Arc::new(model));
    LAST.set(Some((key, definition.clone())));
    Ok(definition)
}

/// What generated code talks to.
#[derive(Default)]
pub struct Tracer {
    pub(super) graph: Graph,
    pub(super) memory: RefCell<Memory>,
    pub(super) error: RefCell<Option<Error>>,
    declared: RefCell<Declared>,
    /// Whether the model has called `rk4`, and whether that takes twice the steps it was given.
    pub(super) integrates: Cell<bool>,
    pub(super) doubles_steps: bool,
}

#[derive(Default)]
struct Declared {
    parameters: Layout,
    designs: Layout,
    observations: Layout,
    priors: Vec<PriorSite>,
    axes: Vec<Axis>,
    requirements: Vec<(String, Id)>,
    cost: Option<(String, Id)>,
    sites: Vec<Site>,
    arguments: Vec<Id>,
}

impl Tracer {
    /// Keeps the first error, and returns a value to carry on with.
    pub(super) fn fail(&self, message: String) -> Value {
        self.error.borrow_mut().get_or_insert(Error::Model(message));
        self.lift(&f64::NAN)
    }

    /// Lines each argument up with the field's sites. `ranks` holds the array depth that each
    /// argument has for one site, and `joint` says that a site spans the field's last index.
    fn spread(
        &self,
        field: &Field,
        joint: bool,
        arguments: &[Value],
        ranks: &[usize],
    ) -> Option<Vec<Vec<Expr<'_>>>> {
        let (outer, inner) =
            field.shape.split_at(field.shape.len().checked_sub(usize::from(joint))?);
        let mut sites = vec![Vec::new(); outer.iter().product()];
        for (&argument, &rank) in arguments.iter().zip(ranks) {
            let (shape, scalars) = self.flatten(argument);
            let (repeated, own) = shape.split_at(shape.len().checked_sub(rank)?);
            let size: usize = own.iter().product();
            let fits = outer.ends_with(repeated)
                && inner.iter().all(|len| own.iter().all(|own| own == len));
            if !fits || scalars.is_empty() || scalars.len() != shape.iter().product::<usize>() {
                return None;
            }
            sites
                .iter_mut()
                .zip(scalars.chunks(size).cycle())
                .for_each(|(site, part)| site.extend(part));
        }
        Some(sites)
    }

    fn misfit(&self, field: &Field) -> Value {
        self.fail(format!(
            "the arguments of `{}` don't fit its shape {:?}",
            field.name, field.shape
        ))
    }

    /// Declares a parameter.
    pub fn parameter(&self, field: Field, prior: Prior, arguments: &[Value]) -> Value {
        let ranks: &[usize] = match prior {
            Prior::Dirichlet | Prior::Categorical => &[1],
            Prior::MultivariateNormal => &[1, 2],
            _ => &[0; 4],
        };
        let Some(sites) = self.spread(&field, prior.is_joint(), arguments, ranks) else {
            return self.misfit(&field);
        };
        let size = field.shape.last().copied().filter(|_| prior.is_joint()).unwrap_or(1);
        if prior == Prior::Dirichlet && size < 2 {
            return self
                .fail(format!("`{}` is Dirichlet, so it needs at least 2 elements", field.name));
        }
        let mut declared = self.declared.borrow_mut();
        let (first, names) = (declared.parameters.len(), field.names());
        for (index, mut arguments) in sites.into_iter().enumerate() {
            if prior == Prior::MultivariateNormal {
                let covariance = arguments.split_off(size);
                arguments.extend(cholesky(&covariance, size));
            }
            let name = if prior.is_joint() { &field.name } else { &names[index] };
            let place = (&declared.priors[..], size);
            match PriorSite::new(name.clone(), prior, place, field.target, &arguments) {
                Ok(site) => declared.priors.push(site),
                Err(error) => return self.fail(error.to_string()),
            }
        }
        let value = self.nest(&field, &self.graph.lanes(first..first + field.len()));
        declared.parameters.push(field);
        value
    }

    /// Declares a design field. The ends of a range may be arrays, with a value for each element.
    pub fn design(&self, field: Field, domain: Domain, values: &[Value]) -> Value {
        let Some(sites) = self.spread(&field, false, values, &vec![0; values.len()]) else {
            return self.misfit(&field);
        };
        let mut declared = self.declared.borrow_mut();
        for site in sites {
            let numbers: Vec<f64> =
                site.iter().map(|value| value.value().unwrap_or(f64::NAN)).collect();
            match Axis::new(domain, field.kind != Kind::Real, &numbers) {
                Ok(axis) => declared.axes.push(axis),
                Err(fault) => {
                    return self.fail(format!(
                        "the design `{}` is given {numbers:?}, but {fault}",
                        field.name
                    ));
                }
            }
        }
        let first = declared.designs.len();
        let value = self.nest(&field, &self.graph.shared(first..first + field.len()));
        declared.designs.push(field);
        value
    }

    /// Declares a `require(...)` line.
    pub fn require(&self, text: &str, condition: Value) {
        self.declared.borrow_mut().requirements.push((text.to_owned(), self.scalar(condition).id));
    }

    /// Declares the `cost(...)` line.
    pub fn cost(&self, text: &str, cost: Value) {
        self.declared.borrow_mut().cost = Some((text.to_owned(), self.scalar(cost).id));
    }

    /// Declares an observation. `bounds` is empty, or holds the censoring bounds.
    pub fn observe(&self, field: Field, family: Family, arguments: &[Value], bounds: &[Value]) {
        let all = [arguments, bounds].concat();
        let Some(sites) =
            self.spread(&field, false, &all, &[usize::from(family == Family::Categorical); 5])
        else {
            self.misfit(&field);
            return;
        };
        let mut declared = self.declared.borrow_mut();
        for values in sites {
            let start = declared.arguments.len();
            let site = Site {
                family,
                arguments: 0..values.len() - bounds.len(),
                censored: !bounds.is_empty(),
            };
            if site.observed(&values).valid().value() == Some(0.0) {
                let shown: Vec<String> = values
                    .iter()
                    .map(|x| x.value().map_or("...".into(), |x| crate::text::significant(x, 4)))
                    .collect();
                let order =
                    if site.censored { ", and its low bound below its high one" } else { "" };
                self.fail(format!(
                    "`{}` is {family:?}({}), but it needs {}{order}",
                    field.name,
                    shown.join(", "),
                    family.rule()
                ));
            }
            declared.sites.push(Site { arguments: start..start + site.arguments.end, ..site });
            declared.arguments.extend(values.iter().map(|value| value.id));
        }
        declared.observations.push(field);
    }

    pub(super) fn declare_observation(&self, field: Field) {
        self.declared.borrow_mut().observations.push(field);
    }

    pub(super) fn finish(
        self,
        name: &str,
        doc: &str,
        constants: Vec<Constant>,
        own: Option<Arc<dyn Likelihood>>,
    ) -> Result<Compiled> {
        let Self { graph, error, declared, .. } = self;
        error.into_inner().map_or(Ok(()), Err)?;
        let Declared {
            parameters,
            designs,
            observations,
            priors,
            axes,
            requirements,
            cost,
            sites,
            arguments,
        } = declared.into_inner();
        check_names(&[&parameters, &designs, &observations])?;
        let widths = [parameters.len(), designs.len()];
        let of_design = |output: Expr<'_>| Function::new(&graph, 0, widths[1], &[output]);
        let space = Space {
            axes,
            allowed: of_design(graph.all(requirements.iter().map(|&(_, id)| graph.at(id)))),
            price: of_design(cost.as_ref().map_or(graph.constant(1.0), |&(_, id)| graph.at(id))),
            requirements: requirements.into_iter().map(|(text, _)| text).collect(),
            cost: cost.map(|(text, _)| text),
        };
        let source = match own {
            Some(own) => Source::ByHand(own),
            None => {
                let outputs: Vec<_> = arguments.iter().map(|&id| graph.at(id)).collect();
                Source::Traced(Box::new(Sites::new(
                    sites,
                    Function::new(&graph, widths[0], widths[1], &outputs),
                    widths,
                )))
            }
        };
        let coordinates = roles::coordinates(&priors, &source);
        let prior = JointPrior::new(priors, &coordinates);
        Ok(Compiled {
            name: name.to_owned(),
            doc: doc.to_owned(),
            constants,
            parameters,
            designs,
            observations,
            prior,
            space,
            source,
            finer: None,
        })
    }
}

fn check_names(layouts: &[&Layout; 3]) -> Result<()> {
    let mut seen = HashSet::new();
    for (layout, what) in layouts.iter().zip(["parameter", "design field", "observation"]) {
        if layout.len() == 0 {
            return Err(Error::Model(format!("a model needs at least one {what}")));
        }
        if let Some(field) =
            layout.fields.iter().find(|field| field.len() == 0 || !seen.insert(&field.name))
        {
            return Err(Error::Model(format!(
                "`{}` is an empty array, or is declared twice",
                field.name
            )));
        }
    }
    Ok(())
}
