//! The question, with its names resolved: what is wanted, and how closely.

use quasileap_expr::{Binary, Unary};
use quasileap_model::{Formula, Network, Observable, Slot};

use super::reading::Reading;
use super::{Accuracy, Plan, Report, Row, Settings, Sort};
use crate::Error;
use crate::importance::Rule;
use crate::simulate::even_times;

/// The most observables times output times.
const MAX_TARGETS: usize = 1 << 20;
/// With fewer paths than this that differ from the rest, their variance cannot be trusted.
const FEW_HITS: f64 = 30.0;

/// A *target* is one observable at one time; the time varies fastest.
pub(super) struct Problem<'a> {
    pub settings: &'a Settings,
    pub observables: Vec<Observable>,
    pub times: Vec<f64>,
    /// The sort that the user chose.
    pub rule: Option<Rule>,
    kinds: Vec<Kind>,
    /// Whether anything at time zero is left to chance.
    random_start: bool,
    /// Whether a rate or an observable has a corner or a jump. A control can then remove all the
    /// noise that was seen, and leave that of rare paths which turn the corner.
    pub has_kinks: bool,
}

/// What is known of an observable before any path is run.
#[derive(Clone)]
struct Kind {
    /// The smallest change that one molecule makes; zero if no path can differ from another.
    unit: f64,
    range: [f64; 2],
    initial: f64,
}

impl<'a> Problem<'a> {
    /// Also gives the part of the network that can influence the observables.
    pub fn new(network: &Network, settings: &'a Settings) -> Result<(Network, Self), Error> {
        let resolve = |text: &String| network.observable(text);
        let mut wanted: Vec<Observable> = match settings.observe.as_slice() {
            [] => network.default_observables(),
            texts => texts.iter().map(resolve).collect::<Result<_, _>>()?,
        };
        let count = wanted.len();
        let times = settings
            .points
            .map_or(vec![settings.t_end], |points| even_times(settings.t_end, points));
        if count == 0 {
            return Err(Error::InvalidSetting(
                "the model has no species; name a quantity with --observe".into(),
            ));
        } else if count * times.len() > MAX_TARGETS {
            return Err(Error::InvalidSetting(format!(
                "{count} observables at {} times are more than the {MAX_TARGETS} estimates allowed; lower --points, or --observe fewer",
                times.len()
            )));
        }
        match &settings.sort {
            Sort::By(key) => wanted.push(resolve(key)?),
            Sort::Batch(keys) => {
                keys.iter().try_for_each(|(key, _)| resolve(key).map(|key| wanted.push(key)))?
            }
            _ => {}
        }
        let (network, mut observables) = network.restricted_to(&wanted);
        let mut keys = observables.split_off(count).into_iter();
        let rule = match &settings.sort {
            Sort::Auto => None,
            Sort::Oslaif => Some(Rule::Oslaif),
            Sort::LookAhead => Some(Rule::LookAhead),
            Sort::Sdif => Some(Rule::Sdif),
            Sort::Hilbert => Some(Rule::Hilbert),
            Sort::Batch(named) => {
                Some(Rule::Batch(keys.zip(named.iter().map(|key| key.1)).collect()))
            }
            Sort::By(_) => keys.next().map(Rule::By),
        };
        let kinds = observables.iter().map(|observable| Kind::new(&network, observable)).collect();
        let random_start = network.events().iter().any(|event| event.priority.is_some());
        let rates = network.channels().iter().map(|channel| &channel.propensity);
        let rules = network.rate_rules().iter().map(|rule| &rule.rate);
        let values = network.events().iter().flat_map(|event| &event.values);
        let has_kinks = rates
            .chain(rules)
            .chain(values)
            .chain(observables.iter().map(|it| &it.formula))
            .any(has_kink);
        Ok((network, Self { settings, observables, times, rule, kinds, random_start, has_kinks }))
    }

