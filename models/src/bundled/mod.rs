//! One file for each model. Each can be given to the `pasoa` command as it is.

pub(crate) mod cart_pole;
pub(crate) mod ces;
pub(crate) mod discounting;
pub(crate) mod double_pendulum;
pub(crate) mod michaelis_menten;
pub(crate) mod pendulum;
pub(crate) mod pharmacokinetics;
pub(crate) mod prey;
pub(crate) mod source_location;
