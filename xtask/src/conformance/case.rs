//! A case of the SBML Test Suite, semantic or stochastic.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use quasileap_sim::simulate::SimulationSettings;

use super::verdict::{Miss, Verdict};
use super::{Options, entries};
use crate::Result;

pub struct Case {
    pub name: String,
    pub tags: Vec<String>,
    /// The model in each level and version, the latest first.
    models: Vec<(String, PathBuf)>,
    settings: HashMap<String, String>,
    folder: PathBuf,
}

fn read_text(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&crate::read(path)?).into_owned())
}

fn fields(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| line.split_once(':')).map(|(key, it)| (key.trim(), it.trim()))
}

fn split(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).filter(|item| !item.is_empty())
}

/// The selected cases in the folder of a suite.
pub fn cases(suite: &Path, options: &Options) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (name, folder) in entries(suite)?.into_iter().filter(|(_, path)| path.is_dir()) {
        let description = read_text(&folder.join(format!("{name}-model.m")))?;
        let tags: Vec<String> = fields(&description)
            .filter(|(key, _)| ["componentTags", "testTags", "packagesPresent"].contains(key))
            .flat_map(|(_, list)| split(list).map(String::from))
            .collect();
        if !options.selects(&name, &tags) {
            continue;
        }
        let prefix = format!("{name}-sbml-");
        let level = |file: &str| Some(file.strip_prefix(&prefix)?.strip_suffix(".xml")?.to_owned());
        let files = entries(&folder)?.into_iter().rev();
        let models = files.filter_map(|(file, path)| Some((level(&file)?, path)));
        let models = models.filter(|(level, _)| !level.contains('-')).collect();
        let settings = read_text(&folder.join(format!("{name}-settings.txt")))?;
        let settings = fields(&settings).map(|(key, it)| (key.into(), it.into())).collect();
        cases.push(Case { name, tags, models, settings, folder });
    }
    Ok(cases)
}

impl Case {
    pub fn list(&self, key: &str) -> Vec<&str> {
        self.settings.get(key).map_or_else(Vec::new, |list| split(list).collect())
    }

    pub fn number(&self, key: &str) -> Result<f64> {
        let number = self.settings.get(key).and_then(|text| text.parse().ok());
        number.ok_or_else(|| format!("the settings have no {key}").into())
    }

    /// The case's grid and variables.
    pub fn simulation(&self) -> Result<SimulationSettings> {
        if self.number("start")? != 0.0 {
            return Err("the grid does not start at 0".into());
        }
        let grid = SimulationSettings::new(self.number("duration")?);
        let grid = grid.points(self.number("steps")? as usize + 1);
        let concentrations = self.list("concentration");
        Ok(self.list("variables").into_iter().fold(grid, |settings, name| {
            settings.select(if concentrations.contains(&name) {
                format!("[{name}]")
            } else {
                name.into()
            })
        }))
    }

    /// The expected results in the columns with these names, one time after the other.
    pub fn expected(&self, names: &[impl AsRef<str>]) -> Result<Vec<f64>> {
        let text = read_text(&self.folder.join(format!("{}-results.csv", self.name)))?;
        let mut rows = text.lines().map(|line| split(line).collect::<Vec<_>>());
        let header = rows.next().unwrap_or_default();
        // The first column is the time, and a variable may have that name too.
        let column = |name: &str| header.iter().rposition(|title| title.trim_matches('"') == name);
        let mut values = Vec::new();
        for row in rows.filter(|row| !row.is_empty()) {
            for name in names.iter().map(AsRef::as_ref) {
                let cell = column(name).and_then(|column| row.get(column));
                values.push(cell.ok_or_else(|| format!("no result for {name}"))?.parse()?);
            }
        }
        if values.len() != names.len() * (self.number("steps")? as usize + 1) {
            return Err("the results do not match the grid".into());
        }
        Ok(values)
    }

    /// The worst verdict of `check` on the files of all levels.
    pub fn in_every_level(&self, mut check: impl FnMut(&Path) -> Verdict) -> Verdict {
        if self.models.is_empty() {
            return Err(Miss::Wrong("there is no model file".into()));
        }
        let mut worst = Ok(None);
        for (level, path) in &self.models {
            match check(path) {
                Err(Miss::Wrong(why)) => return Err(Miss::Wrong(format!("{level}: {why}"))),
                Err(refusal) => worst = Err(refusal),
                Ok(warning) => worst = worst.map(|earlier: Option<String>| earlier.or(warning)),
            }
        }
        worst
    }
}
