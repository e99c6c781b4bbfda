//! Every mistake in a model, worded in one place: what is wrong, then the fix.

use quote::ToTokens;

use crate::tree::Role;

pub enum Mistake<'a> {
    MacroArguments,
    NotAFunction,
    Signature,
    Generic,
    MissingDefault(&'a str),
    Attribute,
    MarkerOutsidePrior,
    ExchangeableScalar(&'a str),
    OutsideBlocks(Option<String>),
    MissingBlock(&'a str),
    RepeatedBlock(&'a str),
    EmptyBlock(&'a str, Role),
    Declaration(Role),
    Semicolon,
    Type,
    Length,
    OutsideDesign(&'a str),
    RepeatedCost,
    Unsupported { what: &'a str, fix: &'a str },
    HalfOpenRange,
    Duplicate(&'a str),
    Unknown { what: &'a str, name: &'a str, near: Option<String> },
    WrongRole { name: &'a str, role: Role, choices: String },
    NotYetDefined(&'a str),
    DesignInPrior(&'a str),
    ParameterInDesign(&'a str),
    ObservationUsed(&'a str),
    ArgumentCount { usage: String, wanted: usize, given: usize },
    WrongType { name: &'a str, distribution: &'a str, wanted: &'a str },
    BadLiteral { argument: &'a str, distribution: &'a str, rule: &'a str },
    EmptyRange,
    LogRange,
    NotCensorable(&'a str),
    CensoredByParameter,
    Expected { wanted: &'a str, found: String },
    Shapes(String, String),
    Misfit { argument: &'a str, wanted: String, found: String },
    OutOfRange { index: f64, length: usize },
    NotConstant(&'a str),
    DependentRange,
    Immutable(&'a str),
    UnknownLength,
    NeverObserved(&'a str, Role),
    TooInvolved,
    TooManyLevels(usize),
}

fn example(role: Role) -> &'static str {
    match role {
        Role::Parameter => "slope: f64 ~ Normal(0.0, 1.0);",
        Role::Design => "dose: f64 in 0.0..=1.0;",
        Role::Observation => "y: f64 ~ Normal(slope * dose, 1.0);",
    }
}

impl Mistake<'_> {
    pub fn at(self, tokens: impl ToTokens) -> syn::Error {
        syn::Error::new_spanned(tokens, self.message())
    }

    pub fn message(self) -> String {
        use Mistake::*;
        let hint = |near: Option<String>, otherwise: &str| {
            near.map_or(otherwise.to_owned(), |near| format!("did you mean `{near}`?"))
        };
        match self {
            MacroArguments => "`#[pasoa_model]` takes no arguments; remove them".into(),
            NotAFunction => "`#[pasoa_model]` goes on a function, as in `fn my_model() { prior! {...} design! {...} likelihood! {...} }`".into(),
            Signature => "a model is a plain `fn` that returns nothing, with constants such as `#[default(0.5)] noise: f64` as its arguments".into(),
            Generic => "a model can only be generic over sizes; write `<const N: usize>`".into(),
            MissingDefault(name) => format!("the constant `{name}` needs a value; put `#[default(...)]` before it"),
            Attribute => "this attribute means nothing here; parameters take `#[exchangeable]` and `#[target]`, and constants `#[default(...)]`".into(),
            MarkerOutsidePrior => "only a parameter can have this marker; remove it, or move it into `prior!`".into(),
            ExchangeableScalar(name) => format!("`{name}` has no elements to exchange; make it an array or remove `#[exchangeable]`"),
            OutsideBlocks(near) => format!("a model holds only `prior!`, `design!` and `likelihood!`; {}", hint(near, "move this into one of them")),
            MissingBlock(block) => format!("this model has no `{block}!` block; add `{block}! {{ ... }}`"),
            RepeatedBlock(block) => format!("this is a second `{block}!` block; move its lines into the first"),
            EmptyBlock(block, role) => format!("`{block}!` declares nothing; add a line such as `{}`", example(role)),
            Declaration(role) => format!("a declaration in this block reads like `{}`", example(role)),
            Semicolon => "the declaration before this has not ended; put a `;` after it".into(),
            Type => "a model's types are `f64`, `i64`, `bool` and arrays of them, such as `[f64; 3]`".into(),
            Length => "an array's length must be a number above 0, a `const` or a const generic".into(),
            OutsideDesign(what) => format!("`{what}(...)` is about designs; move it into `design!`"),
            RepeatedCost => "a design has one cost; add the terms up in one `cost(...)`".into(),
            Unsupported { what, fix } => format!("a model can't use {what}; {fix}"),
            HalfOpenRange => "a design's range includes both its ends; write `low..=high`".into(),
            Duplicate(name) => format!("`{name}` is declared twice; rename one of them"),
            Unknown { what, name, near } => format!("there is no {what} `{name}`; {}", hint(near, "check its spelling against your declarations and the language reference")),
            WrongRole { name, role: Role::Parameter, choices } => format!("`{name}` can't be a prior; choose from {choices}"),
            WrongRole { name, choices, .. } => format!("`{name}` can't be an observation's distribution; choose from {choices}"),
            NotYetDefined(name) => format!("`{name}` is used before it is defined; move its line above this one"),
            DesignInPrior(name) => format!("the prior can't depend on the design `{name}`, as it is what you believe before any experiment; use `{name}` in `likelihood!`"),
            ParameterInDesign(name) => format!("the design space can't depend on `{name}`, which is unknown when you choose a design; use a constant"),
            ObservationUsed(name) => format!("the observation `{name}` can't be used in an expression; write this in terms of parameters and designs"),
            ArgumentCount { usage, wanted, given } => format!("this takes {wanted} argument{} but has {given}; write `{usage}`", if wanted == 1 { "" } else { "s" }),
            WrongType { name, distribution, wanted } => format!("`{name}` has a type that `{distribution}` can't give; declare it as {wanted}"),
            BadLiteral { argument, distribution, rule } => format!("the `{argument}` of `{distribution}` must be {rule}"),
            EmptyRange => "there are no values to choose from here; give the low end first and a higher end after it".into(),
            LogRange => "a log scale can't reach 0; start the range above 0, or drop `log`".into(),
            NotCensorable(name) => format!("only continuous observations can be censored, and `{name}` here is not one; remove `.censored(...)`"),
            CensoredByParameter => "a censoring bound must be known when you measure; make it from constants and designs only".into(),
            Expected { wanted, found } => format!("this is {found}, but here the model needs {wanted}"),
            Shapes(left, right) => format!("these shapes must match, but one is {left} and the other is {right}"),
            Misfit { argument, wanted, found } => format!("the `{argument}` is {found}, but this declaration needs {wanted}"),
            OutOfRange { index, length } => format!("this index reaches {index}, but the array's indices run from 0 to {}", length.saturating_sub(1)),
            NotConstant(what) => format!("{what} must be fixed in advance; use numbers and constants, not parameters or designs"),
            DependentRange => "a design's values can't depend on another design; give the widest range and add a `require(...)`".into(),
            Immutable(name) => format!("`{name}` can't be changed; copy it with `let mut {name} = ...` first"),
            UnknownLength => "this array's length can't be worked out; give it a type, as in `let x: [f64; 3] = array(...)`".into(),
            TooInvolved => "the model is too involved to check from here on; use fewer nested closures and loops".into(),
            TooManyLevels(most) => format!("this array has more than {most} levels; use fewer"),
            NeverObserved(name, Role::Parameter) => format!("no observation depends on the parameter `{name}`, so no experiment can learn it; use it in `likelihood!` or remove it"),
            NeverObserved(name, _) => format!("no observation depends on the design `{name}`, so choosing it changes nothing; use it in `likelihood!` or remove it"),
        }
    }
}
