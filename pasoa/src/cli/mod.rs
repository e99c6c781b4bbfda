//! The command line, for one model or for several.

mod arguments;
mod describe;
mod lab;
mod notebook;
mod output;
mod progress;
mod protocol;
mod real;
mod report;
mod rpc;
mod simulated;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, FromArgMatches};

use crate::error::{Error, Result};
use crate::model::{Compiled, Model, compile};
use crate::settings::{Settings, within};
use crate::{study, text};
use arguments::{Arguments, Command, Shared};

/// How many experiments `simulate` runs on a model that doesn't say.
const EXPERIMENTS: usize = 10;

/// Runs the command line for one model. The exit status is 0 when done, 2 for bad input or usage,
/// and 1 for anything else.
pub fn main<M: Model + Clone + Sync + 'static>(model: M) -> ExitCode {
    Program { models: vec![Entry::new("", model, EXPERIMENTS)], others: Vec::new() }
        .run(std::env::args_os())
}

type Assignments = [(String, String)];
type Build = dyn Fn(&Assignments) -> Result<Arc<Compiled>> + Sync;

struct Entry {
    /// Empty in a program with one model, whose commands take no name.
    name: String,
    experiments: usize,
    build: Box<Build>,
}

impl Entry {
    fn new<M: Model + Clone + Sync + 'static>(name: &str, model: M, experiments: usize) -> Self {
        let build = move |constants: &Assignments| {
            let mut model = model.clone();
            constants.iter().try_for_each(|(name, value)| model.set_constant(name, value))?;
            compile(&model)
        };
        Self { name: name.to_owned(), experiments, build: Box::new(build) }
    }
}

/// A command line for several models. Its commands take the model's name: `pasoa next ces`.
#[derive(Default)]
#[must_use]
pub struct Program {
    models: Vec<Entry>,
    others: Vec<(String, String)>,
}

/// What a command works with.
struct Context<'a> {
    entry: &'a Entry,
    model: Arc<Compiled>,
    settings: Settings,
    shared: &'a Shared,
}

impl Program {
    /// Adds a model, with the number of experiments that `simulate` runs by default.
    pub fn model<M: Model + Clone + Sync + 'static>(
        mut self,
        name: &str,
        model: M,
        experiments: usize,
    ) -> Self {
        self.models.push(Entry::new(name, model, experiments));
        self
    }

    /// Lists in the help a command that the caller handles before [`Self::run`].
    pub fn mention(mut self, command: &str, about: &str) -> Self {
        self.others.push((command.to_owned(), about.to_owned()));
        self
    }

    /// Runs one command. The first argument is the program's name.
    pub fn run(&self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
        let name = arguments
            .first()
            .and_then(|path| std::path::Path::new(path).file_stem())
            .unwrap_or_default();
        let parser = arguments::with_usage(
            Arguments::command(),
            &name.to_string_lossy(),
            self.only().is_none(),
        );
        let parser = parser.subcommands(
            self.others.iter().map(|(name, about)| clap::Command::new(name).about(about)),
        );
        let arguments = match parser
            .try_get_matches_from(arguments)
            .and_then(|matches| Arguments::from_arg_matches(&matches))
        {
            Ok(arguments) => arguments,
            Err(error) => {
                // If the message can't be printed, there is nowhere to say so.
                let _ = error.print();
                return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
            }
        };
        let threads = arguments
            .shared
            .threads
            .map_or(Ok(0), |threads| within("threads", threads, 1, 1024).map(|()| threads));
        let Err(error) = threads
            .and_then(study::thread_pool)
            .and_then(|pool| pool.install(|| self.dispatch(&arguments)))
        else {
            return ExitCode::SUCCESS;
        };
        if !matches!(&error, Error::Io { source, .. } if source.kind() == ErrorKind::BrokenPipe) {
            output::note(format_args!("error: {error}"));
        }
        ExitCode::from(match error {
            Error::Io { source, .. }
                if matches!(
                    source.kind(),
                    ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::IsADirectory
                ) =>
            {
                2
            }
            Error::Io { .. } | Error::Conflict(_) => 1,
            _ => 2,
        })
    }

    fn only(&self) -> Option<&Entry> {
        self.models.first().filter(|entry| entry.name.is_empty())
    }

    fn named(&self, name: &str) -> Option<&Entry> {
        self.models.iter().find(|entry| {
            !name.is_empty() && entry.name.replace('_', "-") == name.replace('_', "-")
        })
    }

    /// The model that a command's words name, and the words after it.
    fn context<'a>(
        &'a self,
        words: &'a [String],
        shared: &'a Shared,
    ) -> Result<(Context<'a>, &'a [String])> {
        let names: Vec<&str> = self.models.iter().map(|entry| entry.name.as_str()).collect();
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
    fn plain<'a>(&'a self, words: &'a [String], shared: &'a Shared) -> Result<Context<'a>> {
        match self.context(words, shared)? {
            (context, []) => Ok(context),
            (_, [stray, ..]) => Err(Error::Setting(format!(
                "unexpected argument {}; see --help",
                text::quoted(stray)
            ))),
        }
    }

    /// Study folders say which model they hold, so naming it is optional.
    fn folders(&self, words: &[String]) -> Vec<std::path::PathBuf> {
        let named = words.len() > 1
            && self.named(&words[0]).is_some()
            && !std::path::Path::new(&words[0]).join("plan.json").exists();
        words[usize::from(named)..].iter().map(Into::into).collect()
    }

    fn dispatch(&self, Arguments { command, shared }: &Arguments) -> Result<()> {
        match command {
            Command::Models => describe::list(&self.models, shared.json),
            Command::Describe { words } => describe::one(&self.plain(words, shared)?),
            Command::Simulate { words, options } => {
                simulated::simulate(self.plain(words, shared)?, options)
            }
            Command::Score { words, options } => {
                let (context, files) = self.context(words, shared)?;
                simulated::score(context, files, options)
            }
            Command::Merge { words, out } => {
                simulated::merge(&self.folders(words), out, shared.json)
            }
            Command::Next { words, data, batch, deadline_ms } => {
                real::next(self.plain(words, shared)?, data, *batch, *deadline_ms)
            }
            Command::Record { words, data } => {
                let (context, values) = self.context(words, shared)?;
                real::record(context, data, values)
            }
            Command::Posterior { words, data, samples, count } => {
                real::posterior(self.plain(words, shared)?, data, samples.as_deref(), *count)
            }
            Command::Report { words, data: Some(data), out, axes } => {
                real::report(self.plain(words, shared)?, data, out.as_deref(), axes)
            }
            Command::Report { words, out, .. } => {
                simulated::report(&self.folders(words), out.as_deref(), shared.json)
            }
            Command::Serve { words, data } => {
                real::serve(self.plain(words, shared)?, data.as_deref())
            }
        }
    }
}
