//! Gives a model file's function its code, from the text of `--set NAME=@FILE:FUNCTION`.

use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::outside::Supplied;
use crate::text;

/// Takes a Python file, and the name of a function in it.
type Loader = fn(&Path, &str) -> Result<Supplied>;

static LOADER: OnceLock<Loader> = OnceLock::new();

/// Lets this process load functions from Python files. Only the Python package can.
pub fn set_loader(loader: Loader) {
    LOADER.get_or_init(|| loader);
}

/// The code for the model's function `name`. The `value` may leave out a function of the same name.
pub(super) fn load(name: &str, value: &str) -> Result<Supplied> {
    let unquoted = serde_json::from_str::<String>(value).unwrap_or_else(|_| value.to_owned());
    let Some(place) = unquoted.trim().strip_prefix('@') else {
        return Err(Error::Setting(format!(
            "`{name}` is a function, so it can't be {}; {}",
            text::quoted(value),
            how_to_supply(name)
        )));
    };
    // A path on Windows has a colon of its own.
    let is_name = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
    let (path, function) =
        place.rsplit_once(':').filter(|(_, own)| is_name(own)).unwrap_or((place, name));
    let loader = LOADER.get().ok_or_else(|| {
        Error::Setting(format!(
            "`{name}` would come from {path}, but this program can't load Python; use the `pasoa` command that pip installs"
        ))
    })?;
    loader(Path::new(path), function)
}

pub(super) fn missing(name: &str) -> Error {
    Error::Setting(format!("the model needs the function `{name}`; {}", how_to_supply(name)))
}

fn how_to_supply(name: &str) -> String {
    format!(
        "in Python write `{name}=my_function`, and with the command that pip installs `--set {name}=@my_file.py:my_function`"
    )
}
