//! Checks declarations against their distributions and ranges.

use super::checker::Checker;
use super::scope::Slot;
use super::types::{Extent, Info, Ty};
use crate::catalog::{self, DISTRIBUTIONS, Rule, near_miss};
use crate::mistake::Mistake;
use crate::tokens::Place;
use crate::tree::{Distribution, Domain, Expr, Field, Kind, Length, Let, Line, Role, Scalar};

/// An argument of a declaration, and what it must be.
struct Argument<'m> {
    value: &'m Expr,
    name: &'static str,
    rule: Rule,
    /// Whether one draw spans the field's last index.
    is_joint: bool,
}

impl<'m> Checker<'m> {
    /// `index` is the number of fields declared before this line.
    pub(super) fn line(&mut self, line: &'m Line, index: usize) {
        let field = match line {
            Line::Statement(statement) => return self.statement(statement),
            Line::Cost(cost) => {
                let info = self.scalar(&cost.value, Scalar::Real);
                return self.must_be_known("a cost", cost.value.place, &info);
            }
            Line::Derived(derived) => return self.derived(&derived.binding),
            Line::Choice(field, distribution) => return self.unobserved(field, distribution),
            Line::Design(field, domain) => {
                self.domain(field, domain);
                field
            }
            Line::Random(field, distribution) => {
                let uses = self.random(field, distribution, self.role).uses;
                if self.role == Role::Observation {
                    return self.observed.extend(uses);
                }
                self.parents.insert(index, uses);
                field
            }
        };
        if field.exchangeable && field.ty.lengths.is_empty() {
            self.report(field.name.place, Mistake::ExchangeableScalar(&field.name.text));
        }
        let ty = self.declared(&field.ty);
        self.scope.bind(&field.name, Slot::Value(Info { uses: [index].into(), ..Info::new(ty) }));
    }

    fn derived(&mut self, binding: &'m Let) {
        let scalar = match self.binding(binding).split().0 {
            Ty::Scalar(scalar) => *scalar,
            Ty::Nothing => return drop(self.report(binding.value.place, Mistake::DerivedForm)),
            _ => Scalar::Real,
        };
        self.facts.scalars.insert(binding.name.place, scalar);
    }

    fn unobserved(&mut self, field: &'m Field, source: &'m Distribution) {
        let name = &source.name;
        let mut info = match name.text.as_str() {
            "DiscreteUniform" => self.random(field, source, Role::Parameter),
            "Bernoulli" | "Categorical" | "Binomial" => {
                self.random(field, source, Role::Observation)
            }
            other => self.report(name.place, Mistake::EndlessChoice(other)),
        };
        info.ty = self.declared(&field.ty);
        info.uses.insert(self.first_choice() + self.choices.len());
        self.choices.push(&field.name);
        self.scope.bind(&field.name, Slot::Value(info));
    }

