//! How a result looks, in a terminal and in a page.

use serde_json::Value;

use crate::report::Passage;

/// Adds `text` and `html` to a result.
pub(super) fn shown(mut result: Value, passage: &Passage) -> Value {
    result["text"] = passage.to_string().into();
    result["html"] = passage.html().into();
    result
}
