#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    state! { let mut last = 0.0; }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        let mut mean = a * x + last;
        y: f64 ~ Normal(mean, 1.0);
    }
    update! { mean = y; }
}

fn main() {
    pasoa::cli::main(Line::default());
}
