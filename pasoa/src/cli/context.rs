//! The models that a program has, and the one that a command works with.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::flags::Shared;
use crate::error::{Error, Result};
use crate::model::{Compiled, Model, compile};
use crate::settings::Settings;
use crate::text;

pub(super) type Assignments = [(String, String)];
type Build = dyn Fn(&Assignments) -> Result<Arc<Compiled>> + Sync;

pub(super) struct Entry {
    /// Empty in a program with one model, whose commands take no name.
    pub(super) name: String,
    pub(super) experiments: usize,
    pub(super) build: Box<Build>,
}

impl Entry {
    pub(super) fn new<M: Model + Clone + Sync + 'static>(
        name: &str,
        model: M,
        experiments: usize,
    ) -> Self {
        let build = move |constants: &Assignments| {
            let mut model = model.clone();
            constants.iter().try_for_each(|(name, value)| model.set_constant(name, value))?;
            compile(&model)
        };
        Self { name: name.to_owned(), experiments, build: Box::new(build) }
    }
}

#[derive(Default)]
pub(super) struct Models(pub(super) Vec<Entry>);

/// What a command works with.
pub(super) struct Context<'a> {
    pub(super) entry: &'a Entry,
    pub(super) model: Arc<Compiled>,
    pub(super) settings: Settings,
    pub(super) shared: &'a Shared,
}

impl Models {
    pub(super) fn only(&self) -> Option<&Entry> {
        self.0.first().filter(|entry| entry.name.is_empty())
    }

    fn named(&self, name: &str) -> Option<&Entry> {
        self.0.iter().find(|entry| {
            !name.is_empty() && entry.name.replace('_', "-") == name.replace('_', "-")
        })
    }

    /// The model that a command's words name, and the words after it.
    pub(super) fn context<'a>(
        &'a self,
        words: &'a [String],
        shared: &'a Shared,
    ) -> Result<(Context<'a>, &'a [String])> {
        let names: Vec<&str> = self.0.iter().map(|entry| entry.name.as_str()).collect();
        let (entry, rest) = match (self.only(), words) {
            (Some(entry), _) => (entry, words),
            (None, [name, rest @ ..]) => (
                self.named(name)
                    .ok_or_else(|| Error::Setting(text::unknown("model", name, &names)))?,
                rest,
            ),
            (None, []) => {
                return Err(Error::Setting(format!(
                    "name a model after the command; the choices are: {}",
                    names.join(", ")
                )));
            }
        };
        Ok((
            Context {
                entry,
                model: (entry.build)(&shared.set)?,
                settings: shared.settings()?,
                shared,
            },
            rest,
        ))
    }

    /// For commands that take no words but the model's name.
    pub(super) fn plain<'a>(
        &'a self,
        words: &'a [String],
        shared: &'a Shared,
    ) -> Result<Context<'a>> {
        match self.context(words, shared)? {
            (context, []) => Ok(context),
            (_, [stray, ..]) => Err(Error::Setting(format!(
                "unexpected argument {}; see --help",
                text::quoted(stray)
            ))),
        }
    }

    /// Study folders say which model they hold, so naming it is optional.
    pub(super) fn folders(&self, words: &[String]) -> Vec<PathBuf> {
        let named = words.len() > 1
            && self.named(&words[0]).is_some()
            && !Path::new(&words[0]).join("plan.json").exists();
        words[usize::from(named)..].iter().map(Into::into).collect()
    }
}
