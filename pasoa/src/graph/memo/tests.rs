use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::Memo;
use super::known::MOST_POINTS;
use crate::graph::{Batch, Callee};
use crate::rng::Rng;

/// It gives 1000 a + b, and counts its points.
#[derive(Default)]
struct Counter {
    points: AtomicUsize,
    fails: AtomicBool,
}

impl Callee for Counter {
    fn outputs(&self) -> usize {
        2
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        if self.fails.load(Relaxed) {
            resume_unwind(Box::new(()));
        }
        let of_batch = |batch: &Batch<'_>| {
            self.points.fetch_add(batch[0].len(), Relaxed);
            let values = batch[0].iter().zip(batch[1]).map(|(a, b)| 1000.0 * a + b);
            values.chain(vec![0.0; batch[0].len()]).collect()
        };
        batches.iter().map(of_batch).collect()
    }

    fn derivative(&self, _: &[usize]) -> Arc<dyn Callee> {
        unreachable!()
    }

    fn work(&self) -> usize {
        1
    }

    fn digest(&self) -> u64 {
        0
    }
}

fn counted() -> (Arc<Counter>, Memo) {
    let counter = Arc::new(Counter::default());
    (counter.clone(), Memo::new(counter))
}

fn check(memo: &Memo, batches: &[Batch<'_>]) {
    assert_eq!(memo.evaluate(batches), Counter::default().evaluate(batches));
}

#[test]
fn a_point_is_evaluated_once_within_a_batch_a_call_or_a_run_of_calls() {
    let (counter, memo) = counted();
    check(&memo, &[vec![&[1.0, 2.0, 1.0], &[5.0; 3]], vec![&[2.0, 3.0], &[5.0; 2]]]);
    assert_eq!(counter.points.load(Relaxed), 3);
    check(&memo, &[vec![&[3.0], &[5.0]], vec![&[], &[]], vec![&[3.0], &[6.0]]]);
    assert_eq!(counter.points.load(Relaxed), 4);
}

#[test]
fn batches_that_overlap_in_any_order_share_their_points() {
    let (counter, memo) = counted();
    let mut rng = Rng::new(1);
    let mut asked = HashSet::new();
    for _ in 0..50 {
        let mut some = || Vec::from_iter((0..2 + rng.below(40)).map(|_| rng.below(500) as f64));
        let varying = [some(), some(), some()];
        let shared = varying.each_ref().map(|own| vec![own[0] % 3.0; own.len()]);
        let batches = varying.iter().zip(&shared).map(|(a, b)| vec![&a[..], &b[..]]);
        check(&memo, &Vec::from_iter(batches));
        let points = varying.iter().flatten().zip(shared.iter().flatten());
        asked.extend(points.map(|(a, b)| [a.to_bits(), b.to_bits()]));
        assert_eq!(counter.points.load(Relaxed), asked.len());
    }
}

#[test]
fn an_argument_that_starts_to_vary_confuses_no_points() {
    let (_, memo) = counted();
    check(&memo, &[vec![&[1.0], &[2.0]]]);
    check(&memo, &[vec![&[2.0, 3.0], &[1.0, 1.0]]]);
    check(&memo, &[vec![&[1.0, 2.0], &[2.0, 1.0]]]);
}

#[test]
fn a_call_that_fails_leaves_no_outputs_behind() {
    let (counter, memo) = counted();
    let batches = [vec![&[1.0, 2.0][..], &[5.0; 2]]];
    counter.fails.store(true, Relaxed);
    assert!(catch_unwind(AssertUnwindSafe(|| memo.evaluate(&batches))).is_err());
    counter.fails.store(false, Relaxed);
    check(&memo, &batches);
    check(&memo, &batches);
    assert_eq!(counter.points.load(Relaxed), 2);
}

#[test]
fn threads_share_it_over_many_generations() {
    let (counter, memo) = counted();
    (0..1000).into_par_iter().for_each(|seed| {
        let mut rng = Rng::new(seed);
        let varying: Vec<f64> = (0..1000).map(|_| rng.below(4000) as f64).collect();
        check(&memo, &[vec![&varying, &[rng.below(100) as f64; 1000]]]);
    });
    // Some points were remembered, and some of the 400,000 were forgotten and met again.
    assert!((8 * MOST_POINTS..1_000_000).contains(&counter.points.load(Relaxed)));
}
