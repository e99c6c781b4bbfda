#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        let z: i64 ~ Poisson(2.0);
        y: f64 ~ Normal(a * x + z, 1.0);
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
