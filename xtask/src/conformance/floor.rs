//! The committed numbers of passes, below which a run is a regression.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::verdict::{Miss, Report};
use crate::Result;

#[derive(Deserialize, Serialize)]
pub struct Floors(BTreeMap<String, Floor>);

#[derive(Deserialize, Serialize)]
struct Floor {
    cases: usize,
    passes: usize,
}

fn path() -> PathBuf {
    crate::root().join("xtask/conformance-floors.json")
}

impl Floors {
    pub fn load() -> Result<Self> {
        Ok(serde_json::from_slice(&crate::read(&path())?)?)
    }

    pub fn update(&mut self, reports: &[Report]) -> Result<()> {
        for report in reports {
            let floor = Floor { cases: report.outcomes.len(), passes: report.passes() };
            self.0.insert(report.name.into(), floor);
        }
        Ok(std::fs::write(path(), serde_json::to_string_pretty(self)? + "\n")?)
    }

    /// Why `report` fails, if it does. Counts and shares apply only to an unfiltered run, and a
    /// count only to a set of the size for which it was recorded.
    pub fn faults(&self, report: &Report, is_whole: bool) -> Vec<String> {
        let Report { name, required_share, outcomes } = report;
        let (cases, passes) = (outcomes.len(), report.passes());
        let mut faults = Vec::new();
        let wrong = outcomes.iter().filter(|it| matches!(it.verdict, Err(Miss::Wrong(_)))).count();
        if wrong > 0 {
            faults.push(format!("{name}: {wrong} wrong"));
        }
        let recorded = self.0.get(*name).filter(|floor| floor.cases == cases);
        let required = (required_share * cases as f64).ceil() as usize;
        let floor = recorded.map_or(required, |floor| floor.passes.max(required));
        if is_whole && passes < floor {
            faults.push(format!("{name}: {passes} of {cases} pass, but {floor} must"));
        }
        faults
    }
}
