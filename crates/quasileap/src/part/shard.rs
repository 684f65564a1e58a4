//! Which share of a job to run.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// One of `count` shares of a job, written `I/N`.
///
/// Shard `N/N` is shard `0/N`, so a job array may count from 0 or from 1.
///
/// ```
/// use quasileap::Shard;
///
/// assert_eq!("8/8".parse::<Shard>()?, Shard::new(0, 8)?);
/// assert!(Shard::new(9, 8).is_err());
/// # Ok::<(), quasileap::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// Share number `index` of `count`.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        const MOST: usize = 100_000;
        if !(1..=MOST).contains(&count) || index > count {
            return Err(Error::usage(format!(
                "there is no shard {index}/{count}: N is from 1 to {MOST}, and I from 1 to N or from 0 to N - 1"
            )));
        }
        Ok(Self { index: index % count, count })
    }

    /// From 0 to one less than the count.
    pub(crate) fn index(self) -> usize {
        self.index
    }

    pub(crate) fn count(self) -> usize {
        self.count
    }

    /// This shard's points out of `size`: every `count`-th, as neighbours tend to cost alike.
    pub(crate) fn select(self, size: usize) -> Vec<usize> {
        (self.index..size).step_by(self.count).collect()
    }

    pub(crate) fn needs_seed() -> Error {
        Error::usage("a shard needs --seed, the same for all shards of a job")
    }

    /// How messages name it, for users who count either way.
    pub(super) fn described(self) -> String {
        if self.index == 0 { format!("{self} (or {0}/{0})", self.count) } else { self.to_string() }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text
            .split_once('/')
            .map(|(index, count)| (index.trim().parse(), count.trim().parse()))
        {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::usage(format!("`{text}` is not a shard; write I/N, such as 3/8"))),
        }
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl TryFrom<String> for Shard {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
