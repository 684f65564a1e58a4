//! The tables of right answers under `tests/models`.

use std::path::PathBuf;

use quasileap_model::{CompileOptions, Network};
use serde::Deserialize;

use crate::Result;

#[derive(Deserialize)]
pub struct Reference {
    pub model: String,
    pub observe: String,
    pub t_end: f64,
    pub steps: Option<usize>,
    pub mean: f64,
    pub variance: f64,
    /// Zero unless the answer was itself simulated.
    #[serde(default)]
    pub std_error: f64,
    #[serde(skip)]
    folder: PathBuf,
}

impl Reference {
    /// The `exact` or `fixed_step` rows of the benchmark models.
    pub fn benchmarks(table: &str) -> Result<Vec<Self>> {
        Self::read("tests/models/benchmark", "reference.json", &format!("/{table}"))
    }

    /// The models that are solved by the master equation.
    pub fn solved() -> Result<Vec<Self>> {
        Self::read("tests/models", "exact.json", "")
    }

    fn read(folder: &str, file: &str, pointer: &str) -> Result<Vec<Self>> {
        let folder = crate::root().join(folder);
        let tables: serde_json::Value = serde_json::from_slice(&crate::read(&folder.join(file))?)?;
        let rows = Vec::<Self>::deserialize(tables.pointer(pointer).ok_or("no such table")?)?;
        Ok(rows.into_iter().map(|row| Self { folder: folder.clone(), ..row }).collect())
    }

    pub fn load(&self) -> Result<Network> {
        let model =
            quasileap_model::read(&crate::read(&self.folder.join(&self.model))?, &self.model)?;
        Ok(model.compile(&CompileOptions::stochastic())?)
    }
}