    /// The same targets under other settings.
    pub fn with_settings<'b>(&self, settings: &'b Settings) -> Problem<'b> {
        let (observables, times, kinds) =
            (self.observables.clone(), self.times.clone(), self.kinds.clone());
        Problem { settings, observables, times, rule: None, kinds, ..*self }
    }

    pub fn targets(&self) -> usize {
        self.observables.len() * self.times.len()
    }

    fn kind(&self, target: usize) -> &Kind {
        &self.kinds[target / self.times.len()]
    }

    /// The target's name in a message.
    pub fn describe(&self, target: usize) -> String {
        let (observable, time) =
            (&self.observables[target / self.times.len()], self.times[target % self.times.len()]);
        format!("{} at time {time}", observable.name)
    }

    /// The half-width that is asked for; with fixed steps, the spread between paths.
    ///
    /// A relative tolerance refers to the mean, but to no less than a tenth of a standard deviation,
    /// a tenth of a molecule, a probability of 0.01, or a millionth of where a continuous quantity
    /// started.
    pub fn tolerance(&self, target: usize, mean: f64, variance: f64) -> f64 {
        let kind = self.kind(target);
        match self.settings.accuracy {
            Accuracy::Tolerance(tolerance) => tolerance,
            Accuracy::RelativeTolerance(relative) => {
                let floor = match kind.range {
                    [0.0, 1.0] => 0.01,
                    _ if kind.unit > 0.0 => 0.1 * kind.unit,
                    _ => 1e-6 * kind.initial.abs(),
                };
                relative * mean.abs().max(0.1 * variance.sqrt()).max(floor)
            }
            Accuracy::Steps(_) => variance.sqrt(),
        }
    }

    /// What may hide in paths too rare to have been seen enough: the rule of three.
    pub fn unseen(&self, target: usize, variance: f64, paths: f64) -> f64 {
        let is_start = self.times[target % self.times.len()] == 0.0 && !self.random_start;
        let unit = if is_start { 0.0 } else { self.kind(target).unit };
        if variance * paths < FEW_HITS * unit * unit { 3.0 * unit / paths } else { 0.0 }
    }

    /// The independent paths that would meet the tolerance, given each target's mean and variance.
    pub fn paths_needed(&self, moments: impl Iterator<Item = (usize, f64, f64)>) -> f64 {
        let needed = |(target, mean, variance): (usize, f64, f64)| {
            let tolerance = self.tolerance(target, mean, variance);
            (3.84 * variance / (tolerance * tolerance))
                .max(self.unseen(target, 0.0, 1.0) / tolerance)
        };
        moments.map(needed).fold(0.0, f64::max)
    }

    /// [`Self::paths_needed`] for a reading of every target.
    pub fn paths_for(&self, readings: &[Reading]) -> f64 {
        self.paths_needed(
            readings.iter().enumerate().map(|(target, it)| (target, it.mean, it.path_variance)),
        )
    }

    pub fn is_met(&self, target: usize, reading: &Reading) -> bool {
        reading.half_width() <= self.tolerance(target, reading.mean, reading.path_variance)
    }

    /// `shortfall` says why the run did not do all that was asked.
    pub fn report(
        &self,
        readings: &[Reading],
        plan: Plan,
        shortfall: Option<String>,
        sampling_seconds: f64,
    ) -> Report {
        let row = |(target, reading): (usize, &Reading)| {
            let ([least, most], half_width) = (self.kind(target).range, reading.half_width());
            let mean = reading.mean.clamp(least, most);
            let spent = plan.paths as f64 * reading.std_error * reading.std_error;
            Row {
                observable: self.observables[target / self.times.len()].name.clone(),
                time: self.times[target % self.times.len()],
                mean,
                std_error: reading.std_error,
                interval: [(mean - half_width).max(least), (mean + half_width).min(most)],
                bias: reading.bias,
                path_variance: reading.path_variance,
                vrf: (spent > 0.0).then(|| reading.path_variance / spent),
            }
        };
        let rows = readings.iter().enumerate().map(row).collect();
        let complete = shortfall.is_none();
        let mut warnings = Vec::from_iter(shortfall);
        let is_unseen = |&target: &usize| {
            let reading = &readings[target];
            reading.unseen > 0.0
                && reading.path_variance == 0.0
                && self.kind(target).range == [0.0, 1.0]
        };
        if let Some(target) = (0..readings.len()).rev().find(is_unseen) {
            let how = if readings[target].mean < 0.5 { "never held" } else { "always held" };
            warnings.push(format!(
                "{} {how}; its interval is a bound from the number of paths",
                self.describe(target)
            ));
        }
        Report { rows, plan, complete, warnings, sampling_seconds }
    }
}

fn has_kink(formula: &Formula) -> bool {
    use quasileap_expr::Kind::{Binary as Two, If, Unary as One};
    formula.any(|node| {
        let is_rough = matches!(
            node.kind(),
            If(..)
                | One(Unary::Abs | Unary::Floor | Unary::Ceil, _)
                | Two(Binary::Min | Binary::Max, ..)
        );
        is_rough || node.is_boolean()
    })
}

impl Kind {
    fn new(network: &Network, observable: &Observable) -> Self {
        let (formula, states) = (&observable.formula, network.states());
        let value = |emptied: bool, raised: Option<usize>| {
            formula.eval(|slot| match slot {
                Slot::Parameter(id) => network.parameters()[id.0].value,
                Slot::State(id) => {
                    let base =
                        if emptied && states[id.0].is_count { 0.0 } else { states[id.0].initial };
                    base + f64::from(raised == Some(id.0))
                }
                Slot::Time => 0.0,
            })
        };
        let read = formula.variables().into_iter().filter_map(|slot| match slot {
            Slot::State(id) => Some(id.0),
            _ => None,
        });
        let read: Vec<usize> = read.collect();
        let counts = read.iter().filter(|&&state| states[state].is_count).take(64);
        let changes = counts.flat_map(|&state| {
            [false, true].map(|emptied| (value(emptied, Some(state)) - value(emptied, None)).abs())
        });
        let unit = changes.filter(|change| change.is_normal()).reduce(f64::min).unwrap_or(0.0);
        let is_count = formula.as_var().is_some() && unit > 0.0;
        let (unit, range) = match () {
            _ if formula.is_boolean() => (f64::from(!read.is_empty()), [0.0, 1.0]),
            _ if is_count => (unit, [0.0, f64::INFINITY]),
            _ => (unit, [f64::NEG_INFINITY, f64::INFINITY]),
        };
        let is_random = !network.channels().is_empty()
            || network.events().iter().any(|event| event.priority.is_some());
        Self {
            unit: if is_random { unit } else { 0.0 },
            range,
            initial: value(false, None).clamp(-1e300, 1e300),
        }
    }
}
