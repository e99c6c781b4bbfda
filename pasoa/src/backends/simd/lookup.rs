//! Finds a shared index into a table of constants, which the graph holds as a chain of selections.
//!
//! Running the chain costs a step for every item, where a search costs a few in all.

use std::collections::HashMap;

use crate::graph::{Id, Node, Op};

/// A shorter chain is as quick as it is.
const FEWEST_ITEMS: usize = 8;

#[derive(Debug)]
pub(in crate::backends) struct Lookup {
    key: Id,
    /// Keys and their values, in order of the keys.
    items: Vec<(f64, f64)>,
    otherwise: Id,
}

impl Lookup {
    /// The chain that ends at `id`, if it is long.
    fn ending_at(nodes: &[Option<Node>], id: Id) -> Option<Self> {
        let constant = |id: Id| match nodes[id] {
            Some(Node::Constant(bits)) => Some(f64::from_bits(bits)),
            _ => None,
        };
        let link = |id: Id| {
            let Some(Node::Apply(Op::Select, [condition, value, rest])) = nodes[id] else {
                return None;
            };
            let Some(Node::Apply(Op::Equal, [key, wanted, _])) = nodes[condition] else {
                return None;
            };
            Some((
                key,
                (constant(wanted).filter(|wanted| !wanted.is_nan())?, constant(value)?),
                rest,
            ))
        };
        let mut lookup = Self { key: link(id)?.0, items: Vec::new(), otherwise: id };
        while let Some((_, item, rest)) = link(lookup.otherwise).filter(|link| link.0 == lookup.key)
        {
            lookup.items.push(item);
            lookup.otherwise = rest;
        }
        // The sort is stable, so among equal keys the one that the chain would choose stays first.
        lookup.items.sort_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)));
        (lookup.items.len() >= FEWEST_ITEMS).then_some(lookup)
    }

    /// From the `values` of earlier nodes.
    pub(super) fn value(&self, values: &[f64]) -> f64 {
        let key = values[self.key];
        let found = self.items.get(self.items.partition_point(|item| item.0 < key));
        found.filter(|item| item.0 == key).map_or(values[self.otherwise], |item| item.1)
    }
}

/// The lookups among the nodes that are `is_shared`. What only their chains needed is taken out.
pub(super) fn extract(
    nodes: &mut [Option<Node>],
    outputs: &[Id],
    is_shared: impl Fn(Id) -> bool,
) -> HashMap<Id, Lookup> {
    let mut lookups = HashMap::new();
    let mut needed = vec![false; nodes.len()];
    outputs.iter().for_each(|&id| needed[id] = true);
    for id in (0..nodes.len()).rev() {
        if !needed[id] {
            nodes[id] = None;
        } else if let Some(lookup) = is_shared(id).then(|| Lookup::ending_at(nodes, id)).flatten() {
            needed[lookup.key] = true;
            needed[lookup.otherwise] = true;
            lookups.insert(id, lookup);
        } else {
            nodes[id].iter().flat_map(Node::operands).for_each(|&operand| needed[operand] = true);
        }
    }
    lookups
}

#[cfg(test)]
mod tests {
    use crate::backends::simd::program::Program;
    use crate::backends::{Columns, Function};
    use crate::graph::Graph;

    #[test]
    fn a_lookup_gives_what_its_chain_does() {
        let graph = Graph::default();
        let key = graph.shared(0..1)[0];
        let link = |rest, item: i32| key.eq(f64::from(item % 17 - 3)).select(f64::from(item), rest);
        let chain = (0..20).fold(key * 100.0, link);
        let function = Function::new(&graph, 1, 1, &[chain + graph.lanes(0..1)[0]]);
        assert!(Program::new(&function).scalars.len() < 5);
        for key in [-4.0, -3.0, -0.0, 0.5, 7.0, 13.0, 14.0] {
            assert_eq!(
                function.values(&Columns::one(&[0.5]), &[key]).lane(0),
                function.at(&[0.5], &[key])
            );
        }
    }
}
