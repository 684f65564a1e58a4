//! Estimates the probability that the bistable Schlögl model ends in its high state.
//!
//! Run it with `cargo run --release --example switch`.

use quasileap::{Estimator, Model};

fn main() -> quasileap::Result<()> {
    let mut model = Model::from_text(include_str!("schloegl.ant"))?;
    let estimator = Estimator::new(4.0).observe("S1 > 300").tolerance(0.002).seed(1);
    for start in [200.0, 250.0, 300.0] {
        model.set("S1", start)?;
        let estimate = estimator.run(&model)?;
        let [low, high] = estimate.rows()[0].interval();
        println!("from {start} molecules: between {low:.3} and {high:.3}");
    }
    Ok(())
}
