//! A hash of what a graph computes, which is the same on every machine.

use super::expr::Node;
use super::subgraph::Subgraph;

/// Machines round `exp` and the like differently, so a number's last six digits or so don't count.
const IGNORED_BITS: u32 = 20;

/// FNV-1a. The standard library's hash may change between releases.
#[derive(Clone, Copy)]
pub(crate) struct Digest(pub(crate) u64);

impl Digest {
    pub(crate) const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    fn bytes(self, bytes: &[u8]) -> Self {
        const PRIME: u64 = 0x0100_0000_01b3;
        Self(bytes.iter().fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME)))
    }

    pub(crate) fn word(self, word: u64) -> Self {
        self.bytes(&word.to_le_bytes())
    }

    pub(crate) fn text(self, text: &str) -> Self {
        self.word(text.len() as u64).bytes(text.as_bytes())
    }

    pub(crate) fn number(self, value: f64) -> Self {
        if value.is_nan() {
            return self.text("NaN");
        }
        self.word((value.to_bits() + (1 << (IGNORED_BITS - 1))) >> IGNORED_BITS)
    }
}

impl Subgraph {
    /// One for each output. The order in which nodes were made doesn't matter.
    pub(crate) fn digests(&self) -> Vec<u64> {
        self.fold(|node, digests: &[u64]| {
            let digest = match *node {
                Node::Constant(bits) => Digest::EMPTY.text("constant").number(f64::from_bits(bits)),
                Node::Lane(column) => Digest::EMPTY.text("lane").word(column as u64),
                Node::Shared(place) => Digest::EMPTY.text("shared").word(place as u64),
                Node::Apply(op, _) => Digest::EMPTY.text(&format!("{op:?}")),
                Node::Call(ref call) => Digest::EMPTY.text("call").word(call.callee.digest()),
                Node::Output(_, index) => Digest::EMPTY.text("output").word(index as u64),
            };
            node.operands().iter().map(|&id| digests[id]).fold(digest, Digest::word).0
        })
    }
}
