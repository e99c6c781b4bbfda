//! Checks what follows a `~`: a distribution, its modifiers, and any `if` between several.

use super::checker::Checker;
use super::declaration::Argument;
use super::types::{Info, Ty};
use crate::catalog::{self, DISTRIBUTIONS, Rule, near_miss};
use crate::mistake::Mistake;
use crate::tokens::Place;
use crate::tree::{Distribution, Expr, Field, Kind, Modifier, Name, Role, Scalar};

/// The catalog's entry for each branch that names one.
fn entries(source: &Distribution) -> impl Iterator<Item = &'static catalog::Distribution> {
    let entry = |name: &Name| DISTRIBUTIONS.iter().find(|entry| entry.name == name.text);
    source.names().into_iter().filter_map(entry)
}

impl<'m> Checker<'m> {
    /// The result says what the distribution uses.
    pub(super) fn random(
        &mut self,
        field: &'m Field,
        source: &'m Distribution,
        role: Role,
    ) -> Info {
        let parts = match source {
            Distribution::Named { name, arguments } => self.named(field, name, arguments, role),
            Distribution::Modified { inner, modifier, place, arguments } => {
                let mut parts = vec![self.random(field, inner, role)];
                match misuse(*modifier, inner, arguments.len(), role) {
                    Some(mistake) => parts.push(self.report(*place, mistake)),
                    None => parts.extend(self.modifier(field, *modifier, arguments)),
                }
                parts
            }
            Distribution::If { condition, .. } if role != Role::Observation => {
                vec![self.report(condition.place, Mistake::BranchOutsideObservation)]
            }
            Distribution::If { condition, branches } => {
                let joint: Vec<bool> = entries(source).map(|entry| entry.is_joint()).collect();
                if joint.contains(&true) && joint.contains(&false) {
                    return self.report(condition.place, Mistake::UnlikeBranches);
                }
                let mut parts = vec![self.scalar(condition, Scalar::Bool)];
                parts.extend(branches.iter().map(|branch| self.random(field, branch, role)));
                parts
            }
        };
        Info::from(Ty::Nothing, &parts)
    }

    /// The catalog's entry, if the declaration names one and has its form.
    fn entry(
        &self,
        field: &'m Field,
        source: &'m Name,
        given: usize,
        role: Role,
    ) -> Result<&'static catalog::Distribution, (Place, Mistake<'m>)> {
        let name = &source.text;
        let place = source.place;
        let choices =
            DISTRIBUTIONS.iter().filter(|entry| entry.serves(role)).map(|entry| entry.name);
        let Some(entry) = DISTRIBUTIONS.iter().find(|entry| entry.name == name) else {
            let near = near_miss(name, choices.clone());
            let choices = choices.collect::<Vec<_>>().join(", ");
            return Err((place, Mistake::Lacking { what: "distribution", name, near, choices }));
        };
        if !entry.serves(role) {
            let choices = choices.collect::<Vec<_>>().join(", ");
            return Err((place, Mistake::WrongRole { name, role, choices }));
        }
        let wanted = entry.arguments.len();
        if wanted != given {
            return Err((place, Mistake::ArgumentCount { usage: entry.usage(), wanted, given }));
        }
        if field.ty.scalar != entry.draws || (entry.is_joint() && field.ty.lengths.is_empty()) {
            let wanted = match entry.draws {
                Scalar::Integer if entry.is_joint() => "an array such as `[i64; 3]`",
                _ if entry.is_joint() => "an array such as `[f64; 3]`",
                Scalar::Real => "`f64`",
                Scalar::Integer => "`i64`",
                Scalar::Bool => "`bool`",
            };
            let mistake = Mistake::WrongType { name: &field.name.text, distribution: name, wanted };
            return Err((field.ty.place, mistake));
        }
        Ok(entry)
    }

    fn named(
        &mut self,
        field: &'m Field,
        name: &'m Name,
        arguments: &'m [Expr],
        role: Role,
    ) -> Vec<Info> {
        let entry = match self.entry(field, name, arguments.len(), role) {
            Ok(entry) => entry,
            Err((place, mistake)) => return vec![self.report(place, mistake)],
        };
        let mut parts = Vec::new();
        for (value, &(name, rule)) in arguments.iter().zip(entry.arguments) {
            let info =
                self.argument(field, &Argument { value, name, rule, is_joint: entry.is_joint() });
            let literals =
                info.literal().map(|literal| vec![literal]).or_else(|| self.literals(value));
            if let Some(rule) = literals.and_then(|literals| rule.broken_by(&literals)) {
                self.report(
                    value.place,
                    Mistake::BadLiteral { argument: name, distribution: entry.name, rule },
                );
            }
            parts.push(info);
        }
        if let ([.., ("high", _)], [.., high]) = (entry.arguments, arguments) {
            self.ordered(&parts[parts.len() - 2..], entry.draws, high.place);
        }
        parts
    }

    fn modifier(&mut self, field: &Field, modifier: Modifier, arguments: &'m [Expr]) -> Vec<Info> {
        let name = if modifier == Modifier::Shifted { "shift" } else { "bound" };
        let mut parts = Vec::new();
        for value in arguments {
            let info =
                self.argument(field, &Argument { value, name, rule: Rule::Any, is_joint: false });
            if modifier == Modifier::Censored {
                self.censoring_bound(value.place, &info);
            }
            parts.push(info);
        }
        if let [_, high] = arguments {
            self.ordered(&parts, Scalar::Real, high.place);
        }
        parts
    }

    fn censoring_bound(&mut self, place: Place, bound: &Info) {
        let is_unknown = |&used: &usize| match self.fields.get(used) {
            Some((_, role)) => *role != Role::Design,
            None => used >= self.first_choice(),
        };
        if bound.uses.iter().any(is_unknown) {
            self.report(place, Mistake::CensoredByParameter);
        }
        self.must_be_known("a censoring bound", place, bound);
    }

    /// The values of a flat array of literals.
    fn literals(&mut self, expr: &'m Expr) -> Option<Vec<f64>> {
        let Kind::Array(items) = &expr.kind else { return None };
        items.iter().map(|item| self.expr(item).literal()).collect()
    }
}

/// Why this modifier, with so many arguments `given`, can't follow `inner`.
fn misuse(
    modifier: Modifier,
    inner: &Distribution,
    given: usize,
    role: Role,
) -> Option<Mistake<'static>> {
    let unfit = entries(inner).find(|entry| role != Role::Observation || !entry.is_modifiable());
    if let Some(catalog::Distribution { name, .. }) = unfit {
        return Some(match modifier {
            Modifier::Censored => Mistake::NotCensorable(name),
            _ => Mistake::NotModifiable { name, modifier: modifier.name() },
        });
    }
    let wanted = modifier.arguments().len();
    let usage = format!("{}({})", modifier.name(), modifier.arguments().join(", "));
    (given != wanted).then_some(Mistake::ArgumentCount { usage, wanted, given })
}
