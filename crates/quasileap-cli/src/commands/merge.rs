//! `quasileap merge`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use quasileap::{Merged, Part};

use super::{estimate, simulate};
use crate::failure::{Failure, Result};
use crate::options::RunOptions;
use crate::output::ResultOptions;
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Example, for a Slurm job array of 8:
  quasileap estimate model.xml --t-end 4 --seed 1 --shard $SLURM_ARRAY_TASK_ID/8 \\
      --output part-$SLURM_ARRAY_TASK_ID.json
  quasileap merge part-*.json --json";

/// Put together the parts that --shard wrote; the result is the single run's, bit for bit
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Merge {
    /// All parts of one job, in any order
    #[arg(value_name = "PART.json", required = true, value_hint = ValueHint::FilePath)]
    parts: Vec<PathBuf>,

    #[command(flatten)]
    run: RunOptions,

    #[command(flatten)]
    result: ResultOptions,

    #[command(flatten)]
    kind: simulate::PlotKindOption,
}

impl Merge {
    pub fn run(self, terminal: Terminal) -> Result {
        let output = self.result.prepare(&self.parts)?;
        let parts = self.parts.iter().map(Part::load).collect::<quasileap::Result<_>>()?;
        match terminal.supervise(&self.run, |execution| quasileap::merge(parts, execution))? {
            Merged::Estimate(result) => estimate::deliver(&result, &self.result, output, terminal),
            Merged::Simulation(result) => {
                simulate::deliver(&result, &self.result, &self.kind, output, terminal)
            }
            _ => Err(Failure::Run("these parts need a newer quasileap command".into())),
        }
    }
}
