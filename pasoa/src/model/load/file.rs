//! A model that is read from its source text, with no compiler.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use pasoa_syntax::Literal;
use pasoa_syntax::file::{File, Located, Values};

use super::{functions, traced};
use crate::encoding::{Encoding, Unreadable};
use crate::error::{Error, Result};
use crate::files;
use crate::language::{Budget, Given, on_deep_stack};
use crate::mistake::Mistake;
use crate::model::api::constants::{Written, unknown_constant};
use crate::model::api::typed::Model;
use crate::model::compiled::Definition;
use crate::model::schema::field::{Field, Kind};
use crate::outside::Supplied;
use crate::text;

const MAX_BYTES: usize = 1 << 20;
/// Beyond this many, the rest are likely to be of the same kind.
const MAX_MISTAKES: usize = 50;

/// A model that is read at run time from the very text that cargo would compile.
///
/// It gives the same answers as the compiled model, at the same speed. Its parameters, designs and
/// observations are `Vec<f64>`s, in the order of the names that its [`Definition`] lists.
/// [`Model::set_constant`] also gives a const generic its value.
///
/// ```
/// use pasoa::{Experiment, Model, ModelFile, Settings};
///
/// let mut model = ModelFile::parse(
///     "#[pasoa_model]
///     fn decay(#[default(0.05)] noise: f64) {
///         prior! { rate: f64 ~ LogNormal(0.0, 1.0); }
///         design! { time: f64 in log(0.01..=100.0); }
///         likelihood! { left: f64 ~ Normal(exp(-rate * time), noise); }
///     }",
/// )?;
/// model.set_constant("noise", "0.1")?;
/// assert_eq!(model.definition()?.design_names(), ["time"]);
///
/// let mut experiment = Experiment::new(&model, Settings::default())?;
/// let design = experiment.ask()?.design;
/// experiment.tell(&design, &vec![0.4])?;
/// # Ok::<(), pasoa::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ModelFile {
    source: Arc<Source>,
    /// The const generics, with the values that have been set.
    sizes: Vec<(String, Option<usize>)>,
    /// The constants, with the values of those that have been set.
    constants: Vec<(String, Option<Written>)>,
    /// The functions, with the code of those that have been given it.
    functions: Vec<(String, Option<Supplied>)>,
    definition: OnceLock<Definition>,
}

#[derive(Debug)]
struct Source {
    /// What mistakes call the file.
    name: String,
    text: String,
}

impl Source {
    fn error(&self, mistakes: Vec<Located>) -> Error {
        let shown = mistakes.into_iter().take(MAX_MISTAKES);
        Error::Mistakes(
            shown.map(|mistake| Mistake::new(&self.name, &self.text, mistake)).collect(),
        )
    }

    /// Tokens can't leave the thread that read them, so each use reads the text anew.
    fn with_file<T: Send>(&self, work: impl FnOnce(&File) -> Result<T> + Send) -> Result<T> {
        on_deep_stack(|| work(&File::read(&self.text).map_err(|mistakes| self.error(mistakes))?))
    }
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = files::read(path, MAX_BYTES as u64)?.ok_or_else(|| files::missing(path))?;
    let (_, text) = Encoding::decode(&bytes).map_err(|unreadable| {
        let fault = match unreadable {
            Unreadable::Utf32 => "it is in UTF-32",
            Unreadable::Document | Unreadable::Binary => "it is not a text file",
        };
        Error::Data(format!("{}: {fault}; save the model as plain text in UTF-8", path.display()))
    })?;
    Ok(text)
}

