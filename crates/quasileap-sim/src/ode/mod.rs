//! The rate equations, with events.
//!
//! Time is cut into stretches at switch times, delayed executions and located jumps. Each is a
//! smooth problem for the solver, and events are settled between them. When a solver fails, the
//! next of [`ATTEMPTS`] takes over from the last good step.

mod rates;

use std::ops::ControlFlow;

use quasileap_model::Network;
use quasileap_ode::{Interpolant, Problem, Scheme, System};
use quasileap_qmc::Stream;

use self::rates::{Rates, Stretch};
use crate::events::{EventLog, EventScratch, Events, Motion, Watch, Watcher, switch_times};
use crate::pace::Pace;
use crate::{Error, Monitor};

/// A solver and its tolerances. The absolute one is a share of each state's own scale.
#[derive(Clone, Copy)]
struct Attempt {
    scheme: Scheme,
    relative: f64,
    absolute: f64,
}

const ATTEMPTS: [Attempt; 5] = [
    Attempt { scheme: Scheme::Bdf, relative: 1e-10, absolute: 1e-14 },
    Attempt { scheme: Scheme::Bdf, relative: 1e-8, absolute: 1e-10 },
    Attempt { scheme: Scheme::Esdirk, relative: 1e-7, absolute: 1e-9 },
    Attempt { scheme: Scheme::Explicit, relative: 1e-7, absolute: 1e-9 },
    Attempt { scheme: Scheme::Bdf, relative: 1e-5, absolute: 1e-6 },
];

/// The implicit solvers keep four square matrices of this order.
const MOST_IMPLICIT_STATES: usize = 4000;
/// Rates that read the time are looked at in at least this many steps, lest a pulse be missed.
const FEWEST_STEPS: f64 = 256.0;
/// Below this multiple of its absolute tolerance, a value may be mostly error.
const NEGLIGIBLE: f64 = 1e6;

/// Takes the states at an output time, followed by that time.
pub(crate) type Sink<'a> = dyn FnMut(&[f64]) -> Result<(), Error> + 'a;

/// The rate equations of a network up to an end time. Immutable.
pub(crate) struct Ode<'a> {
    network: &'a Network,
    rates: Rates,
    events: Events,
    watch: Watch,
    switches: Vec<f64>,
    t_end: f64,
}

/// Where a solution starts.
pub(crate) struct Start {
    /// The states followed by the time.
    pub inputs: Vec<f64>,
    pub log: EventLog,
    /// Breaks ties between events.
    pub stream: Stream,
}

impl<'a> Ode<'a> {
    pub fn new(network: &'a Network, t_end: f64) -> Result<Self, Error> {
        let motion = Motion::deterministic(network);
        Ok(Self {
            network,
            rates: Rates::new(network, motion.is_moving()),
            events: Events::new(network),
            watch: Watch::new(network, motion, t_end),
            switches: switch_times(network, t_end)?,
            t_end,
        })
    }

    /// The model's own initial state.
    pub fn start(&self, stream: Stream) -> Start {
        let inputs = self.network.states().iter().map(|state| state.initial).chain([0.0]).collect();
        Start { inputs, log: self.events.new_log(), stream }
    }

    /// Gives `sink` the solution at each of the rising `times`, after the events of that instant.
    /// Returns a warning if the first solver had to give way.
    pub fn solve(
        &self,
        start: Start,
        times: &[f64],
        monitor: &Monitor,
        sink: &mut Sink,
    ) -> Result<Option<String>, Error> {
        let Start { inputs, mut log, mut stream } = start;
        let mut run = Run {
            ode: self,
            time: inputs[inputs.len() - 1],
            components: vec![0.0; self.rates.moving.len()],
            peaks: vec![0.0; self.rates.moving.len()],
            probe: inputs.clone(),
            inputs,
            watcher: self.watch.watcher(),
            pace: Pace::default(),
            times,
            reported: 0,
            sink,
            monitor,
        };
        let is_small = self.rates.moving.len() <= MOST_IMPLICIT_STATES;
        let mut attempts =
            ATTEMPTS.into_iter().filter(|it| is_small || it.scheme == Scheme::Explicit).peekable();
        let mut stretch = Stretch::new(&self.rates);
        let mut scratch = EventScratch::default();
        let (mut warning, mut first_reason) = (None, None);
        while let Some(&attempt) = attempts.peek() {
            self.events.settle(run.time, &mut run.inputs, &mut log, &mut stream, &mut scratch)?;
            while times.get(run.reported).is_some_and(|&time| time <= run.time) {
                (run.sink)(&run.inputs)?;
                run.reported += 1;
            }
            if run.reported == times.len() {
                return Ok(warning);
            }
            let switch = self.switches.get(self.switches.partition_point(|&time| time <= run.time));
            let end = switch.map_or(self.t_end, |&time| time).min(log.next_due());
            if let Err(reason) = run.advance(&mut stretch, attempt, end)? {
                first_reason.get_or_insert(reason);
                attempts.next();
                warning = attempts.peek().map(|next| {
                    format!(
                        "the ODE solver failed at time {}, and went on with a relative tolerance \
                         of {:e} instead of {:e}",
                        run.time, next.relative, ATTEMPTS[0].relative
                    )
                });
            }
        }
        Err(run.failure(first_reason.unwrap_or_default()))
    }
}

/// One solution in progress.
struct Run<'a, 's> {
    ode: &'a Ode<'a>,
    time: f64,
    /// The states at `time`, followed by it.
    inputs: Vec<f64>,
    /// The same, at some time within a step.
    probe: Vec<f64>,
    components: Vec<f64>,
    /// The largest magnitude that each component has had.
    peaks: Vec<f64>,
    watcher: Watcher<'a>,
    pace: Pace,
    times: &'a [f64],
    reported: usize,
    sink: &'a mut Sink<'s>,
    monitor: &'a Monitor,
}

