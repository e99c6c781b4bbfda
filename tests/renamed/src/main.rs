//! A user's program that depends on pasoa under another name.

#[design_kit::pasoa_model]
fn line(#[default(0.5)] noise: f64) {
    prior! { slope: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Normal(slope * x, noise); }
}

fn main() -> std::process::ExitCode {
    design_kit::cli::main(Line::default())
}
