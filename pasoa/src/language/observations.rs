//! Runs an observation's declaration: its distributions, their modifiers and the `if`s between them.

use pasoa_syntax::tree::{self, Field, Modifier, Name};

use super::declarations::Argument;
use super::fault::Traced;
use super::formulas;
use super::trace::{Alternative, Observation};
use super::tracer::{Tracer, unchecked};
use crate::distributions::Family;
use crate::graph::Expr;

/// The alternatives of each site.
type Alternatives<'g> = Vec<Vec<Alternative<'g>>>;

impl<'m, 'g> Tracer<'m, 'g> {
    pub(super) fn observation(
        &mut self,
        field: &'m Field,
        source: &'m tree::Distribution,
    ) -> Traced<Observation<'m, 'g>> {
        let shape = self.shape(field)?;
        let sites = self.alternatives(field, &shape, source)?;
        Ok(Observation { field, shape, sites })
    }

    fn alternatives(
        &mut self,
        field: &'m Field,
        shape: &[usize],
        source: &'m tree::Distribution,
    ) -> Traced<Alternatives<'g>> {
        match source {
            tree::Distribution::Named { name, arguments } => {
                let sites = self.site_arguments(field, shape, name, arguments)?;
                sites.into_iter().map(|arguments| Ok(vec![named(name, arguments)?])).collect()
            }
            tree::Distribution::Modified { inner, modifier, arguments, .. } => {
                let mut sites = self.alternatives(field, shape, inner)?;
                let mut values = Vec::new();
                for argument in arguments {
                    values.push(Argument { value: self.eval(argument)?, rank: 0 });
                }
                let lined_up = self.line_up(field, shape, false, &values)?;
                for (site, arguments) in sites.iter_mut().zip(lined_up) {
                    self.budget.spend(site.len())?;
                    site.iter_mut().for_each(|each| each.modify(*modifier, &arguments));
                }
                Ok(sites)
            }
            tree::Distribution::If { condition, branches } => {
                let condition = self.scalar(condition)?;
                if let Some(known) = condition.value() {
                    return self.alternatives(field, shape, &branches[usize::from(known == 0.0)]);
                }
                let mut sites = self.branch(field, shape, condition, &branches[0])?;
                let others = self.branch(field, shape, condition.eq(0.0), &branches[1])?;
                sites.iter_mut().zip(others).for_each(|(site, other)| site.extend(other));
                Ok(sites)
            }
        }
    }

    fn branch(
        &mut self,
        field: &'m Field,
        shape: &[usize],
        condition: Expr<'g>,
        source: &'m tree::Distribution,
    ) -> Traced<Alternatives<'g>> {
        // Each branch has a density and a sampler of its own to build.
        self.shape(field)?;
        self.conditions.push(condition);
        let sites = self.alternatives(field, shape, source);
        self.conditions.pop();
        let mut sites = sites?;
        for alternative in sites.iter_mut().flatten() {
            alternative.condition = condition.and(alternative.condition);
        }
        Ok(sites)
    }
}

/// Some names in the language stand for another family.
fn named<'g>(name: &Name, arguments: Vec<Expr<'g>>) -> Traced<Alternative<'g>> {
    Ok(match name.text.as_str() {
        "OrderedLogistic" => {
            let chances = formulas::ordered_logistic(arguments[0], &arguments[1..]);
            Alternative::new(Family::Categorical, chances)
        }
        "TruncatedNormal" => Alternative {
            truncation: Some([arguments[2], arguments[3]]),
            ..Alternative::new(Family::Normal, arguments[..2].to_vec())
        },
        name => Alternative::new(Family::named(name).ok_or_else(unchecked)?, arguments),
    })
}

impl<'g> Alternative<'g> {
    fn new(family: Family, arguments: Vec<Expr<'g>>) -> Self {
        let condition = arguments[0].graph.constant(1.0);
        Self { condition, family, arguments, shift: None, truncation: None, censoring: None }
    }

    /// Any chain of modifiers comes to one shift, then one truncation, and then the censoring.
    fn modify(&mut self, modifier: Modifier, arguments: &[Expr<'g>]) {
        match modifier {
            Modifier::Shifted => {
                let by = arguments[0];
                self.shift = Some(self.shift.map_or(by, |earlier| earlier + by));
                self.truncation = self.truncation.map(|bounds| bounds.map(|bound| bound + by));
            }
            Modifier::Truncated => {
                let [low, high] = [arguments[0], arguments[1]];
                self.truncation = Some(match self.truncation {
                    Some([first, last]) => [first.max(low), last.min(high)],
                    None => [low, high],
                });
            }
            Modifier::Censored => self.censoring = Some([arguments[0], arguments[1]]),
        }
    }
}
