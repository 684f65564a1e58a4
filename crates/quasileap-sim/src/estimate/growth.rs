//! How a sample grows towards a tolerance.

use super::problem::Problem;
use super::reading::Reading;
use super::settings::MAX_REPLICATES;
use crate::Error;

/// The most numbers that the replicates of one sample may hold, in fours.
const MAX_RESULTS: usize = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Size {
    pub chains: usize,
    pub replicates: usize,
}

pub(super) fn most_replicates(problem: &Problem) -> usize {
    (MAX_RESULTS / problem.targets()).clamp(32, MAX_REPLICATES)
}

/// The cheapest size that should divide the variance by `factor`, if that falls like n^−`rate`.
/// More replicates keep the present ones; more chains start afresh with at least `fewest`.
pub(super) fn grow(
    now: Size,
    factor: f64,
    rate: f64,
    fewest: usize,
    most_chains: usize,
    most_replicates: usize,
) -> Size {
    let replicates = |chains: usize| {
        now.replicates as f64 * factor * libm::pow(now.chains as f64 / chains as f64, rate)
    };
    let size = |chains: usize| Size {
        chains,
        replicates: (replicates(chains).ceil() as usize).max(fewest),
    };
    let cost = |size: &Size| {
        let kept = if size.chains == now.chains { now.replicates } else { 0 };
        size.chains as f64 * size.replicates.saturating_sub(kept) as f64
    };
    let chains = std::iter::successors(Some(now.chains), |chains| {
        Some(2 * chains).filter(|&more| more <= most_chains)
    });
    let allowed = chains.clone().map(size).filter(|size| size.replicates <= most_replicates);
    allowed
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or_else(|| size(chains.last().unwrap_or(now.chains)))
}

/// The targets that miss their tolerance, each with that tolerance.
pub(super) fn unmet<'r>(problem: &Problem, readings: &'r [Reading]) -> Vec<(&'r Reading, f64)> {
    let missing =
        readings.iter().enumerate().filter(|(target, reading)| !problem.is_met(*target, reading));
    missing
        .map(|(target, reading)| {
            (reading, problem.tolerance(target, reading.mean, reading.path_variance))
        })
        .collect()
}

/// The factor by which the variance must fall. It is never so near 1 that rounds would be many.
pub(super) fn shortage(unmet: &[(&Reading, f64)]) -> f64 {
    unmet
        .iter()
        .map(|(reading, tolerance)| 1.1 * reading.shortage(*tolerance))
        .fold(1.25, f64::max)
        .min(1e18)
}

/// Why a run ends before it meets its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shortfall {
    Stopped,
    FixedSize,
    Rounding,
    TooManyReplicates,
    TooManySteps,
    OverBudget,
}

impl Shortfall {
    /// What no number of paths can mend.
    pub fn of_limits(
        problem: &Problem,
        unmet: &[(&Reading, f64)],
        replicates: usize,
    ) -> Option<Self> {
        let is_too_fine = |(reading, tolerance): &(&Reading, f64)| {
            *tolerance < 10.0 * Reading::rounding(reading.mean, reading.path_variance)
        };
        match () {
            _ if problem.settings.fixes_size() => Some(Self::FixedSize),
            _ if unmet.iter().all(is_too_fine) => Some(Self::Rounding),
            _ if replicates >= most_replicates(problem) => Some(Self::TooManyReplicates),
            _ => None,
        }
    }

    /// `None` if the readings meet the tolerance after all.
    pub fn warning(self, problem: &Problem, readings: &[Reading]) -> Option<String> {
        let tolerance = |target: usize| {
            problem.tolerance(target, readings[target].mean, readings[target].path_variance)
        };
        let excess = |target: usize| readings[target].half_width() / tolerance(target);
        let missing =
            (0..readings.len()).filter(|&target| !problem.is_met(target, &readings[target]));
        let worst = missing.max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
        let reason = match self {
            Self::Stopped => "the run was stopped early",
            Self::FixedSize => "--chains and --replicates together fix the number of paths",
            Self::Rounding => "the tolerance is finer than double precision can hold",
            Self::TooManyReplicates | Self::OverBudget => {
                "the number of replicates reached its limit"
            }
            Self::TooManySteps => "the number of steps reached its limit",
        };
        let (name, half_width, wanted) =
            (problem.describe(worst), readings[worst].half_width(), tolerance(worst));
        Some(format!(
            "short of the tolerance, as {reason}: {name} has half-width {half_width:.2e}, not {wanted:.2e}"
        ))
    }
}

/// The refusal of a run that would take `work` nanoseconds, and has no deadline to end it.
pub(super) fn out_of_reach(work: f64) -> Error {
    Error::Limit(format!(
        "this tolerance is out of reach: it would take about {:.1e} hours on one core; ask for a wider one, \
         or set --max-seconds for the best result in that time",
        work / 3.6e12
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_shortage_adds_replicates_and_a_large_one_chains() {
        let now = Size { chains: 128, replicates: 10 };
        assert_eq!(grow(now, 1.5, 1.5, 10, 1 << 20, 1000), Size { chains: 128, replicates: 15 });
        assert_eq!(grow(now, 511.0, 1.5, 10, 1 << 20, 1000), Size { chains: 8192, replicates: 10 });
        assert_eq!(grow(now, 511.0, 1.0, 10, 256, 1000), Size { chains: 256, replicates: 2555 });
    }
}
