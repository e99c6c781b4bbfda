//! The vector machine's registers, which are runs of chunks in memory.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::backends::columns::Chunk;

/// A register: its first chunk, and 1 if it has a value per lane or 0 if it repeats one chunk.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::backends) struct Register {
    pub(in crate::backends) start: usize,
    pub(in crate::backends) step: usize,
}

/// The register's chunk with this `index`.
#[inline(always)]
pub(super) fn load<S: Simd>(
    simd: S,
    registers: &[Chunk],
    register: Register,
    index: usize,
) -> [f64x8<S>; 4] {
    let [a, b, c, d]: [[f64; 8]; 4] =
        bytemuck::cast(registers[register.start + index * register.step].0);
    [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)]
}

#[inline(always)]
pub(super) fn store<S: Simd>([a, b, c, d]: [f64x8<S>; 4], chunk: &mut Chunk) {
    chunk.0 = bytemuck::cast([*a, *b, *c, *d]);
}
