//! The commands and flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::backends::Backend;
use crate::error::Result;
use crate::settings::{Kernel, Optimizer, Preset, Resampling, Settings};
use crate::study::{Method, Shard};

/// Sequential Bayesian experimental design: which experiment to run next, and what has been learnt.
#[derive(Parser)]
#[command(version, args_override_self = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) shared: Shared,
}

/// `words` holds the model's name, in a program with several, and then the command's own arguments.
#[derive(Subcommand)]
pub(super) enum Command {
    /// List the models.
    Models,
    /// Show a model's constants, parameters, designs, observations and CSV header.
    Describe { words: Vec<String> },
    /// Run simulated experiments.
    Simulate {
        words: Vec<String>,
        #[command(flatten)]
        options: SimulateOptions,
    },
    /// Suggest the next design for the experiment in a CSV file.
    Next {
        words: Vec<String>,
        /// The CSV file. It need not exist yet.
        #[arg(long, value_name = "FILE")]
        data: PathBuf,
        /// Choose this many designs for their joint information.
        #[arg(long, value_name = "N")]
        batch: Option<usize>,
        /// Return the best design found in this many milliseconds.
        #[arg(long, value_name = "MS")]
        deadline_ms: Option<u64>,
    },
    /// Add a row to a CSV file.
    Record {
        words: Vec<String>,
        /// The CSV file. It is created if need be.
        #[arg(long, value_name = "FILE")]
        data: PathBuf,
    },
    /// Summarise the posterior, with diagnostics.
    Posterior {
        words: Vec<String>,
        /// The CSV file.
        #[arg(long, value_name = "FILE")]
        data: PathBuf,
        /// Write equally weighted draws to this CSV file.
        #[arg(long, value_name = "FILE")]
        samples: Option<PathBuf>,
        /// How many draws to write.
        #[arg(long, value_name = "N", default_value = "4000", value_parser = count::<usize>)]
        count: usize,
    },
    /// Score rollouts made by any method or tool.
    Score {
        words: Vec<String>,
        #[command(flatten)]
        options: StudyOptions,
    },
    /// Join the shards of a study.
    Merge {
        words: Vec<String>,
        /// The folder for the whole study.
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Write one HTML page for some study folders, or for a recorded experiment.
    Report {
        words: Vec<String>,
        /// The CSV file of a recorded experiment.
        #[arg(long, value_name = "FILE")]
        data: Option<PathBuf>,
        /// The page to write [default: beside the CSV file, or report.html].
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        /// One or two design columns to draw the information over [default: the first two].
        #[arg(long, value_name = "NAME,NAME", value_delimiter = ',', requires = "data")]
        axes: Vec<String>,
    },
    /// Speak JSON-RPC on stdin and stdout.
    Serve {
        words: Vec<String>,
        /// The CSV file that keeps the rows. Without it they last as long as the server.
        #[arg(long, value_name = "FILE")]
        data: Option<PathBuf>,
    },
}

/// Writes each command's usage line, which depends on whether it takes a model's name.
pub(super) fn with_usage(parser: clap::Command, program: &str, named: bool) -> clap::Command {
    let model = if named { " <MODEL>" } else { "" };
    let usages = [
        ("describe", model.to_owned()),
        ("simulate", model.to_owned()),
        ("next", format!("{model} --data <FILE>")),
        ("record", format!("{model} --data <FILE> <NAME=VALUE>...")),
        ("posterior", format!("{model} --data <FILE>")),
        ("score", format!("{model} <FILE>")),
        ("merge", " <DIR>... --out <DIR>".to_owned()),
        ("report", format!(" <DIR>... [OPTIONS]\n       {program} report{model} --data <FILE>")),
        ("serve", model.to_owned()),
    ];
    usages.into_iter().fold(parser.name(program.to_owned()), |parser, (name, rest)| {
        parser.mut_subcommand(name, |command| {
            command
                .override_usage(format!("{program} {name}{rest} [OPTIONS]"))
                .allow_negative_numbers(true)
                .mut_arg("words", |words| words.hide(true))
        })
    })
}

#[derive(Args)]
pub(super) struct StudyOptions {
    /// Prior draws for SPCE and SNMC, up to 1e9 or beyond. 0 leaves the bounds out.
    #[arg(long, value_name = "L", default_value = "1e5", value_parser = count::<u64>)]
    pub(super) contrastive: u64,
    /// Save the study in this folder, or resume it there.
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Run only part I of N, counted from 1.
    #[arg(long, value_name = "I/N", requires = "out")]
    pub(super) shard: Option<Shard>,
    /// What reports call this study [default: the method].
    #[arg(long, value_name = "TEXT")]
    pub(super) label: Option<String>,
}

#[derive(Args)]
pub(super) struct SimulateOptions {
    /// How many independent runs to simulate.
    #[arg(long, value_name = "R", default_value = "1", value_parser = count::<usize>)]
    pub(super) rollouts: usize,
    /// How designs are chosen.
    #[arg(long, default_value = "pasoa")]
    pub(super) method: Method,
    /// Choose this many designs at a time.
    #[arg(long, value_name = "N", default_value = "1")]
    pub(super) batch: usize,
    /// The true parameters of every rollout, as a JSON object [default: drawn from the prior].
    #[arg(long, value_name = "JSON")]
    pub(super) truth: Option<String>,
    /// Set a constant for the simulated world only, so that the model is misspecified.
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) true_set: Vec<(String, String)>,
    #[command(flatten)]
    pub(super) study: StudyOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Shared options")]
pub(super) struct Shared {
    /// The same seed gives the same answer.
    #[arg(long, global = true, value_name = "N", default_value = "0")]
    seed: u64,
    /// Set a model constant.
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) set: Vec<(String, String)>,
    /// A bundle of the posterior and design settings.
    #[arg(long, global = true, default_value = "default")]
    preset: Preset,
    /// What evaluates the model.
    #[arg(long, global = true, default_value = "simd")]
    backend: Backend,
    /// How many threads to use [default: one for each core].
    #[arg(long, global = true, value_name = "N")]
    pub(super) threads: Option<usize>,
    /// Print the result as JSON.
    #[arg(long, global = true)]
    pub(super) json: bool,
    #[command(flatten)]
    stop: StopFlags,
    #[command(flatten)]
    posterior: PosteriorFlags,
    #[command(flatten)]
    design: DesignFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
struct StopFlags {
    /// Stop after this many experiments.
    #[arg(long, global = true, value_name = "K", value_parser = count::<usize>)]
    experiments: Option<usize>,
    /// Stop when no design fits what is left of this total cost.
    #[arg(long, global = true, value_name = "COST")]
    budget: Option<f64>,
    /// Stop when this parameter's posterior sd, or every target's, is this small.
    #[arg(long, global = true, value_name = "[NAME=]SD", value_parser = sd_goal)]
    stop_sd: Vec<(String, f64)>,
    /// Stop when the best design promises fewer nats than this, per unit of cost.
    #[arg(long, global = true, value_name = "NATS")]
    stop_eig: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Posterior settings")]
struct PosteriorFlags {
    /// Particles in the posterior.
    #[arg(long, global = true, value_name = "N", value_parser = count::<usize>)]
    particles: Option<usize>,
    /// The share of effective particles that each tempering stage keeps.
    #[arg(long, global = true, value_name = "SHARE")]
    ess: Option<f64>,
    /// The resampling scheme.
    #[arg(long, global = true)]
    resampling: Option<Resampling>,
    /// The Metropolis kernel.
    #[arg(long, global = true)]
    kernel: Option<Kernel>,
    /// The fewest moves in a stage.
    #[arg(long, global = true, value_name = "N")]
    moves: Option<usize>,
    /// The most moves in a stage.
    #[arg(long, global = true, value_name = "N")]
    max_moves: Option<usize>,
    /// Move until the correlation with the starting positions is this low.
    #[arg(long, global = true, value_name = "R")]
    correlation: Option<f64>,
    /// Climbs that look for missed modes after a very informative row.
    #[arg(long, global = true, value_name = "N")]
    scouts: Option<usize>,
    /// Resample and move before every row.
    #[arg(long, global = true, value_name = "BOOL")]
    move_every_row: Option<bool>,
}

#[derive(Args)]
#[command(next_help_heading = "Design settings")]
struct DesignFlags {
    /// The design search.
    #[arg(long, global = true)]
    optimizer: Option<Optimizer>,
    /// Designs screened in the first round.
    #[arg(long, global = true, value_name = "N")]
    candidates: Option<usize>,
    /// Rounds of variations on the best candidates.
    #[arg(long, global = true, value_name = "N")]
    rounds: Option<usize>,
    /// How many of the best candidates Adam refines.
    #[arg(long, global = true, value_name = "N")]
    starts: Option<usize>,
    /// Adam steps from each start.
    #[arg(long, global = true, value_name = "N")]
    steps: Option<usize>,
    /// Adam's step, as a share of each field's range.
    #[arg(long, global = true, value_name = "SHARE")]
    learning_rate: Option<f64>,
    /// Simulated observations in each estimate of the bound.
    #[arg(long, global = true, value_name = "N")]
    minibatch: Option<usize>,
    /// Contrastive draws in each estimate of the bound.
    #[arg(long, global = true, value_name = "L")]
    pce_contrastive: Option<usize>,
    /// That number doubles, up to this, while the bound is near its ceiling.
    #[arg(long, global = true, value_name = "L")]
    max_pce_contrastive: Option<usize>,
    /// Maximise information, even though the model has a cost.
    #[arg(long, global = true)]
    ignore_cost: bool,
}

impl Shared {
    pub(super) fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::preset(self.preset);
        macro_rules! apply {
            ($flags:expr => $($name:ident),*) => {$(
                settings.$name = $flags.$name.unwrap_or(settings.$name);
            )*};
        }
        apply!(self.posterior => particles, ess, resampling, kernel, moves, max_moves, correlation, scouts, move_every_row);
        apply!(self.design => optimizer, candidates, rounds, starts, steps, minibatch, pce_contrastive, max_pce_contrastive);
        (settings.seed, settings.backend, settings.ignore_cost) =
            (self.seed, self.backend, self.design.ignore_cost);
        settings.learning_rate = self.design.learning_rate.or(settings.learning_rate);
        let StopFlags { experiments, budget, stop_sd, stop_eig } = &self.stop;
        settings.stop = crate::Stopping {
            experiments: *experiments,
            budget: *budget,
            sd: stop_sd.clone(),
            eig: *stop_eig,
        };
        settings.check().map(|()| settings)
    }
}

/// Also reads 1e6 and 1_000_000.
fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let number = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && (0.0..1e18).contains(number));
    number
        .and_then(|number| T::try_from(number as u64).ok())
        .ok_or("it must be a whole number of at least 0, such as 500 or 1e6")
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .ok_or("write it as NAME=VALUE")
}

fn sd_goal(text: &str) -> Result<(String, f64), &'static str> {
    let (name, sd) = text.split_once('=').unwrap_or(("*", text));
    Ok((name.trim().to_owned(), sd.trim().parse().map_err(|_| "write a number, or NAME=NUMBER")?))
}
