//! A small part of `bench calibration`.

use pasoa_tests::calibration::{Family, Tally};

#[test]
fn generated_posteriors_are_right_at_every_row_count() {
    let mut tally = Tally::default();
    for family in Family::ALL {
        // The smallest size, with random designs and with chosen ones.
        (0..2).for_each(|index| tally.add(&family.run(index, 7)));
    }
    let count = tally.exact + tally.ranked;
    assert!(tally.exact >= 200 && tally.improper > 0 && tally.refused == 0, "{tally:?}");
    // At the rates that are promised, 0.2% and 2%, these are over three sds above the means.
    assert!(tally.silent <= 3 && tally.doubted <= count / 20, "{tally:?}");
    for ratio in tally.error_ratios() {
        assert!((0.5..2.0).contains(&ratio), "{ratio}");
    }
    let (coverage, error) = tally.coverage();
    assert!((coverage - 0.9).abs() < 4.0 * error, "{coverage} ± {error}");
}

/// The first rows leave a thin curved ridge, whose end is a tail of the rate that plain moves miss.
#[test]
fn an_outside_function_keeps_the_end_of_a_ridge() {
    let verdicts = Family::OutsideCurve.run(14, 20).into_iter().flatten();
    let faults: Vec<String> = verdicts.filter_map(|verdict| verdict.fault).collect();
    assert!(faults.is_empty(), "{faults:?}");
}
