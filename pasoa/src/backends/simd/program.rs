//! Lowers a function to register instructions for the vector machine.
//!
//! Each node runs as rarely as its inputs allow: shared work once a row in scalar code, work on
//! the lanes alone once a block, and only the rest for every row and lane.

use super::lookup::{self, Lookup};
use crate::graph::{Id, Node, Op, Subgraph};

/// Chunks in a lane register. Eight keep a typical model's registers in the first-level cache.
const WIDTH: usize = 8;
/// Large programs get narrower registers, to stay near this many chunks in all.
const REGISTER_BUDGET: usize = 2048;
/// A spare chunk after each register keeps their addresses from colliding in the cache.
const GAP: usize = 1;

/// A register: its first chunk, and 1 if it has a value per lane or 0 if it repeats one chunk.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::backends) struct Register {
    pub(in crate::backends) start: usize,
    pub(in crate::backends) step: usize,
}

#[derive(Debug)]
pub(in crate::backends) struct Instruction {
    pub(in crate::backends) op: Op,
    pub(in crate::backends) target: usize,
    pub(in crate::backends) operands: [Register; 3],
}

/// A node with one value for all lanes, and the chunk that repeats it if lanes read it.
#[derive(Debug)]
pub(in crate::backends) struct Scalar {
    pub(in crate::backends) id: Id,
    pub(in crate::backends) node: Node,
    /// It stands for the node.
    pub(in crate::backends) lookup: Option<Box<Lookup>>,
    pub(in crate::backends) chunk: Option<usize>,
}

#[derive(Debug, Default)]
pub(in crate::backends) struct Program {
    pub(in crate::backends) nodes: usize,
    pub(in crate::backends) shared: usize,
    /// Chunks in a lane register, and in all registers.
    pub(in crate::backends) width: usize,
    pub(in crate::backends) chunks: usize,
    pub(in crate::backends) constants: Vec<Scalar>,
    /// Each lane column that is read, and its register.
    pub(in crate::backends) loads: Vec<(usize, usize)>,
    pub(in crate::backends) per_block: Vec<Instruction>,
    pub(in crate::backends) scalars: Vec<Scalar>,
    pub(in crate::backends) per_row: Vec<Instruction>,
    pub(in crate::backends) outputs: Vec<Register>,
}

const NEITHER: u8 = 0;
const LANES: u8 = 1;
const SHARED: u8 = 2;
const BOTH: u8 = LANES | SHARED;

impl Program {
    pub(in crate::backends) fn new(function: &Subgraph) -> Self {
        let reads = inputs_read(function);
        let mut nodes = fuse(function, &reads);
        let mut lookups = lookup::extract(&mut nodes, &function.outputs, |id| reads[id] == SHARED);
        let stage = |wanted: u8| {
            let found = nodes.iter().enumerate().filter(|&(id, _)| reads[id] == wanted);
            found.filter_map(|(id, node)| node.map(|node| (id, node))).collect::<Vec<_>>()
        };
        // Loads run first, so they must take their registers first.
        let mut order = stage(LANES);
        order.sort_by_key(|(_, node)| matches!(node, Node::Apply(..)));
        order.extend(stage(BOTH));
        let mut registers = Registers::new(&order, &function.outputs, &reads);

        let mut program = Self { nodes: nodes.len(), shared: function.shared, ..Self::default() };
        order.into_iter().for_each(|(id, node)| program.push(id, node, &mut registers));
        program.outputs = function.outputs.iter().map(|&id| registers.of(id)).collect();
        let mut scalar = |(id, node): (Id, Node)| {
            let lookup = lookups.remove(&id).map(Box::new);
            Scalar { id, node, lookup, chunk: registers.repeated[id] }
        };
        Self {
            constants: stage(NEITHER).into_iter().map(&mut scalar).collect(),
            scalars: stage(SHARED).into_iter().map(&mut scalar).collect(),
            width: registers.width,
            chunks: registers.chunks,
            ..program
        }
    }

    /// Adds a node that reads the lanes.
    fn push(&mut self, id: Id, node: Node, registers: &mut Registers<'_>) {
        let target = registers.of(id).start;
        match node {
            Node::Lane(column) => self.loads.push((column, target)),
            Node::Apply(op, operands) => {
                let list = if registers.reads[id] == LANES {
                    &mut self.per_block
                } else {
                    &mut self.per_row
                };
                list.push(Instruction {
                    op,
                    target,
                    operands: operands.map(|id| registers.of(id)),
                });
            }
            _ => unreachable!("only lane inputs and operations read lanes"),
        }
    }
}

