#[pasoa::pasoa_model]
fn line() {
    prior! {
        #[circular]
        a: i64 ~ DiscreteUniform(0, 5);
    }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Normal(a * x, 1.0); }
}

fn main() {
    pasoa::cli::main(Line::default());
}
