//! The dfdx back end: one tensor per node, differentiated by dfdx's tape, on any of its devices.
//!
//! dfdx has no special functions and takes no custom kernels. Those nodes get their value and
//! slopes on the host, and enter the tape as value + Σ slope · (x - stop(x)).

use std::cell::RefCell;
use std::collections::HashMap;

use dfdx::prelude::{
    Backward, ChooseFrom, Cpu, Device, OwnedTape, PutTape, SplitTape, SumTo, Tape,
};
use dfdx::shapes::Rank0;
use dfdx::tensor_ops::TryNe;

use super::backend::Backend;
use super::columns::Columns;
use super::simd::machine;
use super::simd::program::Program;
use crate::graph::{Graph, Inputs, Node, Op, Subgraph, partial};
use crate::threads::checkpoint;

type Lanes<D, T = dfdx::tensor::NoneTape> = dfdx::tensor::Tensor<(usize,), f64, D, T>;

thread_local! {
    static CPU: Cpu = Cpu::default();
    /// For each operation, a program that gives its value and its slopes.
    static HOST: RefCell<HashMap<Op, Program>> = RefCell::default();
}

#[cfg(feature = "cuda")]
thread_local! {
    /// A handle to a CUDA device can't cross threads, so each opens its own.
    static CUDA: Result<dfdx::tensor::Cuda, String> = dfdx::tensor::Cuda::try_seed_from_u64(0)
        .map_err(|error| format!("no CUDA device could be opened: {error}"));
}

/// Says why this back end can't run here, if it can't.
pub(crate) fn check(backend: Backend) -> Result<(), String> {
    if backend != Backend::Cuda {
        return Ok(());
    }
    #[cfg(feature = "cuda")]
    return CUDA.with(|device| device.as_ref().map(drop).map_err(String::clone));
    #[cfg(not(feature = "cuda"))]
    Err("the cuda back end needs a build with `--features cuda`; this one has simd and dfdx".into())
}

/// Writes the outputs or, given cotangents, the gradient, summed over the rows of `shared`.
pub(super) fn run(
    backend: Backend,
    function: &Subgraph,
    lanes: &Columns,
    shared: &[f64],
    pullback: Option<(Inputs, &Columns)>,
    out: &mut Columns,
) {
    out.fill(0.0);
    for row in function.rows(shared) {
        checkpoint();
        let columns = match backend {
            #[cfg(feature = "cuda")]
            Backend::Cuda => CUDA.with(|device| {
                let device =
                    device.as_ref().expect("the device opened when the settings were checked");
                run_row(device, function, lanes, row, pullback)
            }),
            _ => CPU.with(|device| run_row(device, function, lanes, row, pullback)),
        };
        for (index, column) in columns.iter().enumerate() {
            out[index].iter_mut().zip(column).for_each(|(sum, term)| *sum += term);
        }
    }
}

fn run_row<D: Device<f64>>(
    device: &D,
    function: &Subgraph,
    lanes: &Columns,
    row: &[f64],
    pullback: Option<(Inputs, &Columns)>,
) -> Vec<Vec<f64>> {
    let pass =
        |guarded: bool| Pass { device, len: lanes.len(), tape: OwnedTape::default(), guarded };
    let Some((inputs, cotangents)) = pullback else {
        let mut pass = pass(false);
        let values = pass.forward(function, lanes, row, None);
        return function.outputs.iter().map(|&id| pass.tensor(&values[id]).as_vec()).collect();
    };
    let gradient = pass(false).gradient(function, lanes, row, inputs, cotangents);
    if gradient.iter().flatten().all(|slope| slope.is_finite()) {
        return gradient;
    }
    // dfdx multiplies an untaken branch's NaN by zero. Host slopes leave such lanes out.
    pass(true).gradient(function, lanes, row, inputs, cotangents)
}

enum Value<D: Device<f64>> {
    Scalar(f64),
    Fixed(Lanes<D>),
    /// Depends on the inputs that are being differentiated.
    Traced(Lanes<D>),
}

