//! A model, with the changes that its user made.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use quasileap_model::{CompileOptions, Network};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use crate::{Error, Result};

/// A reaction network, read from SBML or from the DSL.
///
/// With serde it is stored as its source and the changes made to it.
///
/// ```
/// use quasileap::Model;
///
/// let mut model = Model::from_text("X = 100; k = 0.5; decay: X -> ; k*X")?;
/// model.set("k", 0.25)?;
/// assert!(model.to_sbml()?.contains("0.25"));
/// # Ok::<(), quasileap::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    name: String,
    source: Arc<[u8]>,
    /// Whether `name` is a path at which the source can be found again.
    on_disk: bool,
    changes: Changes,
    parsed: Arc<quasileap_model::Model>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Changes {
    /// In the order given: `S` and `[S]` are two names for one value, and the last wins.
    set: Map<String, Value>,
    molecules_per_unit: Option<f64>,
    combinatorial: bool,
}

/// What a [`Model`] can be made from again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredModel {
    pub name: String,
    on_disk: bool,
    pub base64: String,
    #[serde(flatten)]
    pub changes: Changes,
}

impl Model {
    /// Reads SBML, the DSL, a gzipped file or a COMBINE archive, whatever its extension.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
        let on_disk = file.metadata().is_ok_and(|metadata| metadata.is_file());
        Ok(Self { on_disk, ..Self::from_reader(file, &path.display().to_string())? })
    }

    /// Reads a stream or a byte slice as [`load`](Self::load) reads a file. Messages call it `name`.
    pub fn from_reader(reader: impl Read, name: &str) -> Result<Self> {
        // One byte past the limit is enough for the refusal, and ends an endless stream.
        let mut source = Vec::new();
        let read =
            reader.take(quasileap_model::MAX_INPUT_BYTES as u64 + 1).read_to_end(&mut source);
        read.map_err(|cause| Error::io("read", Path::new(name), &cause))?;
        let parsed = quasileap_model::read(&source, name).map_err(Error::model)?.into();
        let (name, source) = (name.to_owned(), source.into());
        Ok(Self { name, source, on_disk: false, changes: Changes::default(), parsed })
    }

    /// Reads the text of an SBML or DSL model.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::from_reader(text.as_bytes(), "<text>")
    }

    /// The path or name that the model was read under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Changes a parameter, a compartment's size, a local parameter (`reaction.name`), or a
    /// species' initial amount (`S`) or concentration (`[S]`), in the model's units.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        if !value.is_finite() {
            return Err(Error::usage(format!("`{name}` must be a finite number, not {value}")));
        }
        Arc::make_mut(&mut self.parsed).set(name, value).map_err(Error::model)?;
        self.changes.set.shift_remove(name);
        self.changes.set.insert(name.to_owned(), value.into());
        Ok(())
    }

    /// Says how many molecules make one of the model's units of substance, whatever it declares.
    pub fn set_molecules_per_unit(&mut self, molecules: f64) -> Result<()> {
        if !(molecules.is_finite() && molecules > 0.0) {
            return Err(Error::usage(format!(
                "molecules per unit must be positive, not {molecules}"
            )));
        }
        self.changes.molecules_per_unit = Some(molecules);
        Ok(())
    }

    /// Whether stochastic methods read a mass-action law `k*X^2` as `k*X*(X - 1)`.
    pub fn set_combinatorial(&mut self, combinatorial: bool) {
        self.changes.combinatorial = combinatorial;
    }

    /// The model as SBML Level 3 Version 2, with the values that were [`set`](Self::set).
    pub fn to_sbml(&self) -> Result<String> {
        self.parsed.to_sbml().map_err(Error::model)
    }

    /// The model in the DSL, with the values that were [`set`](Self::set).
    pub fn to_dsl(&self) -> Result<String> {
        self.parsed.to_dsl().map_err(Error::model)
    }

    pub(crate) fn compile(&self, stochastic: bool) -> Result<Network> {
        let Changes { molecules_per_unit, combinatorial, .. } = self.changes;
        let options = CompileOptions { stochastic, molecules_per_unit, combinatorial };
        self.parsed.compile(&options).map_err(Error::model)
    }

    /// The model's share of a result's `settings`.
    pub(crate) fn settings(&self) -> Map<String, Value> {
        let mut settings = Map::from_iter([("model".to_owned(), self.name().into())]);
        if !self.on_disk {
            match str::from_utf8(&self.source) {
                Ok(text) => settings.insert("model_text".into(), text.into()),
                Err(_) => settings.insert("model_base64".into(), self.stored().base64.into()),
            };
        }
        settings.extend(crate::record::fields(&self.changes));
        settings
    }

    pub(crate) fn stored(&self) -> StoredModel {
        StoredModel {
            name: self.name.clone(),
            on_disk: self.on_disk,
            base64: BASE64_STANDARD.encode(&self.source),
            changes: self.changes.clone(),
        }
    }
}

impl StoredModel {
    pub fn restore(&self) -> Result<Model> {
        let damaged = || Error::data(format!("the stored copy of {} is damaged", self.name));
        let source = BASE64_STANDARD.decode(&self.base64).map_err(|_| damaged())?;
        let mut model = Model::from_reader(&source[..], &self.name)?;
        for (name, value) in &self.changes.set {
            model.set(name, value.as_f64().ok_or_else(damaged)?)?;
        }
        Ok(Model { on_disk: self.on_disk, changes: self.changes.clone(), ..model })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Model");
        fields.field("name", &self.name).field("changes", &self.changes).finish_non_exhaustive()
    }
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.stored().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        StoredModel::deserialize(deserializer)?.restore().map_err(serde::de::Error::custom)
    }
}
