//! Simulates an epidemic 1,000 times, prints the summary as CSV, and draws it to `sir.svg`.
//!
//! Run it with `cargo run --release --example ensemble`.

use quasileap::{Model, Simulator};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Model::from_text(include_str!("sir.ant"))?;
    let summary = Simulator::new(100.0).points(51).runs(1000).summary(true).seed(1).run(&model)?;
    summary.write_csv(&mut std::io::stdout())?;
    summary.plot().save("sir.svg")?;
    Ok(())
}
