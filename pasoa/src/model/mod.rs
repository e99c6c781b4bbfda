//! What a model is to its user, and what it is to the engine.
//!
//! | Job | Modules |
//! |---|---|
//! | The user's side | `typed`, `record`, `layout`, `labels`, `constants` |
//! | Where a model comes from | `stored`, `file`, `by_hand`, through `traced` and `assembly` |
//! | The engine's side | `compiled`, `derived`, `space`, `axis`, `step`, `margins`, `evaluate`, `validate`, `digest` |
//! | The prior | `joint_prior`, `prior_site`, `scope`, `roles` |
//! | The likelihood | `likelihood`, `sites`, `site`, `choices`, `row`, `row_density`, `data`, `curvature` |

mod assembly;
mod axis;
mod by_hand;
mod choices;
mod compiled;
mod constants;
mod curvature;
mod data;
mod derived;
mod digest;
mod evaluate;
mod file;
mod joint_prior;
mod labels;
mod layout;
mod likelihood;
mod margins;
mod prior_site;
mod record;
mod roles;
mod row;
mod row_density;
mod scope;
mod site;
mod sites;
mod space;
mod step;
mod stored;
mod traced;
mod typed;
mod validate;

pub(crate) use axis::Axis;
pub use axis::Domain;
pub use by_hand::Builder;
pub(crate) use compiled::Compiled;
pub use compiled::Definition;
pub use constants::{set_constant, set_table, unknown_constant};
pub(crate) use curvature::{Curvature, Entry};
pub(crate) use data::Data;
pub use file::ModelFile;
pub(crate) use file::read_text;
pub use layout::Kind;
pub(crate) use layout::{Field, Layout, is_absent, items};
pub use likelihood::Likelihood;
pub(crate) use likelihood::Source;
pub(crate) use margins::Margins;
pub use record::{Record, nested, take};
pub(crate) use roles::{Role, Split};
pub(crate) use row::Row;
pub(crate) use scope::Scope;
pub(crate) use site::Site;
pub(crate) use sites::Sites;
pub(crate) use space::Space;
pub use stored::{definition, literal, table};
pub use typed::Model;
pub(crate) use typed::{compile, with_constants};
