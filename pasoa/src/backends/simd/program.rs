//! Lowers a function to register instructions for the vector machine.
//!
//! Each node runs as rarely as its inputs allow: shared work once a row in scalar code, work on
//! the lanes alone once a block, and only the rest for every row and lane.

use std::sync::atomic::{AtomicU64, Ordering};

use super::chain::Link;
use super::lookup::{self, Lookup};
use super::register::Register;
use crate::graph::{Id, Node, Op, Subgraph};

/// Chunks in a lane register. Eight keep a typical model's registers in the first-level cache.
const WIDTH: usize = 8;
/// Large programs get narrower registers, to stay near this many chunks in all.
const REGISTER_BUDGET: usize = 2048;
/// A spare chunk after each register keeps their addresses from colliding in the cache.
const GAP: usize = 1;

#[derive(Debug)]
pub(in crate::backends) enum Instruction {
    /// An operation that takes long enough to have a loop over the chunks to itself.
    Single {
        op: Op,
        target: usize,
        operands: [Register; 3],
    },
    Chain(Vec<Link>),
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
    /// No other program has it.
    pub(in crate::backends) serial: u64,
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
    /// Those that read the lanes.
    operations: usize,
}

const NEITHER: u8 = 0;
const LANES: u8 = 1;
const SHARED: u8 = 2;
const BOTH: u8 = LANES | SHARED;

impl Program {
    pub(in crate::backends) fn new(function: &Subgraph) -> Self {
        static PROGRAMS: AtomicU64 = AtomicU64::new(0);
        let reads = inputs_read(function);
        let mut nodes = fuse(function, &reads);
        let mut lookups = lookup::extract(&mut nodes, &function.outputs, |id| reads[id] == SHARED);
        let stage = |wanted: u8| {
            let found = nodes.iter().enumerate().filter(|&(id, _)| reads[id] == wanted);
            found.filter_map(|(id, node)| Some((id, node.clone()?))).collect::<Vec<_>>()
        };
        // Loads run first, so they must take their registers first.
        let mut order = stage(LANES);
        order.sort_by_key(|(_, node)| matches!(node, Node::Apply(..)));
        order.extend(stage(BOTH));
        let mut registers = Registers::new(&order, &function.outputs, &reads);

        let mut program = Self { nodes: nodes.len(), shared: function.shared, ..Self::default() };
        for (id, node) in &order {
            match *node {
                Node::Lane(column) => program.loads.push((column, registers.of(*id).start)),
                _ => program.operations += 1,
            }
        }
        let uses = count_uses(nodes.len(), nodes.iter().flatten(), &function.outputs);
        let (per_block, per_row) =
            order.split_at(order.partition_point(|(id, _)| reads[*id] == LANES));
        program.per_block = instructions(per_block, &mut registers, &uses);
        program.per_row = instructions(per_row, &mut registers, &uses);
        program.outputs = function.outputs.iter().map(|&id| registers.of(id)).collect();
        let mut scalar = |(id, node): (Id, Node)| {
            let lookup = lookups.remove(&id).map(Box::new);
            Scalar { id, node, lookup, chunk: registers.repeated[id] }
        };
        Self {
            serial: PROGRAMS.fetch_add(1, Ordering::Relaxed),
            constants: stage(NEITHER).into_iter().map(&mut scalar).collect(),
            scalars: stage(SHARED).into_iter().map(&mut scalar).collect(),
            width: registers.width,
            chunks: registers.chunks,
            ..program
        }
    }

    /// The operations that run for each lane.
    pub(in crate::backends) fn work(&self) -> usize {
        self.operations + self.outputs.len()
    }
}

/// The instructions for these `nodes`, which read the lanes. `uses` counts each node's readers.
fn instructions(
    nodes: &[(Id, Node)],
    registers: &mut Registers<'_>,
    uses: &[usize],
) -> Vec<Instruction> {
    let mut list = Vec::new();
    let mut links: Vec<Link> = Vec::new();
    let mut previous = None;
    for (id, node) in nodes {
        let Node::Apply(op, ids) = *node else { continue };
        let target = registers.of(*id).start;
        let operands = ids.map(|id| registers.of(id));
        let latest = node.operands().iter().position(|&operand| Some(operand) == previous);
        let Some(link) = Link::new(op, operands, latest, target) else {
            list.extend(
                (!links.is_empty()).then(|| Instruction::Chain(std::mem::take(&mut links))),
            );
            list.push(Instruction::Single { op, target, operands });
            previous = None;
            continue;
        };
        if let (Some(before), Some(id)) = (links.last_mut(), previous)
            && link.first.is_none()
            && uses[id] == 1
        {
            before.target = None;
        }
        links.push(link);
        previous = Some(*id);
    }
    list.extend((!links.is_empty()).then_some(Instruction::Chain(links)));
    list
}

/// How often each of so many nodes is read, by the `readers` or as an output.
fn count_uses<'a>(
    count: usize,
    readers: impl Iterator<Item = &'a Node>,
    outputs: &[Id],
) -> Vec<usize> {
    let mut uses = vec![0; count];
    for id in
        readers.flat_map(|node| node.operands().iter().copied()).chain(outputs.iter().copied())
    {
        uses[id] += 1;
    }
    uses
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
    let uses = count_uses(reads.len(), function.nodes.iter(), &function.outputs);
    let mut nodes: Vec<Option<Node>> = function.nodes.iter().cloned().map(Some).collect();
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
    for &(id, ref node) in order {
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
    for &(id, ref node) in order {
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
