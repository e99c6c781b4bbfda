//! The benchmark models of the design literature, written with pasoa's public API alone.

mod bundled;
mod command;
mod reproduce;

pub use bundled::cart_pole::{CartPole, cart_pole};
pub use bundled::ces::{Ces, ces};
pub use bundled::discounting::{Discounting, discounting};
pub use bundled::double_pendulum::{DoublePendulum, double_pendulum};
pub use bundled::michaelis_menten::{MichaelisMenten, michaelis_menten};
pub use bundled::pendulum::{Pendulum, pendulum};
pub use bundled::pharmacokinetics::{Pharmacokinetics, pharmacokinetics};
pub use bundled::prey::{Prey, prey};
pub use bundled::source_location::{SourceLocation, source_location};
pub use command::command;
#[doc(hidden)]
pub use command::program;
