//! Puts a model together from its declarations, and refuses those that can't be valid.

use std::collections::HashSet;
use std::sync::Arc;

use super::axis::{Axis, Domain};
use super::choices;
use super::compiled::{Compiled, Constant};
use super::dynamics::Dynamics;
use super::field::{Field, Kind};
use super::joint_prior::JointPrior;
use super::labels::Values;
use super::layout::Layout;
use super::likelihood::{Likelihood, Source};
use super::prior_site::PriorSite;
use super::roles;
use super::row_density::RowDensities;
use super::site::Site;
use super::sites::Sites;
use super::space::Space;
use super::ties::Ties;
use super::wiring::{Widths, Wiring};
use crate::backends::Function;
use crate::distributions::{Family, Prior, cholesky};
use crate::error::{Error, Result};
use crate::graph::{Expr, Graph, Id};
use crate::language::{Carried, Choice, Rule};
use crate::text::significant;

#[derive(Default)]
pub(super) struct Assembly {
    parameters: Layout,
    designs: Layout,
    observations: Layout,
    priors: Vec<PriorSite>,
    axes: Vec<Axis>,
    sites: Vec<Site>,
    /// Those of all `sites`, one after another.
    arguments: Vec<Id>,
    /// Whether a target is derived. Moves can't hold such a one, so then they hold none.
    pub(super) has_derived_target: bool,
}

/// What a model has besides its fields.
#[derive(Default)]
pub(super) struct Rest<'m, 'g> {
    pub(super) name: String,
    pub(super) doc: String,
    pub(super) constants: Vec<Constant>,
    pub(super) requirements: Vec<Rule<'m, 'g>>,
    pub(super) cost: Option<Rule<'m, 'g>>,
    pub(super) state: Vec<Carried<'m, 'g>>,
    pub(super) choices: Vec<Choice<'g>>,
    /// The fields that those are the scalars of.
    pub(super) unobserved: Vec<Field>,
    /// The derived quantities, each with its values.
    pub(super) derived: Vec<(Field, Vec<Expr<'g>>)>,
    /// It takes the place of the observations' sites.
    pub(super) by_hand: Option<Arc<dyn Likelihood>>,
}

impl Assembly {
    /// `sites` has the arguments of each scalar, or of each vector that is drawn jointly.
    pub(super) fn parameter(
        &mut self,
        mut field: Field,
        prior: Prior,
        sites: Vec<Vec<Expr<'_>>>,
    ) -> Result<()> {
        field.circular |= prior == Prior::VonMises;
        let size = field.len() / sites.len();
        if prior == Prior::Dirichlet && size < 2 {
            return Err(Error::Model(format!(
                "`{}` is Dirichlet, so it needs at least 2 elements",
                field.name
            )));
        }
        let held = Field { target: field.target && !self.has_derived_target, ..field.clone() };
        for (mut arguments, scalar_name) in sites.into_iter().zip(field.names()) {
            if prior == Prior::MultivariateNormal {
                let covariance = arguments.split_off(size);
                arguments.extend(cholesky(&covariance, size));
            }
            let name = if prior.is_joint() { field.name.clone() } else { scalar_name };
            let site = PriorSite::new(name, prior, (&self.priors, size), &held, &arguments)?;
            self.priors.push(site);
        }
        self.parameters.push(field);
        Ok(())
    }

