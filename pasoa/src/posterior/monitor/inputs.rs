//! All that a check needs to know of the posterior, besides its particles.

use crate::distributions::Transform;
use crate::model::{Role, Source};
use crate::options::{MonitorOptions, Tolerance};
use crate::posterior::approximation::fitting::ProposalFitter;
use crate::posterior::mcmc::rejuvenation::Rejuvenator;
use crate::posterior::smc::diagnostics::Failure;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::posterior::smc::tempering::Progress;
use crate::rng::Seed;
use crate::settings::Settings;

/// The posterior just after a row.
pub(crate) struct MonitorInputs<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) settings: &'a Settings,
    /// The prior's width along each of the particles' coordinates.
    pub(crate) widths: &'a [f64],
    pub(crate) rejuvenator: &'a Rejuvenator,
    pub(crate) rows: usize,
    pub(crate) has_moved: bool,
    /// The nats that the row has taught, or 0 if one stage of tempering was enough.
    pub(crate) information: f64,
    pub(crate) may_restart: bool,
    /// Whether the model's solves take too long for the full effort.
    pub(crate) is_dear: bool,
    pub(crate) failure: Option<Failure>,
    /// Whether some particles show that the posterior is improper, so that no restart can help.
    pub(crate) is_improper: &'a (dyn Fn(&Particles) -> bool + Sync),
    pub(crate) progress: Progress<'a>,
    pub(crate) seed: Seed,
}

impl<'a> MonitorInputs<'a> {
    pub(super) fn options(&self) -> &'a MonitorOptions {
        &self.settings.options.monitor
    }

    /// Whether the observed values outnumber the parameters.
    pub(super) fn is_overdetermined(&self) -> bool {
        self.rows * self.target.model.observations.len() > self.target.scope.len()
    }

    /// The disagreement that causes a restart. A funnel's neck holds little mass once the values
    /// outnumber the parameters, so false alarms about it are then not worth a solver's time.
    pub(super) fn alarm(&self) -> Tolerance {
        let alarm = self.options().alarm;
        match !self.target.model.solves.is_empty() && self.is_overdetermined() {
            true => Tolerance { neck_errors: alarm.errors, ..alarm },
            false => alarm,
        }
    }

    /// Whether the model is of a kind whose posterior can have separate modes.
    pub(super) fn may_have_modes(&self) -> bool {
        let Target { model, scope, .. } = self.target;
        // Shares are curved only in their coordinates, and as a rule enter the model linearly.
        let mut coordinates =
            scope.coordinates.iter().filter(|own| own.transform != Transform::Simplex);
        let is_nonlinear = coordinates.any(|own| own.role == Role::Nonlinear);
        let is_mixture = matches!(&model.source, Source::Traced(sites) if sites.is_mixture());
        is_nonlinear || is_mixture
    }

    pub(super) fn fitter(&self) -> ProposalFitter<'a, 'a> {
        let Self { target, settings, widths, rows, .. } = *self;
        ProposalFitter { target, settings, widths, rows }
    }
}