/// For each node, the kinds of input that reach it.
fn inputs_read(function: &Subgraph) -> Vec<u8> {
    let mut reads = vec![NEITHER; function.nodes.len()];
    for (id, node) in function.nodes.iter().enumerate() {
        reads[id] = match node {
            Node::Lane(_) => LANES,
            Node::Shared(_) => SHARED,
            _ => node.operands().iter().fold(NEITHER, |all, &operand| all | reads[operand]),
        };
    }
    reads
}

/// Where each node's value is kept.
struct Registers<'a> {
    reads: &'a [u8],
    /// For the nodes that read the lanes.
    slots: Vec<usize>,
    /// For the others, the chunk that repeats them, once some lane has read it.
    repeated: Vec<Option<usize>>,
    width: usize,
    chunks: usize,
}

impl<'a> Registers<'a> {
    fn new(order: &[(Id, Node)], outputs: &[Id], reads: &'a [u8]) -> Self {
        let (slots, count) = allocate(order, outputs, reads);
        let width = (REGISTER_BUDGET / count.max(1)).clamp(1, WIDTH);
        Self {
            reads,
            slots,
            repeated: vec![None; reads.len()],
            width,
            chunks: count * (width + GAP),
        }
    }

    fn of(&mut self, id: Id) -> Register {
        if self.reads[id] & LANES != 0 {
            return Register { start: self.slots[id] * (self.width + GAP), step: 1 };
        }
        let start = *self.repeated[id].get_or_insert_with(|| {
            self.chunks += 1;
            self.chunks - 1
        });
        Register { start, step: 0 }
    }
}

/// Merges a difference into its square, and a product into its sum, where nothing else reads them.
/// `None` marks a node that was merged away.
fn fuse(function: &Subgraph, reads: &[u8]) -> Vec<Option<Node>> {
    let mut uses = vec![0; reads.len()];
    for &id in function.nodes.iter().flat_map(Node::operands).chain(&function.outputs) {
        uses[id] += 1;
    }
    let mut nodes: Vec<Option<Node>> = function.nodes.iter().copied().map(Some).collect();
    for id in (0..nodes.len()).filter(|&id| reads[id] & LANES != 0) {
        let Some(Node::Apply(op, [left, right, _])) = nodes[id] else { continue };
        let merged = [(right, left), (left, right)]
            .into_iter()
            .filter(|&(inner, _)| reads[inner] == reads[id])
            .find_map(|(inner, other)| {
                let Some(Node::Apply(inner_op, [a, b, _])) = nodes[inner] else { return None };
                let node = match (op, inner_op, uses[inner]) {
                    (Op::Mul, Op::Sub, 2) if inner == other => Node::Apply(Op::Gap, [a, b, a]),
                    (Op::Add, Op::Mul, 1) => Node::Apply(Op::MulAdd, [a, b, other]),
                    (Op::Add, Op::Gap, 1) => Node::Apply(Op::GapAdd, [a, b, other]),
                    _ => return None,
                };
                Some((inner, node))
            });
        if let Some((inner, node)) = merged {
            nodes[inner] = None;
            nodes[id] = Some(node);
        }
    }
    nodes
}

/// Gives each lane value a slot, reusing those whose last reader has run. Returns the slot count too.
fn allocate(order: &[(Id, Node)], outputs: &[Id], reads: &[u8]) -> (Vec<usize>, usize) {
    const KEPT: Id = Id::MAX;
    let mut last_reader = vec![KEPT; reads.len()];
    for &(id, node) in order {
        for &operand in node.operands() {
            // A value from an earlier stage is read again by the next row.
            last_reader[operand] = if reads[operand] == reads[id] { id } else { KEPT };
        }
    }
    for &id in outputs {
        last_reader[id] = KEPT;
    }
    let mut slots = vec![0; reads.len()];
    let mut free = Vec::new();
    let mut count = 0;
    for &(id, node) in order {
        for &operand in node.operands() {
            if last_reader[operand] == id {
                last_reader[operand] = KEPT;
                free.push(slots[operand]);
            }
        }
        slots[id] = free.pop().unwrap_or_else(|| {
            count += 1;
            count - 1
        });
    }
    (slots, count)
}
