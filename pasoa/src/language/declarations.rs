//! Runs a model's lines, and collects what they declare.
//!
//! Parameters become the graph's lanes, and designs its shared inputs, each in the order declared.

use pasoa_syntax::catalog::DISTRIBUTIONS;
use pasoa_syntax::tree::{self, Domain, Field, Formula, Line, Role, Scalar};

use super::budget::Budget;
use super::fault::{Fault, Traced};
use super::formulas;
use super::trace::{Choice, Declaration, Derived, Distribution, Trace};
use super::tracer::{Given, Rule, Slot, Steps, Tracer, unchecked};
use super::value::{Flat, Value};
use crate::distributions::{Family, Observed, Prior, Reading};
use crate::graph::{Expr, Graph};

/// A site's density, sampler and transform take about this many steps to build.
const SITE_WORK: usize = 256;

/// A value, and how many of its array levels belong to one site.
struct Argument<'g> {
    value: Value<'g>,
    rank: usize,
}

pub(crate) fn trace<'m, 'g>(
    graph: &'g Graph,
    given: Given<'m>,
    steps: Steps,
    budget: &'m Budget,
) -> Traced<Trace<'m, 'g>> {
    let mut tracer = Tracer::new(graph, given, steps, budget);
    let mut trace = Trace::default();
    let model = &given.checked.model;
    let mut lanes = 0;
    for role in Role::ALL {
        let mut declared = 0;
        for line in model.lines(role) {
            let declaration = match line {
                Line::Random(field, source) => tracer
                    .random(field, source, role)
                    .map_err(|fault| fault.at(field.name.place))?,
                Line::Design(field, domain) => {
                    tracer.design(field, domain).map_err(|fault| fault.at(field.name.place))?
                }
                Line::Statement(statement) => {
                    tracer.statement(statement)?;
                    continue;
                }
                Line::Derived(source) => {
                    trace.derived.push(
                        tracer
                            .derived(source)
                            .map_err(|fault| fault.at(source.binding.name.place))?,
                    );
                    continue;
                }
                Line::Choice(field, source) => {
                    let choices = tracer.choices(field, source, lanes + trace.choices.len());
                    let (shape, choices) = choices.map_err(|fault| fault.at(field.name.place))?;
                    trace.unobserved.push((field, shape));
                    trace.choices.extend(choices);
                    continue;
                }
                Line::Cost(cost) => {
                    trace.cost = Some(tracer.rule(cost)?);
                    continue;
                }
            };
            declared = tracer.bind_inputs(&declaration, role, declared);
            trace.declarations.push(declaration);
        }
        if role == Role::Parameter {
            trace.state = tracer.start_state(model, declared)?;
            lanes = declared + trace.state.len();
        }
    }
    tracer.update_state(model, lanes + trace.choices.len(), &mut trace)?;
    let requirements = tracer.requirements.into_iter().map(|(_, rule)| rule).collect();
    Ok(Trace { requirements, integrates: tracer.integrates, ..trace })
}

impl<'m, 'g> Tracer<'m, 'g> {
    fn rule(&mut self, formula: &'m Formula) -> Traced<Rule<'m, 'g>> {
        Ok(Rule { text: &formula.text, value: self.scalar(&formula.value)? })
    }

    fn derived(&mut self, source: &'m tree::Derived) -> Traced<Derived<'m, 'g>> {
        let place = source.binding.name.place;
        self.declare(&source.binding)?;
        let Some(Slot::Value(value)) = self.slots.get(&place) else { return Err(unchecked()) };
        let Flat { shape, scalars } = value.flatten(self.budget)?;
        if scalars.is_empty() {
            return Err(Fault::new(format!("`{}` is an empty array", source.binding.name.text)));
        }
        self.budget.spend(scalars.len().saturating_mul(SITE_WORK))?;
        let scalar = *self.facts.scalars.get(&place).ok_or_else(unchecked)?;
        Ok(Derived { source, scalar, shape, values: scalars })
    }

    /// Gives the field's name the lanes from `first` on. Returns its shape too.
    fn choices(
        &mut self,
        field: &'m Field,
        source: &'m tree::Distribution,
        first: usize,
    ) -> Traced<(Vec<usize>, Vec<Choice<'g>>)> {
        let role =
            if source.name.text == "DiscreteUniform" { Role::Parameter } else { Role::Observation };
        let declaration = self.random(field, source, role)?;
        let end = self.bind_inputs(&declaration, Role::Parameter, first);
        let choice = |(arguments, value): (&Vec<Expr<'g>>, Expr<'g>)| {
            let [first, last] = declaration.distribution.ends(arguments).ok_or_else(|| {
                Fault::new(format!(
                    "the values that `{}` can take must be fixed by constants",
                    field.name.text
                ))
            })?;
            let ln_chance = match declaration.distribution {
                Distribution::Observed { family, .. } => {
                    Observed { family, arguments, bounds: None }.ln_density(value, Reading::Exact)
                }
                _ => Prior::DiscreteUniform.ln_density(&[value], arguments),
            };
            Ok(Choice { first, count: ((last - first) as usize).saturating_add(1), ln_chance })
        };
        let choices = declaration.sites.iter().zip(self.graph.lanes(first..end)).map(choice);
        Ok((declaration.shape.clone(), choices.collect::<Traced<_>>()?))
    }

