//! Which parts of a benchmark `--only` asks for.

use crate::Outcome;

/// The `parts` that `only` names, or all if it is empty. `pendulum` names `pendulum-plan` too.
pub fn select<T>(
    only: &[String],
    parts: impl IntoIterator<Item = T>,
    name: impl Fn(&T) -> String,
) -> Outcome<Vec<T>> {
    let mut parts = Vec::from_iter(parts);
    let is_named = |part: &T, wanted: &str| {
        let rest = name(part).strip_prefix(wanted).map(str::to_owned);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    };
    let is_known = |wanted: &str| parts.iter().any(|part| is_named(part, wanted));
    if let Some(unknown) = only.iter().find(|wanted| !is_known(wanted)) {
        let names: Vec<String> = parts.iter().map(&name).collect();
        return Err(format!("there is no part `{unknown}`, only {}", names.join(", ")).into());
    }
    parts.retain(|part| only.is_empty() || only.iter().any(|wanted| is_named(part, wanted)));
    Ok(parts)
}
