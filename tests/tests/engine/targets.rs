use pasoa::{Model, Settings, pasoa_model};
use pasoa_tests::{Intercept, intercept, settings, told};

use crate::gaussian::Exact;

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn targeted_eig_and_designs_match_the_closed_form_before_and_after_data() {
    for rows in [&[][..], &[(2.0, 1.0), (2.0, 1.4), (1.5, 0.7)]] {
        let mut exact = Exact::prior(2);
        rows.iter().for_each(|&(x, y)| exact.tell(&[1.0, x], y));
        let rows: Vec<_> = rows
            .iter()
            .map(|&(x, y)| (intercept::Design { x }, intercept::Observation { y }))
            .collect();
        let experiment = told(&Intercept::default(), settings(1, |_| {}), &rows);
        let wanted = |xs: &[f64]| exact.eig(&xs.iter().map(|&x| [1.0, x]).collect::<Vec<_>>(), 1);
        for xs in [&[0.0][..], &[2.0], &[-1.0], &[-1.0, 1.0]] {
            let found = experiment
                .eig(&xs.iter().map(|&x| intercept::Design { x }).collect::<Vec<_>>())
                .unwrap();
            assert!((found.eig - wanted(xs)).abs() < 0.03, "{xs:?}: {found:?} for {}", wanted(xs));
        }
        let best =
            (0..=300).map(|step| wanted(&[f64::from(step) / 100.0 - 1.0])).fold(0.0, f64::max);
        let found = experiment.ask().unwrap().design.x;
        assert!(wanted(&[found]) > best - 0.01, "{found}");
    }
    // For both parameters, x = 2 would have been far better than x = 0.
    assert!(Exact::prior(2).eig(&[[1.0, 2.0]], 2) > Exact::prior(2).eig(&[[1.0, 0.0]], 2) + 0.5);
}

/// The target's prior depends on the nuisance, and y = target + nuisance · x.
#[pasoa_model]
fn layered() {
    prior! {
        centre: f64 ~ Normal(0.0, 1.0);
        #[target]
        effect: f64 ~ Normal(centre, 1.0);
    }
    design! { x: f64 in -2.0..=2.0; }
    likelihood! { y: f64 ~ Normal(effect + centre * x, 0.5); }
}

#[test]
fn a_target_may_depend_on_the_nuisance() {
    let exact = Exact {
        covariance: nalgebra::DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 1.0]),
        ..Exact::prior(2)
    };
    let found =
        told(&Layered {}, Settings::default(), &[]).eig(&[layered::Design { x: 1.5 }]).unwrap();
    assert!((found.eig - exact.eig(&[[1.0, 1.5]], 1)).abs() < 0.03, "{found:?}");
}

/// Is forgetting exponential, or a power law?
#[pasoa_model]
fn forgetting() {
    prior! {
        #[target]
        power_law: bool ~ Bernoulli(0.5);
        rate: f64 ~ Uniform(0.1, 0.6);
    }
    design! { lag: f64 in [0.3, 1.0, 3.0, 15.0, 1000.0]; }
    likelihood! { recalled: i64 ~ Binomial(10, if power_law { pow(1.0 + lag, -rate) } else { exp(-rate * lag) }); }
}

#[test]
fn model_discrimination_picks_what_an_enumeration_picks() {
    let model = Forgetting {};
    for rows in
        [&[][..], &[(forgetting::Design { lag: 3.0 }, forgetting::Observation { recalled: 6 })]]
    {
        let chance = |params: &forgetting::Params, lag: f64, recalled: i64| {
            model
                .log_likelihood(
                    params,
                    &forgetting::Design { lag },
                    &forgetting::Observation { recalled },
                )
                .unwrap()
                .exp()
        };
        let joint = |power_law: bool, lag: f64, recalled: i64| -> f64 {
            let grid = (0..200).map(|step| forgetting::Params {
                power_law,
                rate: 0.1 + 0.5 * (f64::from(step) + 0.5) / 200.0,
            });
            grid.map(|params| {
                chance(&params, lag, recalled)
                    * rows
                        .iter()
                        .map(|(at, seen)| chance(&params, at.lag, seen.recalled))
                        .product::<f64>()
            })
            .sum()
        };
        let information = |lag: f64| {
            let table = [false, true]
                .map(|law| (0..=10).map(|recalled| joint(law, lag, recalled)).collect::<Vec<_>>());
            let laws = table.each_ref().map(|row| row.iter().sum::<f64>());
            let cells = (0..2)
                .flat_map(|law| (0..=10).map(move |y| (law, y)))
                .filter(|&(law, y)| table[law][y] > 0.0);
            let total = laws[0] + laws[1];
            cells
                .map(|(law, y)| {
                    table[law][y] / total
                        * (table[law][y] * total / (laws[law] * (table[0][y] + table[1][y]))).ln()
                })
                .sum::<f64>()
        };
        let best = [0.3, 1.0, 3.0, 15.0, 1000.0]
            .into_iter()
            .max_by(|&a, &b| information(a).total_cmp(&information(b)))
            .unwrap();
        let experiment = told(&model, settings(1, |_| {}), rows);
        let found = experiment.ask().unwrap().design;
        assert_eq!(found.lag, best);
        assert!((experiment.eig(&[found]).unwrap().eig - information(best)).abs() < 0.03);
    }
}
