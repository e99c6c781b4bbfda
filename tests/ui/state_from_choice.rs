#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    state! { let mut last = 0.0; }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        let z: bool ~ Bernoulli(0.5);
        y: f64 ~ Normal(a * x + last + z, 1.0);
    }
    update! { last += z; }
}

fn main() {
    pasoa::cli::main(Line::default());
}
