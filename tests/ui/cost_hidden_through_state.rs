#[pasoa::pasoa_model]
fn line() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    state! {
        let mut last = 0.0;
        let mut drift = a;
    }
    design! {
        x: f64 in 0.0..=1.0;
        cost(1.0 + last);
    }
    likelihood! { y: f64 ~ Normal(a * x + last, 1.0); }
    update! { last = drift; }
}

fn main() {
    pasoa::cli::main(Line::default());
}
