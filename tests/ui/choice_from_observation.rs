#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        hit: bool ~ Bernoulli(sigmoid(a));
        let slips: bool ~ Bernoulli(if hit { 0.1 } else { 0.2 });
        y: f64 ~ Normal(if slips { 0.0 } else { x }, 1.0);
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
