#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        y: f64 ~ VonMises(a * x, 2.0).censored(0.1, 0.9);
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