struct Pass<'a, D: Device<f64>> {
    device: &'a D,
    len: usize,
    tape: OwnedTape<f64, D>,
    guarded: bool,
}

impl<D: Device<f64>> Pass<'_, D> {
    fn upload(&self, values: Vec<f64>) -> Lanes<D> {
        self.device.tensor_from_vec(values, (self.len,))
    }

    fn tensor(&self, value: &Value<D>) -> Lanes<D> {
        match value {
            Value::Scalar(number) => self.upload(vec![*number; self.len]),
            Value::Fixed(tensor) | Value::Traced(tensor) => tensor.clone(),
        }
    }

    /// Runs `work` on `start` with the tape, and takes the tape back.
    fn record(
        &mut self,
        start: Lanes<D>,
        work: impl FnOnce(Lanes<D, OwnedTape<f64, D>>) -> Lanes<D, OwnedTape<f64, D>>,
    ) -> Lanes<D> {
        let (result, tape) = work(start.put_tape(std::mem::take(&mut self.tape))).split_tape();
        self.tape = tape;
        result
    }

    fn forward(
        &mut self,
        function: &Subgraph,
        lanes: &Columns,
        row: &[f64],
        traced: Option<Inputs>,
    ) -> Vec<Value<D>> {
        let mut values: Vec<Value<D>> = Vec::with_capacity(function.nodes.len());
        for &node in &function.nodes {
            values.push(match (node, traced) {
                (Node::Constant(bits), _) => Value::Scalar(f64::from_bits(bits)),
                (Node::Lane(column), Some(Inputs::Lanes)) => {
                    Value::Traced(self.upload(lanes[column].to_vec()))
                }
                (Node::Lane(column), _) => Value::Fixed(self.upload(lanes[column].to_vec())),
                (Node::Shared(place), Some(Inputs::Shared)) => {
                    Value::Traced(self.upload(vec![row[place]; self.len]))
                }
                (Node::Shared(place), _) => Value::Scalar(row[place]),
                (Node::Apply(op, ids), _) => self.apply(op, ids.map(|id| &values[id])),
            });
        }
        values
    }

    fn apply(&mut self, op: Op, operands: [&Value<D>; 3]) -> Value<D> {
        if let [Value::Scalar(a), Value::Scalar(b), Value::Scalar(c)] = operands {
            return Value::Scalar(op.apply([*a, *b, *c]));
        }
        let traced = operands.iter().any(|value| matches!(value, Value::Traced(_)));
        let operands = &operands[..op.arity()];
        if op == Op::Select {
            let condition = self.tensor(operands[0]).ne(0.0);
            let no = self.tensor(operands[2]);
            return Value::Traced(
                self.record(self.tensor(operands[1]), |yes| condition.choose(yes, no)),
            );
        }
        if !NATIVE.contains(&op) || (traced && self.guarded) {
            return self.on_host(op, operands);
        }
        // dfdx can't take one tensor as both operands.
        let same = operands.len() == 2 && std::ptr::eq(operands[0], operands[1]);
        if same && op != Op::Mul {
            return self.on_host(op, operands);
        }
        let first = self.tensor(operands[0]);
        let second = operands.get(1).filter(|_| !same).map(|value| self.tensor(value));
        if traced {
            Value::Traced(self.record(first, |first| native(op, first, second)))
        } else {
            Value::Fixed(native(op, first, second))
        }
    }

    fn on_host(&mut self, op: Op, operands: &[&Value<D>]) -> Value<D> {
        let mut inputs = Columns::new(self.len, 3);
        for (place, operand) in operands.iter().enumerate() {
            inputs[place].copy_from_slice(&self.tensor(operand).as_vec());
        }
        let mut results = Columns::new(self.len, 1 + op.arity());
        HOST.with_borrow_mut(|host| {
            let program = host.entry(op).or_insert_with(|| Program::new(&value_and_slopes(op)));
            machine::run(program, &[(&inputs, 3)], &[], &mut results);
        });
        let mut result = Value::Fixed(self.upload(results[0].to_vec()));
        for (place, operand) in operands.iter().enumerate() {
            let Value::Traced(x) = operand else { continue };
            let slopes = &results[place + 1];
            let usable =
                |(x, slope): (&f64, &f64)| x.is_finite() && slope.is_finite() && *slope != 0.0;
            let mask: Vec<bool> = inputs[place].iter().zip(slopes).map(usable).collect();
            if !mask.contains(&true) {
                continue;
            }
            let masked = |values: &[f64]| {
                self.upload(
                    values
                        .iter()
                        .zip(&mask)
                        .map(|(&value, &keep)| if keep { value } else { 0.0 })
                        .collect(),
                )
            };
            let centre = masked(&inputs[place]);
            let slopes = masked(slopes);
            let sum = self.tensor(&result);
            let zeros = self.upload(vec![0.0; self.len]);
            let mask = slopes.ne(0.0);
            result = Value::Traced(
                self.record(x.clone(), |x| (mask.choose(x, zeros) - centre) * slopes + sum),
            );
        }
        result
    }

    fn gradient(
        mut self,
        function: &Subgraph,
        lanes: &Columns,
        row: &[f64],
        inputs: Inputs,
        cotangents: &Columns,
    ) -> Vec<Vec<f64>> {
        let values = self.forward(function, lanes, row, Some(inputs));
        let mut total = self.upload(vec![0.0; self.len]);
        for (index, &id) in function.outputs.iter().enumerate() {
            if let Value::Traced(output) = &values[id] {
                let cotangent = self.upload(cotangents[index].to_vec());
                total = self.record(output.clone(), |output| output * cotangent + total);
            }
        }
        let mut gradients = total.put_tape(self.tape).sum::<Rank0, _>().backward();
        let mut columns =
            vec![
                Vec::new();
                if inputs == Inputs::Lanes { function.lanes } else { function.shared }
            ];
        for (node, value) in function.nodes.iter().zip(&values) {
            if let (Node::Lane(index) | Node::Shared(index), Value::Traced(input)) = (node, value)
                && gradients.try_alloc_for(input).is_ok()
            {
                columns[*index] = gradients.get(input).as_vec();
            }
        }
        columns
    }
}

