//! What a model is to its user, and what it is to the engine.
//!
//! | Job | Modules |
//! |---|---|
//! | The user's side | `typed`, `record`, `layout` |
//! | Where a model comes from | `stored`, `file`, `by_hand`, through `traced` and `assembly` |
//! | The engine's side | `compiled`, `space`, `margins`, `evaluate`, `validate`, `digest` |
//! | The prior | `joint_prior`, `prior_site`, `scope`, `roles` |
//! | The likelihood | `likelihood`, `row`, `row_density`, `data`, `curvature` |

mod assembly;
mod by_hand;
mod compiled;
mod curvature;
mod data;
mod digest;
mod evaluate;
mod file;
mod joint_prior;
mod layout;
mod likelihood;
mod margins;
mod prior_site;
mod record;
mod roles;
mod row;
mod row_density;
mod scope;
mod space;
mod stored;
mod traced;
mod typed;
mod validate;

pub use by_hand::Builder;
pub(crate) use compiled::Compiled;
pub use compiled::Definition;
pub(crate) use curvature::{Curvature, Entry};
pub(crate) use data::Data;
pub use file::ModelFile;
pub(crate) use file::read_text;
pub use layout::Kind;
pub(crate) use layout::{Field, Layout, is_absent, items};
pub use likelihood::Likelihood;
pub(crate) use likelihood::{Site, Sites, Source};
pub(crate) use margins::Margins;
pub use record::{Record, nested, set_constant, take, unknown_constant};
pub(crate) use roles::{Role, Split};
pub(crate) use row::Row;
pub(crate) use scope::Scope;
pub use space::Domain;
pub(crate) use space::{Axis, Space};
pub use stored::{definition, literal};
pub use typed::Model;
pub(crate) use typed::{compile, with_constants};