/// `Err` holds the reason why a solver gave up; another may still succeed.
type Outcome = Result<(), String>;

impl Run<'_, '_> {
    /// Integrates up to `end`, or to the first jump before it.
    fn advance(
        &mut self,
        stretch: &mut Stretch,
        attempt: Attempt,
        end: f64,
    ) -> Result<Outcome, Error> {
        let Ode { rates, t_end, .. } = self.ode;
        let (start, duration) = (self.time, end - self.time);
        self.watcher.begin(&self.inputs);
        self.probe.copy_from_slice(&self.inputs);
        stretch.begin(start, end, &self.inputs);
        let initial: Vec<f64> = rates.moving.iter().map(|&state| self.inputs[state]).collect();
        let mut slopes = vec![0.0; initial.len()];
        stretch.rates(0.0, &initial, &mut slopes);
        if !initial.iter().chain(&slopes).all(|value| value.is_finite()) {
            return Err(self.failure("a rate is not finite".into()));
        }

        let mut result = Ok(Ok(()));
        let tolerances = self.tolerances(&initial, &slopes, attempt.absolute);
        let mut observer = |elapsed: f64, interpolant: &mut Interpolant| {
            let reached = if elapsed >= duration { end } else { (start + elapsed).min(end) };
            // The step's own end is exact even where the model's time cannot tell it apart.
            let mut solution = |time: f64, out: &mut [f64]| {
                interpolant(if time >= reached { elapsed } else { time - start }, out);
            };
            self.accept(reached, &mut solution).map_break(|ending| result = ending)
        };
        // Two switch times may be a single bit apart.
        if initial.is_empty() || end <= start.next_up() {
            let _ = observer(duration, &mut |_, out| out.copy_from_slice(&initial));
            return result;
        }
        stretch.negligible = tolerances.iter().map(|tolerance| tolerance * NEGLIGIBLE).collect();
        let problem = Problem {
            system: stretch,
            initial: &initial,
            duration,
            max_step: if rates.reads_time { t_end / FEWEST_STEPS } else { f64::INFINITY },
            relative_tolerance: attempt.relative,
            absolute_tolerances: &tolerances,
        };
        match problem.solve(attempt.scheme, &mut observer) {
            Ok(()) => result,
            Err(reason) => Ok(Err(reason)),
        }
    }

    /// Amounts may be 1e-20 moles or 1e9 molecules, so each state is measured against its own
    /// size. One that has always been zero is taken to be as small as the smallest.
    fn tolerances(&mut self, values: &[f64], slopes: &[f64], share: f64) -> Vec<f64> {
        for (peak, value) in self.peaks.iter_mut().zip(values) {
            *peak = peak.max(value.abs());
        }
        let sizes = || {
            let guesses = slopes.iter().map(|slope| slope.abs() * self.ode.t_end);
            self.peaks
                .iter()
                .zip(guesses)
                .map(|(&peak, guess)| if peak > 0.0 { peak } else { guess })
        };
        let smallest = sizes().filter(|&size| size > 0.0).fold(1.0, f64::min);
        let scales = self.peaks.iter().map(|&peak| if peak > 0.0 { peak } else { smallest });
        scales.map(|scale| share * scale.clamp(1e-40, 1.0)).collect()
    }

    /// Takes in a step that ends at `reached`: looks for jumps, reports outputs, and moves on.
    fn accept(
        &mut self,
        reached: f64,
        interpolant: &mut Interpolant,
    ) -> ControlFlow<Result<Outcome, Error>> {
        let Self { ode, components, probe, peaks, .. } = self;
        interpolant(reached, components);
        if !components.iter().all(|value| value.is_finite()) {
            return ControlFlow::Break(Ok(Err("the solution is not finite".into())));
        }
        for (peak, value) in peaks.iter_mut().zip(&*components) {
            *peak = peak.max(value.abs());
        }
        let mut solution = |time: f64, inputs: &mut [f64]| {
            interpolant(time, components);
            ode.rates.scatter(components, inputs);
            inputs[inputs.len() - 1] = time;
        };
        let jump = self.watcher.first_jump(self.time, reached, probe, &mut solution);
        self.time = jump.unwrap_or(reached);
        while let Some(&time) = self.times.get(self.reported).filter(|&&time| time < self.time) {
            solution(time, probe);
            if let Err(error) = (self.sink)(probe) {
                return ControlFlow::Break(Err(error));
            }
            self.reported += 1;
        }
        solution(self.time, &mut self.inputs);
        ControlFlow::Break(match self.monitor.check() {
            Err(error) => Err(error),
            Ok(()) if self.pace.is_hopeless(self.time, ode.t_end) => Ok(Err(
                "its steps, or the gaps between events, have become too short to reach the end"
                    .into(),
            )),
            Ok(()) if jump.is_some() => Ok(Ok(())),
            Ok(()) => return ControlFlow::Continue(()),
        })
    }

    /// Prefers a cause in the model's terms to the solver's `reason`.
    fn failure(&self, reason: String) -> Error {
        let Ode { network, rates, .. } = self.ode;
        let runaway = || {
            let state = *rates.moving.iter().find(|&&state| {
                let value = self.inputs[state];
                value.is_nan()
                    || value.abs() > 1e30 * network.states()[state].initial.abs().max(1.0)
            })?;
            Some(format!("{} has become {:e}", network.states()[state].name, self.inputs[state]))
        };
        let reason = runaway().or_else(|| rates.blame(network, &self.inputs)).unwrap_or(reason);
        Error::Integration { time: self.time, reason }
    }
}