    /// If it `has_step`, that is each site's last value.
    pub(super) fn design(
        &mut self,
        field: Field,
        domain: Domain,
        has_step: bool,
        sites: &[Vec<Expr<'_>>],
    ) -> Result<()> {
        for site in sites {
            let numbers: Vec<f64> =
                site.iter().map(|value| value.value().unwrap_or(f64::NAN)).collect();
            let (ends, step) = numbers.split_at(numbers.len() - usize::from(has_step));
            let plain = Axis::new(domain, field.kind != Kind::Real, ends);
            let axis = plain
                .and_then(|axis| step.iter().copied().try_fold(axis, Axis::in_steps))
                .map_err(|fault| {
                Error::Model(format!(
                    "the design `{}` is given {numbers:?}, but {fault}",
                    field.name
                ))
            })?;
            self.axes.push(axis);
        }
        let values = self.axes[self.designs.len()..].iter().map(|axis| match field.kind {
            Kind::Boolean => Some(Values::between([0.0, 1.0])),
            _ => Some(Values::of(axis)),
        });
        self.designs.push(field.clone().labelled(values)?);
        Ok(())
    }

    /// If it is `censored`, each site's two bounds follow its arguments.
    pub(super) fn observation(
        &mut self,
        mut field: Field,
        family: Family,
        censored: bool,
        sites: &[Vec<Expr<'_>>],
    ) -> Result<()> {
        field.circular = family == Family::VonMises;
        let size = field.len() / sites.len();
        for values in sites {
            let count = values.len() - if censored { 2 } else { 0 };
            let first = self.sites.last().map_or(0, |site| site.values.end);
            let site = Site { family, arguments: 0..count, censored, values: first..first + size };
            let is_nan = |entry: &Expr<'_>| entry.value().is_some_and(f64::is_nan);
            let has_no_factor = family == Family::MultivariateNormal
                && cholesky(&values[size..], size).iter().any(is_nan);
            if has_no_factor || site.observed(values).valid().value() == Some(0.0) {
                return Err(never_valid(&field, &site, values));
            }
            let start = self.arguments.len();
            self.sites.push(Site { arguments: start..start + count, ..site });
            self.arguments.extend(values.iter().map(|value| value.id));
        }
        self.observations.push(field);
        Ok(())
    }

    pub(super) fn observation_by_hand(&mut self, field: Field) {
        self.observations.push(field);
    }

    pub(super) fn finish<'g>(self, graph: &'g Graph, rest: Rest<'_, 'g>) -> Result<Compiled> {
        let Self { parameters, designs, observations, priors, axes, sites, arguments, .. } = self;
        let Rest {
            name,
            doc,
            constants,
            requirements,
            cost,
            state,
            choices,
            unobserved,
            derived,
            by_hand,
        } = rest;
        check_names([&parameters, &designs, &observations])?;
        let mut quantities = parameters.clone();
        let mut values = Vec::new();
        for (field, own) in derived {
            quantities.push(field);
            values.extend(own);
        }
        let derived = Function::new(graph, parameters.len(), 0, &values);
        let widths = Widths {
            parameters: parameters.len(),
            designs: designs.len(),
            choices: choices.len(),
            observations: observations.len(),
        };
        let wiring = Wiring::new(graph, &state, widths);
        let dynamics = Arc::new(Dynamics::new(graph, &state, &wiring)?);
        let space = Space::new(graph, axes, &requirements, cost, &wiring);
        let source = match by_hand {
            Some(own) => Source::ByHand(own),
            None => {
                let arguments: Vec<_> = arguments.iter().map(|&id| graph.at(id)).collect();
                let (arguments, components) = choices::enumerate(&choices, &arguments, &wiring)?;
                Source::Traced(Box::new(checked_totals(
                    Sites::new(sites, arguments, components),
                    &observations,
                )?))
            }
        };
        let ties = Ties::new(&source, &space, &dynamics);
        let coordinates = roles::coordinates(&priors, &source);
        let prior = JointPrior::new(priors, &coordinates);
        let densities = RowDensities::default();
        Ok(Compiled {
            name,
            doc,
            constants,
            parameters,
            quantities,
            derived,
            designs,
            unobserved,
            observations,
            prior,
            space,
            source,
            dynamics,
            ties,
            densities,
            finer: None,
        })
    }
}

fn never_valid(field: &Field, site: &Site, values: &[Expr<'_>]) -> Error {
    let show = |x: &Expr<'_>| x.value().map_or("...".into(), |x| significant(x, 4));
    let shown = values.iter().map(show).collect::<Vec<_>>().join(", ");
    let order = if site.censored { ", and its low bound below its high one" } else { "" };
    let family = site.family;
    Error::Model(format!(
        "`{}` is {family:?}({shown}), but it needs {}{order}",
        field.name,
        family.rule()
    ))
}

/// Counts show their total, so it can't be unknown.
fn checked_totals(traced: Sites, observations: &Layout) -> Result<Sites> {
    let is_unknown =
        |site: &&Site| site.family == Family::Multinomial && traced.varies[site.arguments.start];
    match traced.sites.iter().find(is_unknown) {
        Some(site) => Err(Error::Model(format!(
            "`{}` is Multinomial, so its `n` must be made of constants and designs",
            observations.names[site.values.start]
        ))),
        None => Ok(traced),
    }
}

fn check_names(layouts: [&Layout; 3]) -> Result<()> {
    let mut seen = HashSet::new();
    for (layout, what) in layouts.iter().zip(["parameter", "design field", "observation"]) {
        if layout.len() == 0 {
            return Err(Error::Model(format!("a model needs at least one {what}")));
        }
        if let Some(field) = layout.fields.iter().find(|field| !seen.insert(&field.name)) {
            return Err(Error::Model(format!("`{}` is declared twice", field.name)));
        }
    }
    Ok(())
}