    /// The catalog's entry, if the declaration names one and has its form.
    fn entry(
        &self,
        field: &'m Field,
        source: &'m Distribution,
        role: Role,
    ) -> Result<&'static catalog::Distribution, (Place, Mistake<'m>)> {
        let name = &source.name.text;
        let place = source.name.place;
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
        let given = source.arguments.len();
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
        let Some(censoring) = &source.censoring else { return Ok(entry) };
        if role != Role::Observation || !entry.is_censorable() {
            return Err((censoring.place, Mistake::NotCensorable(name)));
        }
        let given = censoring.bounds.len();
        if given != 2 {
            let usage = "censored(low, high)".into();
            return Err((censoring.place, Mistake::ArgumentCount { usage, wanted: 2, given }));
        }
        Ok(entry)
    }

    fn random(&mut self, field: &'m Field, source: &'m Distribution, role: Role) -> Info {
        let entry = match self.entry(field, source, role) {
            Ok(entry) => entry,
            Err((place, mistake)) => return self.report(place, mistake),
        };
        let mut parts = Vec::new();
        for (value, &(name, rule)) in source.arguments.iter().zip(entry.arguments) {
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
        if let ([.., ("high", _)], [.., high]) = (entry.arguments, &source.arguments[..]) {
            self.ordered(&parts[parts.len() - 2..], entry.draws, high.place);
        }
        if let Some(censoring) = &source.censoring {
            parts.extend(self.censoring(field, &censoring.bounds));
        }
        Info::from(Ty::Nothing, &parts)
    }

    fn censoring(&mut self, field: &Field, bounds: &'m [Expr]) -> Vec<Info> {
        let mut infos = Vec::new();
        for value in bounds {
            let info = self.argument(
                field,
                &Argument { value, name: "bound", rule: Rule::Any, is_joint: false },
            );
            let is_unknown = |&used: &usize| match self.fields.get(used) {
                Some((_, role)) => *role == Role::Parameter,
                None => used >= self.first_choice(),
            };
            if info.uses.iter().any(is_unknown) {
                self.report(value.place, Mistake::CensoredByParameter);
            }
            self.must_be_known("a censoring bound", value.place, &info);
            infos.push(info);
        }
        self.ordered(&infos, Scalar::Real, bounds[1].place);
        infos
    }

    /// The values of a flat array of literals.
    fn literals(&mut self, expr: &'m Expr) -> Option<Vec<f64>> {
        let Kind::Array(items) = &expr.kind else { return None };
        items.iter().map(|item| self.expr(item).literal()).collect()
    }

    fn ordered(&mut self, ends: &[Info], scalar: Scalar, high_place: Place) {
        if let (Some(low), Some(high)) = (ends[0].literal(), ends[1].literal())
            && (low > high || (low == high && scalar == Scalar::Real))
        {
            self.report(high_place, Mistake::EmptyRange);
        }
    }

    /// Checks an argument that is either shared by the field's draws, or has a value for each.
    fn argument(&mut self, field: &Field, argument: &Argument<'m>) -> Info {
        let place = argument.value.place;
        let info = self.expr(argument.value);
        let (item, given) = info.ty.split();
        let mut wanted = self.declared(&field.ty).split().1;
        let own = if argument.is_joint { wanted.pop() } else { given.last().copied() };
        let draws = wanted.len();
        let rank = argument.rule.rank();
        wanted.extend(vec![own.unwrap_or(Extent::Open(field.name.place)); rank]);
        let fits = match item {
            // The depth of an outside `const` is unknown.
            Ty::Unknown if given.is_empty() || given.len() < wanted.len() => true,
            Ty::Nothing => false,
            _ if !(rank..=wanted.len()).contains(&given.len()) => false,
            _ => {
                let mut pairs = given.iter().rev().zip(wanted.iter().rev());
                pairs.all(|(&given, &wanted)| self.same_length(given, wanted, place))
            }
        };
        if !fits {
            let mut shapes = self.describe(&Ty::nested(Ty::REAL, &wanted[draws..]));
            if draws > 0 {
                shapes += &format!(", or {}", self.describe(&Ty::nested(Ty::REAL, &wanted)));
            }
            let found = self.describe(&info.ty);
            return self
                .report(place, Mistake::Misfit { argument: argument.name, wanted: shapes, found });
        }
        if matches!(argument.rule, Rule::Whole | Rule::Count) {
            self.as_scalar(Info::new(item.clone()), place, Scalar::Integer);
        }
        info
    }

    fn domain(&mut self, field: &Field, domain: &'m Domain) {
        let parts = match domain {
            Domain::Range { ends, log, step } => {
                let step = step.as_deref().map(|step| (step, self.step(field, step)));
                ends.iter().zip(self.range(field, ends, *log)).chain(step).collect()
            }
            Domain::List(values) => vec![(values, self.choices(field, values))],
        };
        if let Some((part, _)) = parts.iter().find(|(_, info)| !info.uses.is_empty()) {
            self.report(part.place, Mistake::DependentRange);
        }
    }

    fn range(&mut self, field: &Field, ends: &'m [Expr; 2], log: bool) -> [Info; 2] {
        let [low, high] = ends;
        let scalar = field.ty.scalar;
        let rule = if scalar == Scalar::Real { Rule::Any } else { Rule::Whole };
        let end = |value| Argument { value, name: "range's end", rule, is_joint: false };
        let infos = [low, high].map(|value| self.argument(field, &end(value)));
        self.ordered(&infos, scalar, high.place);
        if log && infos[0].literal().is_some_and(|low| low <= 0.0) {
            self.report(low.place, Mistake::LogRange);
        }
        if scalar == Scalar::Bool {
            self.expected(low.place, "the list `[false, true]`", "a range");
        }
        infos
    }

    fn step(&mut self, field: &Field, value: &'m Expr) -> Info {
        let rule = if field.ty.scalar == Scalar::Real { Rule::Any } else { Rule::Whole };
        let info = self.argument(field, &Argument { value, name: "step", rule, is_joint: false });
        match info.literal() {
            Some(..=0.0) => self.report(value.place, Mistake::BadStep),
            _ => info,
        }
    }

    fn choices(&mut self, field: &Field, values: &'m Expr) -> Info {
        let info = self.array(values);
        let (item, extents) = info.ty.split();
        let (wanted, found) = match (item, &extents[..]) {
            (_, [Extent::Fixed(Length::Known(0))]) => ("at least one value", "an empty list"),
            (_, [_, _, ..]) => {
                ("a flat list, from which each element is chosen", "a list of arrays")
            }
            (Ty::Scalar(scalar), _) if *scalar > field.ty.scalar => {
                ("values of the declared type", "a list of another type")
            }
            _ => return info,
        };
        self.expected(values.place, wanted, found);
        info
    }
}
