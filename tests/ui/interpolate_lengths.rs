#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Normal(a * interpolate([0.0, 1.0], [1.0, 2.0, 3.0], x), 1.0); }
}

fn main() {
    pasoa::cli::main(Line::default());
}
