//! `quasileap check`

use clap::Args;

use crate::failure::Result;
use crate::options::ModelOptions;
use crate::output::OutputOption;
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  quasileap check model.xml
  quasileap check model.xml --molecules-per-unit 600 --json
  quasileap check model.xml --dot | dot -Tsvg > network.svg";

/// Show how a model is read, every decision taken, and which methods can run it
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Check {
    #[command(flatten)]
    model: ModelOptions,

    /// Print the report as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Print the network for Graphviz
    #[arg(long, conflicts_with = "json", help_heading = "Output")]
    dot: bool,

    #[command(flatten)]
    output: OutputOption,
}

impl Check {
    pub fn run(self, terminal: Terminal) -> Result {
        let output = self.output.prepare(&[&self.model.path])?;
        let check = self.model.load()?.check()?;
        if self.dot || !self.json && self.output.has_extension("dot") {
            terminal.remark(check.notes(), check.warnings());
            output.print(check.to_dot())
        } else if self.json || self.output.has_extension("json") {
            output.print(check.to_json())
        } else {
            output.print(check)
        }
    }
}
