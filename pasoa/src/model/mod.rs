//! What a model is to its user, and what it is to the engine.
//!
//! | Job | Modules |
//! |---|---|
//! | The user's side | `typed`, `record`, `field`, `layout`, `labels`, `constants` |
//! | Where a model comes from | `stored`, `file`, `by_hand`, through `traced` and `assembly` |
//! | The engine's side | `compiled`, `derived`, `space`, `axis`, `step`, `margins`, `evaluate`, `validate`, `digest` |
//! | The prior | `joint_prior`, `prior_site`, `scope`, `roles` |
//! | The likelihood | `likelihood`, `sites`, `site`, `choices`, `components`, `mixture`, `missing`, `row`, `row_density`, `data`, `resident`, `curvature`, `unrolled` |
//! | A memory | `wiring`, `dynamics`, `ties`, `state`, `trail`, `sequence` |

mod assembly;
mod axis;
mod by_hand;
mod choices;
mod compiled;
mod components;
mod constants;
mod curvature;
mod data;
mod digest;
mod dynamics;
mod evaluate;
mod field;
mod file;
mod joint_prior;
mod labels;
mod layout;
mod likelihood;
mod margins;
mod missing;
mod mixture;
mod prior_site;
mod record;
mod resident;
mod roles;
mod row;
mod row_density;
mod scope;
mod sequence;
mod site;
mod sites;
mod space;
mod state;
mod step;
mod stored;
mod ties;
mod traced;
mod trail;
mod typed;
mod unrolled;
mod validate;
mod wiring;

pub(crate) use axis::Axis;
pub use axis::Domain;
pub use by_hand::Builder;
pub(crate) use compiled::Compiled;
pub use compiled::Definition;
pub use constants::{set_constant, set_table, unknown_constant};
pub(crate) use curvature::{Curvature, Pattern};
pub(crate) use data::Data;
pub(crate) use dynamics::Course;
pub use field::Kind;
pub(crate) use field::{Field, is_absent, items};
pub use file::ModelFile;
pub(crate) use file::read_text;
pub(crate) use layout::Layout;
pub use likelihood::Likelihood;
pub(crate) use likelihood::Source;
pub(crate) use margins::Margins;
pub use record::{Record, nested, take};
pub(crate) use resident::Resident;
pub(crate) use roles::{Role, Split};
pub use row::PENDING;
pub(crate) use row::{PENDING_MARK, Row, is_pending};
pub(crate) use scope::Scope;
pub(crate) use site::{Branch, Site};
pub(crate) use sites::Sites;
pub(crate) use state::State;
pub use stored::{definition, literal, table};
pub use typed::Model;
pub(crate) use typed::{compile, with_constants};
pub(crate) use unrolled::{Density, Targets, Unrolled};
