#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        #[labels("no", "maybe", "yes")]
        y: bool ~ Bernoulli(sigmoid(a * x));
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