/// The operations that dfdx has, with the same edge cases as the reference.
const NATIVE: [Op; 13] = {
    use Op::*;
    [Add, Sub, Mul, Div, Neg, Abs, Sqrt, Exp, Ln, Sin, Cos, Tanh, Sigmoid]
};

fn native<D: Device<f64>, T: Tape<f64, D>>(
    op: Op,
    a: Lanes<D, T>,
    b: Option<Lanes<D>>,
) -> Lanes<D, T> {
    match (op, b) {
        (Op::Add, Some(b)) => a + b,
        (Op::Sub, Some(b)) => a - b,
        (Op::Mul, Some(b)) => a * b,
        (Op::Div, Some(b)) => a / b,
        (Op::Mul, None) => a.square(),
        (Op::Neg, _) => -a,
        (Op::Abs, _) => a.abs(),
        (Op::Sqrt, _) => a.sqrt(),
        (Op::Exp, _) => a.exp(),
        (Op::Ln, _) => a.ln(),
        (Op::Sin, _) => a.sin(),
        (Op::Cos, _) => a.cos(),
        (Op::Tanh, _) => a.tanh(),
        (Op::Sigmoid, _) => a.sigmoid(),
        _ => unreachable!("{op:?} is not in NATIVE"),
    }
}

fn value_and_slopes(op: Op) -> Subgraph {
    let graph = Graph::default();
    let lanes = graph.lanes(0..3);
    let operands = [lanes[0], lanes[1], lanes[2]];
    let mut outputs = vec![graph.apply(op, &operands[..op.arity()])];
    outputs.extend(
        (0..op.arity()).map(|place| partial(op, operands, place).unwrap_or(graph.constant(0.0))),
    );
    Subgraph::new(&graph, 3, 0, &outputs)
}
