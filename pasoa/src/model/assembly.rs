//! Puts a model together from its declarations, and refuses those that can't be valid.

use std::collections::HashSet;
use std::sync::Arc;

use super::compiled::{Compiled, Constant};
use super::joint_prior::JointPrior;
use super::layout::{Field, Kind, Layout};
use super::likelihood::{Likelihood, Site, Sites, Source};
use super::prior_site::PriorSite;
use super::roles;
use super::row_density::RowDensities;
use super::space::{Axis, Domain, Space};
use crate::backends::Function;
use crate::distributions::{Family, Prior, cholesky};
use crate::error::{Error, Result};
use crate::graph::{Expr, Graph, Id};
use crate::language::Rule;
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
}

/// What a model has besides its fields.
#[derive(Default)]
pub(super) struct Rest<'m, 'g> {
    pub(super) name: String,
    pub(super) doc: String,
    pub(super) constants: Vec<Constant>,
    pub(super) requirements: Vec<Rule<'m, 'g>>,
    pub(super) cost: Option<Rule<'m, 'g>>,
    /// It takes the place of the observations' sites.
    pub(super) by_hand: Option<Arc<dyn Likelihood>>,
}

impl Assembly {
    /// `sites` has the arguments of each scalar, or of each vector that is drawn jointly.
    pub(super) fn parameter(
        &mut self,
        field: Field,
        prior: Prior,
        sites: Vec<Vec<Expr<'_>>>,
    ) -> Result<()> {
        let size = field.len() / sites.len();
        if prior == Prior::Dirichlet && size < 2 {
            return Err(Error::Model(format!(
                "`{}` is Dirichlet, so it needs at least 2 elements",
                field.name
            )));
        }
        for (mut arguments, scalar_name) in sites.into_iter().zip(field.names()) {
            if prior == Prior::MultivariateNormal {
                let covariance = arguments.split_off(size);
                arguments.extend(cholesky(&covariance, size));
            }
            let name = if prior.is_joint() { field.name.clone() } else { scalar_name };
            let site = PriorSite::new(name, prior, (&self.priors, size), field.target, &arguments)?;
            self.priors.push(site);
        }
        self.parameters.push(field);
        Ok(())
    }

    pub(super) fn design(
        &mut self,
        field: Field,
        domain: Domain,
        sites: &[Vec<Expr<'_>>],
    ) -> Result<()> {
        for site in sites {
            let numbers: Vec<f64> =
                site.iter().map(|value| value.value().unwrap_or(f64::NAN)).collect();
            let axis = Axis::new(domain, field.kind != Kind::Real, &numbers).map_err(|fault| {
                Error::Model(format!(
                    "the design `{}` is given {numbers:?}, but {fault}",
                    field.name
                ))
            })?;
            self.axes.push(axis);
        }
        self.designs.push(field);
        Ok(())
    }

    /// If it is `censored`, each site's two bounds follow its arguments.
    pub(super) fn observation(
        &mut self,
        field: Field,
        family: Family,
        censored: bool,
        sites: &[Vec<Expr<'_>>],
    ) -> Result<()> {
        for values in sites {
            let count = values.len() - if censored { 2 } else { 0 };
            let site = Site { family, arguments: 0..count, censored };
            if site.observed(values).valid().value() == Some(0.0) {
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
        let Self { parameters, designs, observations, priors, axes, sites, arguments } = self;
        let Rest { name, doc, constants, requirements, cost, by_hand } = rest;
        check_names([&parameters, &designs, &observations])?;
        let of_design = |output: Expr<'_>| Function::new(graph, 0, designs.len(), &[output]);
        let space = Space {
            axes,
            margins: Default::default(),
            allowed_points: Default::default(),
            allowed: of_design(graph.all(requirements.iter().map(|rule| rule.value))),
            price: of_design(cost.as_ref().map_or(graph.constant(1.0), |rule| rule.value)),
            requirements: requirements.iter().map(|rule| rule.text.to_owned()).collect(),
            cost: cost.map(|rule| rule.text.to_owned()),
        };
        let source = by_hand.map(Source::ByHand).unwrap_or_else(|| {
            let outputs: Vec<_> = arguments.iter().map(|&id| graph.at(id)).collect();
            let arguments = Function::new(graph, parameters.len(), designs.len(), &outputs);
            Source::Traced(Box::new(Sites::new(
                sites,
                arguments,
                [parameters.len(), designs.len()],
            )))
        });
        let coordinates = roles::coordinates(&priors, &source);
        let prior = JointPrior::new(priors, &coordinates);
        let densities = RowDensities::default();
        Ok(Compiled {
            name,
            doc,
            constants,
            parameters,
            designs,
            observations,
            prior,
            space,
            source,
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
