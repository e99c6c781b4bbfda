//! Which designs of a batch a bound is about.

/// It takes so many `designs`, and gives the information of the first `counted`.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) designs: usize,
    pub(super) counted: usize,
}
