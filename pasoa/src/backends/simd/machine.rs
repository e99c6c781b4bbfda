//! Runs a program on blocks of lanes, one tight vector loop per instruction.

use std::cell::RefCell;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::program::{Instruction, Program, Scalar};
use super::register::{Register, load};
use super::{chain, vector};
use crate::backends::columns::{CHUNK, Chunk, Columns};
use crate::graph::{Node, Op, shared_rows};

/// It is kept between runs, so that a run allocates nothing.
#[derive(Default)]
struct Memory {
    registers: Vec<Chunk>,
    values: Vec<f64>,
    /// The serial number of the program whose constants are in place. A solver or a search runs one
    /// program many times over on few lanes.
    program: Option<u64>,
}

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

/// Writes the outputs, summed over the rows of `shared`. The lane columns are the first
/// so many of each of `inputs`.
pub(in crate::backends) fn run(
    program: &Program,
    inputs: &[(&Columns, usize)],
    shared: &[f64],
    out: &mut Columns,
) {
    run_at(Level::new(), program, inputs, shared, out);
}

pub(in crate::backends) fn run_at(
    level: Level,
    program: &Program,
    inputs: &[(&Columns, usize)],
    shared: &[f64],
    out: &mut Columns,
) {
    MEMORY.with_borrow_mut(|Memory { registers, values, program: last }| {
        registers.resize(registers.len().max(program.chunks), Chunk::zeroed());
        values.resize(values.len().max(program.nodes), 0.0);
        if last.replace(program.serial) != Some(program.serial) {
            scalars(&program.constants, &[], registers, values);
        }
        dispatch!(level, simd => blocks(simd, program, inputs, shared, (registers, values), out));
    });
}

#[inline(always)]
fn blocks<S: Simd>(
    simd: S,
    program: &Program,
    inputs: &[(&Columns, usize)],
    shared: &[f64],
    (registers, values): (&mut [Chunk], &mut [f64]),
    out: &mut Columns,
) {
    let total = out.len().div_ceil(CHUNK);
    for first in (0..total).step_by(program.width) {
        let count = program.width.min(total - first);
        for &(column, start) in &program.loads {
            let source = input(inputs, column);
            registers[start..][..count].copy_from_slice(&source[first..][..count]);
        }
        execute(simd, &program.per_block, registers, count);
        for (index, row) in shared_rows(program.shared, shared).enumerate() {
            if first == 0 || shared.len() > program.shared {
                scalars(&program.scalars, row, registers, values);
            }
            execute(simd, &program.per_row, registers, count);
            for (column, output) in program.outputs.iter().enumerate() {
                for (i, sum) in out.chunks_mut(column)[first..][..count].iter_mut().enumerate() {
                    let term = &registers[output.start + i * output.step];
                    if index == 0 {
                        *sum = *term;
                    } else {
                        sum.0.iter_mut().zip(&term.0).for_each(|(sum, term)| *sum += term);
                    }
                }
            }
        }
    }
}

/// A lane column, counted through all the `inputs`.
#[inline(always)]
fn input<'a>(inputs: &[(&'a Columns, usize)], mut column: usize) -> &'a [Chunk] {
    let mut part = 0;
    while column >= inputs[part].1 {
        column -= inputs[part].1;
        part += 1;
    }
    inputs[part].0.chunks(column)
}

#[inline(always)]
fn scalars(list: &[Scalar], row: &[f64], registers: &mut [Chunk], values: &mut [f64]) {
    for scalar in list {
        let value = match scalar.node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Shared(place) => row[place],
            Node::Apply(op, [a, b, c]) => match &scalar.lookup {
                Some(lookup) => lookup.value(values),
                None => op.apply([values[a], values[b], values[c]]),
            },
            _ => unreachable!("a program has no calls, and a lane input is no scalar"),
        };
        values[scalar.id] = value;
        if let Some(chunk) = scalar.chunk {
            registers[chunk] = Chunk([value; CHUNK]);
        }
    }
}

#[inline(always)]
fn execute<S: Simd>(simd: S, instructions: &[Instruction], registers: &mut [Chunk], count: usize) {
    let zero = f64x8::splat(simd, 0.0);
    let one = f64x8::splat(simd, 1.0);
    for instruction in instructions {
        let (op, target, operands) = match *instruction {
            Instruction::Single { op, target, operands } => (op, target, operands),
            Instruction::Chain(ref links) => {
                for index in 0..count {
                    chain::run(simd, links, registers, index);
                }
                continue;
            }
        };
        // A macro, because a closure might not be inlined into the caller's instruction set.
        macro_rules! each {
            (|$($name:ident $place:literal),+| $value:expr) => {
                for index in 0..count {
                    $(let $name = load(simd, registers, operands[$place], index);)+
                    let mut result = [[0.0; 8]; 4];
                    for (part, lanes) in result.iter_mut().enumerate() {
                        $(let $name = $name[part];)+
                        *lanes = *$value;
                    }
                    registers[target + index].0 = bytemuck::cast(result);
                }
            };
        }
        match op {
            Op::Sqrt => each!(|a 0| a.sqrt()),
            Op::Exp => each!(|a 0| vector::exp(a)),
            Op::ExpM1 => each!(|a 0| vector::exp_m1(a)),
            Op::Ln => each!(|a 0| vector::ln(a)),
            Op::Ln1p => each!(|a 0| vector::ln_1p(a)),
            Op::Sin => each!(|a 0| vector::sine(a, 0.0)),
            Op::Cos => each!(|a 0| vector::sine(a, 0.5)),
            Op::Atan => each!(|a 0| vector::atan(a)),
            Op::Tanh => each!(|a 0| vector::tanh(a)),
            Op::Sigmoid => each!(|a 0| one / (one + vector::exp(-a))),
            Op::Softplus => each!(|a 0| a.max(zero) + vector::ln_1p(vector::exp(-a.abs()))),
            Op::NormalCdf => each!(|a 0| vector::normal_cdf(a)),
            Op::LnNormalCdf => each!(|a 0| vector::ln_normal_cdf(a)),
            Op::LnGamma => each!(|a 0| vector::ln_gamma(a)),
            _ => lane_by_lane(op, target, operands, registers, count),
        }
    }
}

#[inline(never)]
fn lane_by_lane(
    op: Op,
    target: usize,
    operands: [Register; 3],
    registers: &mut [Chunk],
    count: usize,
) {
    for index in 0..count {
        let [a, b, c] =
            operands.map(|register| registers[register.start + index * register.step].0);
        registers[target + index].0 =
            std::array::from_fn(|lane| op.apply([a[lane], b[lane], c[lane]]));
    }
}
