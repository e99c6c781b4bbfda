#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        y: i64 ~ Poisson(exp(a * x)).shifted(1.0);
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
