#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        #[target]
        let mean = a * x;
        y: f64 ~ Normal(mean, 1.0);
    }
}

fn main() {
    pasoa::cli::main(Line::default());
}
