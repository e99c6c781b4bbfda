//! A model that takes all it can from the Rust around it.

use std::f64::consts::{self, E as EULER, TAU};

use pasoa::pasoa_model;

const GROUPS: usize = 7 / 2;
const PAIRS: usize = (GROUPS * (GROUPS - 1)) >> 1;
const SHIFT: i64 = -7 % 4 + 2i64.pow(3);
const WRAPPED: i32 = 300u32 as u8 as i32;
const CUT: i64 = -2.9 as i64;
const OMEGA: f64 = TAU / GROUPS as f64 + consts::FRAC_PI_4;
const IS_WIDE: bool = OMEGA > EULER && !(GROUPS == PAIRS + 1);
const WIDTH: f64 = if IS_WIDE { 2f64 } else { 0.5 };
const ROW: [f64; 2] = [1e-1, -WIDTH];
static TABLE: [[f64; 2]; GROUPS] = [ROW, [0.25; 2], [ROW[1].abs(), ROW.len() as f64]];
#[allow(dead_code)]
const UNUSED: &str = concat!("only", "rustc");

#[pasoa_model]
pub fn consts_everywhere<const N: usize>(
    #[default(1)] scale: f64,
    #[default(2.0_f64.sqrt() / f64::ln(10.0))] noise: f64,
    #[default([0.5; N])] weights: [f64; N],
    #[default(f64::INFINITY)] ceiling: f64,
    #[default(1 << 2)] steps: usize,
) {
    prior! {
        level: [f64; GROUPS] ~ Normal(SHIFT, scale);
        slope: [f64; N] ~ TruncatedNormal(weights, WIDTH, 0.0, ceiling);
        shares: [f64; PAIRS] ~ Dirichlet([1.0; PAIRS]);
    }
    design! {
        group: i64 in 0..=GROUPS - 1;
        x: [f64; 2] in CUT..=WRAPPED;
    }
    likelihood! {
        let mut trend = [0.0; N + 1];
        for i in 0..N {
            trend[i + 1] = trend[i] + slope[i] * sin(OMEGA * x[0]);
        }
        let decayed = rk4([level[group]], shares[0], steps, |_, [y]| [-self::WIDTH * y])[0];
        y: f64 ~ Normal(decayed + trend[N] + dot(TABLE[group], x) / std::f64::consts::PI, noise);
    }
}