    /// Gives the field's name the inputs from `first` on, and returns the next free one.
    pub(super) fn bind_inputs(
        &mut self,
        declaration: &Declaration<'m, 'g>,
        role: Role,
        first: usize,
    ) -> usize {
        let Declaration { field, shape, .. } = declaration;
        let end = first + shape.iter().product::<usize>();
        let inputs = match role {
            Role::Parameter => self.graph.lanes(first..end),
            Role::Design => self.graph.shared(first..end),
            Role::Observation => return end,
        };
        if field.ty.scalar != Scalar::Real {
            self.whole.extend(inputs.iter().map(|input| input.id));
        }
        self.bind(&field.name, Value::nested(shape, &inputs));
        end
    }

    fn random(
        &mut self,
        field: &'m Field,
        source: &'m tree::Distribution,
        role: Role,
    ) -> Traced<Declaration<'m, 'g>> {
        let name = &source.name.text;
        let entry = DISTRIBUTIONS.iter().find(|entry| entry.name == name).ok_or_else(unchecked)?;
        let mut arguments = Vec::new();
        for (value, (_, rule)) in source.arguments.iter().zip(entry.arguments) {
            arguments.push(Argument { value: self.eval(value)?, rank: rule.rank() });
        }
        for bound in source.censoring.iter().flat_map(|censoring| &censoring.bounds) {
            arguments.push(Argument { value: self.eval(bound)?, rank: 0 });
        }
        if name == "OrderedLogistic" {
            let categories =
                Distribution::Observed { family: Family::Categorical, censored: false };
            let mut declaration = self.declaration(field, categories, false, &arguments)?;
            for site in &mut declaration.sites {
                *site = formulas::ordered_logistic(site[0], &site[1..]);
            }
            return Ok(declaration);
        }
        let censored = source.censoring.is_some();
        let distribution = match role {
            Role::Parameter => Prior::named(name).map(Distribution::Prior),
            _ => Family::named(name).map(|family| Distribution::Observed { family, censored }),
        };
        self.declaration(field, distribution.ok_or_else(unchecked)?, entry.is_joint(), &arguments)
    }

    fn design(&mut self, field: &'m Field, domain: &'m Domain) -> Traced<Declaration<'m, 'g>> {
        let (distribution, values) = match domain {
            Domain::Range { ends, log, step } => {
                let values = ends.iter().chain(step.as_deref()).map(|part| self.eval(part));
                (
                    Distribution::Range { log: *log, has_step: step.is_some() },
                    values.collect::<Traced<_>>()?,
                )
            }
            Domain::List(values) => (Distribution::List, self.eval(values)?.items()?.to_vec()),
        };
        let arguments: Vec<_> =
            values.into_iter().map(|value| Argument { value, rank: 0 }).collect();
        self.declaration(field, distribution, false, &arguments)
    }

    /// Lines each argument up with the field's sites. A joint site spans the field's last index.
    fn declaration(
        &mut self,
        field: &'m Field,
        distribution: Distribution,
        is_joint: bool,
        arguments: &[Argument<'g>],
    ) -> Traced<Declaration<'m, 'g>> {
        let shape = self.shape(field)?;
        let misfit = || {
            Fault::new(format!(
                "the arguments of `{}` don't fit its shape {shape:?}",
                field.name.text
            ))
        };
        let (outer, inner) = shape.split_at(shape.len() - usize::from(is_joint));
        let mut sites = vec![Vec::new(); outer.iter().product()];
        for argument in arguments {
            let flat = argument.value.flatten(self.budget)?;
            let levels = flat.shape.len().checked_sub(argument.rank).ok_or_else(misfit)?;
            let (repeated, own) = flat.shape.split_at(levels);
            let spans_site = inner.iter().all(|len| own.iter().all(|own| own == len));
            if !outer.ends_with(repeated) || !spans_site || flat.scalars.is_empty() {
                return Err(misfit());
            }
            let size: usize = own.iter().product();
            self.budget.spend(size.saturating_mul(sites.len()))?;
            for (site, part) in sites.iter_mut().zip(flat.scalars.chunks(size).cycle()) {
                site.extend(part);
            }
        }
        Ok(Declaration { field, shape, distribution, sites })
    }

    fn shape(&mut self, field: &Field) -> Traced<Vec<usize>> {
        let shape = field.ty.lengths.iter().map(|&length| self.length(length));
        let shape = shape.collect::<Traced<Vec<usize>>>()?;
        if shape.contains(&0) {
            return Err(Fault::new(format!("`{}` is an empty array", field.name.text)));
        }
        self.budget.spend(shape.iter().copied().fold(SITE_WORK, usize::saturating_mul))?;
        Ok(shape)
    }
}