impl ModelFile {
    /// Reads and checks the one model in a file, which may be in UTF-8 or UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::named(&path.display().to_string(), &read_text(path)?)
    }

    /// Checks the one model in `text`.
    pub fn parse(text: &str) -> Result<Self> {
        Self::named("<model>", text)
    }

    /// Mistakes call the text by this `name`.
    pub(crate) fn named(name: &str, text: &str) -> Result<Self> {
        if text.len() > MAX_BYTES {
            return Err(Error::Data(format!(
                "the model is over the limit of {} MB",
                MAX_BYTES >> 20
            )));
        }
        let source = Arc::new(Source { name: name.to_owned(), text: normalised(text) });
        source.with_file(|file| {
            let model = &file.checked.model;
            let constants = model.constants.iter().map(|constant| &constant.field.name);
            let read = Self {
                source: Arc::clone(&source),
                sizes: model.generics.iter().map(|name| (name.text.clone(), None)).collect(),
                constants: constants.map(|name| (name.text.clone(), None)).collect(),
                functions: model
                    .functions
                    .iter()
                    .map(|own| (own.name.text.clone(), None))
                    .collect(),
                definition: OnceLock::new(),
            };
            read.values(file)?;
            Ok(read)
        })
    }

    /// Gives the model's function `name` its code. That takes the numbers of all its arguments in
    /// order, with arrays row by row, and returns those of its result.
    pub fn set_function(
        &mut self,
        name: &str,
        function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Result<()> {
        self.supply(name, Supplied::pointwise(function))
    }

    pub(crate) fn supply(&mut self, name: &str, code: Supplied) -> Result<()> {
        let Some(place) = self.functions.iter().position(|(known, _)| known == name) else {
            let known: Vec<&str> = self.functions.iter().map(|(known, _)| &**known).collect();
            return Err(Error::Setting(text::unknown("function", name, &known)));
        };
        self.functions[place].1 = Some(code);
        self.definition.take();
        Ok(())
    }

    /// The first function that has no code yet.
    pub(crate) fn missing_function(&self) -> Option<&str> {
        self.functions.iter().find(|(_, code)| code.is_none()).map(|(name, _)| &**name)
    }

    /// The const generics that have no value yet.
    pub(crate) fn missing_sizes(&self) -> Vec<&str> {
        self.sizes.iter().filter(|(_, size)| size.is_none()).map(|(name, _)| &**name).collect()
    }

    fn size_values(&self) -> Vec<Option<usize>> {
        self.sizes.iter().map(|(_, size)| *size).collect()
    }

    /// `None` while a size is missing.
    fn values(&self, file: &File) -> Result<Option<Values>> {
        file.values(&self.size_values()).map_err(|mistakes| self.source.error(mistakes))
    }

    fn define(&self, file: &File) -> Result<Definition> {
        let missing = || self.source.error(file.missing_sizes(&self.size_values()));
        let values = self.values(file)?.ok_or_else(missing)?;
        let texts = self.constants.iter().map(|(_, text)| text.as_ref());
        let constants = texts.enumerate().map(|(index, text)| constant(file, &values, index, text));
        let constants = constants.collect::<Result<Vec<_>>>()?;
        let code_of = |(name, code): &(String, Option<Supplied>)| {
            code.clone().ok_or_else(|| functions::missing(name))
        };
        let functions = self.functions.iter().map(code_of).collect::<Result<Vec<_>>>()?;
        let given = Given {
            checked: &file.checked,
            constants: &constants,
            outside: &values.outside,
            functions: &functions,
        };
        traced::define(given, &Budget::for_file())
            .map_err(|fault| self.source.error(file.locate(fault.place, fault.message)))
    }
}

impl Model for ModelFile {
    type Params = Vec<f64>;
    type Design = Vec<f64>;
    type Observation = Vec<f64>;

    fn definition(&self) -> Result<Definition> {
        if let Some(known) = self.definition.get() {
            return Ok(known.clone());
        }
        let definition = self.source.with_file(|file| self.define(file))?;
        Ok(self.definition.get_or_init(|| definition).clone())
    }

    /// An array's length may depend on a size, so set the sizes first.
    fn set_constant(&mut self, name: &str, value: &str) -> Result<()> {
        if let Some((_, size)) = self.sizes.iter_mut().find(|(known, _)| known == name) {
            let field = Field::new(name, Kind::Integer, Vec::new());
            *size = Some(
                Written::new(name, value)?.read(&field, 0.0..=usize::MAX as f64)?.values[0]
                    as usize,
            );
        } else if let Some(index) = self.constants.iter().position(|(known, _)| known == name) {
            let value = Written::new(name, value)?;
            self.source.with_file(|file| {
                self.values(file)?
                    .map(|values| constant(file, &values, index, Some(&value)))
                    .transpose()
            })?;
            self.constants[index].1 = Some(value);
        } else if self.functions.iter().any(|(known, _)| known == name) {
            self.supply(name, functions::load(name, value)?)?;
        } else {
            let sizes = self.sizes.iter().map(|(name, _)| &**name);
            let sizes = sizes.chain(self.functions.iter().map(|(name, _)| &**name));
            let known: Vec<&str> =
                sizes.chain(self.constants.iter().map(|(name, _)| &**name)).collect();
            return unknown_constant(name, &known);
        }
        self.definition.take();
        Ok(())
    }
}

/// The value of the constant at `index`: from `text`, or else its default.
fn constant(file: &File, values: &Values, index: usize, text: Option<&Written>) -> Result<Literal> {
    let (default, integers) = &values.defaults[index];
    let Some(text) = text else { return Ok(default.clone()) };
    let source = &file.checked.model.constants[index].field;
    let shape = if source.ty.is_table() { vec![text.len()] } else { default.shape.clone() };
    let range = integers
        .as_ref()
        .map_or(f64::MIN..=f64::MAX, |all| *all.start() as f64..=*all.end() as f64);
    text.read(&Field::declared(source, shape), range)
}

/// As rustc sees a file: with no byte-order mark or `#!` line, and with plain line ends.
fn normalised(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    match text.strip_prefix("#!") {
        Some(rest) if !rest.trim_start().starts_with('[') => format!("// {rest}"),
        _ => text,
    }
}
