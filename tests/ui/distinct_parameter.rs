#[pasoa::pasoa_model]
fn line() {
    prior! {
        #[distinct]
        a: f64 ~ Normal(0.0, 1.0);
    }
    state! { let mut last = 0.0; }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Normal(a * x + last, 1.0); }
    update! { last = y; }
}

fn main() {
    pasoa::cli::main(Line::default());
}
