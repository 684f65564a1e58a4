//! What one shard computed.

use quasileap_sim::estimate::Part as Replicates;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::scan::Finding;
use crate::{Error, Result};

/// Kept as plain JSON until the merge, so that any version can read a part and say what it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Share {
    /// The engine's own record of some replicates.
    Replicates(Value),
    /// The finished results at some points of a scan.
    Points(Vec<Value>),
}

fn encode(value: impl Serialize) -> Result<Value> {
    serde_json::to_value(value)
        .map_err(|cause| Error::data(format!("cannot store a part: {cause}")))
}

fn decode<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(|cause| damaged().context(&cause.to_string()))
}

fn damaged() -> Error {
    Error::data("a part does not hold what its shard should; run that shard again")
}

impl Share {
    pub fn replicates(replicates: &Replicates) -> Result<Self> {
        encode(replicates).map(Self::Replicates)
    }

    pub fn points<T: Serialize>(results: Vec<Result<Finding<T>>>) -> Result<Self> {
        results.into_iter().map(encode).collect::<Result<_>>().map(Self::Points)
    }

    pub fn into_replicates(self) -> Result<Replicates> {
        let Self::Replicates(value) = self else { return Err(damaged()) };
        decode(value)
    }

    /// The results at all `size` points, from the shares of all shards in their order.
    pub fn into_points<T: DeserializeOwned>(
        shares: Vec<Self>,
        size: usize,
    ) -> Result<Vec<Result<Finding<T>>>> {
        let count = shares.len();
        let points = |(index, share)| match share {
            Self::Points(points) if points.len() == (index..size).step_by(count).len() => {
                Ok(points)
            }
            _ => Err(damaged()),
        };
        let mut shares = shares.into_iter().enumerate().map(points).collect::<Result<Vec<_>>>()?;
        (0..size).map(|index| decode(shares[index % count][index / count].take())).collect()
    }
}
