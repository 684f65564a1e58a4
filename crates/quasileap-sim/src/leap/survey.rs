//! A pilot block that chooses its own steps, which become the coarsest grid.

use quasileap_expr::{Column, LANES};
use quasileap_qmc::{PointSet, Stream};

use super::block::{Block, Uniforms};
use super::forcing::Forcing;
use super::stiffness::Stiffness;
use super::triggers::{Logs, TriggerScratch};
use super::{Dynamics, Grid, Moments, Step, fold_lanes};
use crate::{Error, Monitor};

/// Step times rate. The second-order leap is stable up to 1.
const REACH: f64 = 0.8;
/// A step is taken again, shorter, if the rate at its end makes it longer than this.
const REJECTED_REACH: f64 = 1.6;
const FEWEST_STEPS: f64 = 4.0;
const MOST_STEPS: usize = 1 << 19;

/// What the pilot has found so far.
#[derive(Clone)]
pub(crate) struct Survey {
    pub grid: Grid,
    /// Firings on an average path.
    pub firings: f64,
    /// Each observable over the pilot's paths, at a recent time.
    pub observed: Vec<Moments>,
}

impl Survey {
    /// The share of the time span that is covered.
    pub fn progress(&self, dynamics: &Dynamics) -> f64 {
        self.grid.steps.last().map_or(0.0, |step| step.end / dynamics.t_end())
    }

    /// The rough nanoseconds that the survey took.
    pub fn work(&self, dynamics: &Dynamics) -> f64 {
        2.5 * dynamics.work(&self.grid, LANES, 0.0)
    }

    pub fn is_finished(&self, dynamics: &Dynamics) -> bool {
        self.grid.steps.last().is_some_and(|step| step.end == dynamics.t_end())
    }

    /// The grid, if it reaches the end.
    pub fn into_whole_grid(self, dynamics: &Dynamics) -> Result<Grid, Error> {
        if self.is_finished(dynamics) {
            return Ok(self.grid);
        }
        Err(Error::Limit(format!(
            "the model is too stiff to leap: {} stable steps reach only time {:.3e}; use --method ssa, \
             --method ode or an earlier --t-end",
            self.grid.len(),
            self.progress(dynamics) * dynamics.t_end()
        )))
    }
}

/// Fits a grid whose steps follow the fastest rate of relaxation. `worthwhile` is asked now and
/// then; the survey is left unfinished when it says no, or when there are too many steps.
pub(crate) fn survey(
    dynamics: &Dynamics,
    mut stream: Stream,
    monitor: &Monitor,
    worthwhile: &dyn Fn(&Survey) -> bool,
) -> Result<Survey, Error> {
    let second_order = !dynamics.has_unscheduled_events();
    let (points, dims) = dynamics.independent_points(LANES);
    let mut pilot = Pilot {
        dynamics,
        block: Block::new(dynamics, second_order),
        stiffness: Stiffness::new(dynamics),
        points,
        dims,
        saved: Default::default(),
        rate: 0.0,
    };
    let logs = Logs::new(dynamics, LANES, stream.next_u64());
    let (chains, mut scratch) =
        (Column(std::array::from_fn(|lane| lane as f64)), TriggerScratch::default());
    let forcing = Forcing::scan(dynamics);
    let mut found = Survey {
        grid: Grid { steps: Vec::new(), second_order },
        firings: 0.0,
        observed: Vec::new(),
    };
    let mut longest = f64::INFINITY;

    for mut rest in Grid::required(dynamics).steps {
        loop {
            let mut step = rest;
            if let Some(before) = found.grid.steps.last() {
                longest = (2.0 * longest)
                    .min(1.0 / (pilot.rate / REACH + FEWEST_STEPS / dynamics.t_end()));
                longest = longest.min(forcing.longest_step(rest.start));
                step = pilot.leap(&rest, before, &mut longest, &mut stream)?;
                let means = &pilot.block.means[..dynamics.channels()];
                found.firings += means
                    .iter()
                    .map(|means| fold_lanes(|lane| means[lane], |a, b| a + b))
                    .sum::<f64>()
                    / LANES as f64;
            }
            logs.settle(dynamics, &step, &chains, &mut pilot.block, &mut scratch)?;
            if step.switch {
                pilot.rate = pilot.stiffness.rate(dynamics, &pilot.block);
            }
            found.grid.steps.push(step);
            if found.grid.steps.len().is_multiple_of(32) {
                monitor.check()?;
                found.observed = pilot.observe();
                if found.grid.len() >= MOST_STEPS || !worthwhile(&found) {
                    return Ok(found);
                }
            }
            if step.end == rest.end {
                break;
            }
            rest.start = step.end;
        }
    }
    found.observed = pilot.observe();
    Ok(found)
}

struct Pilot<'a> {
    dynamics: &'a Dynamics<'a>,
    block: Block,
    stiffness: Stiffness,
    points: PointSet,
    dims: Vec<usize>,
    /// The block's inputs and previous rates before a trial step.
    saved: (Vec<Column>, Vec<Column>),
    /// The stiffness in the block's present state.
    rate: f64,
}

impl Pilot<'_> {
    /// Takes the first of equal steps through `rest`, shortening `longest` until it is stable.
    fn leap(
        &mut self,
        rest: &Step,
        before: &Step,
        longest: &mut f64,
        stream: &mut Stream,
    ) -> Result<Step, Error> {
        const TRIALS: usize = 12;
        let Self { dynamics, block, points, dims, .. } = self;
        self.saved.0.clone_from(&block.inputs);
        self.saved.1.clone_from(&block.previous);
        let mut randomisation = points.randomisation();
        let mut trial = 0;
        loop {
            let parts = (rest.length() / *longest).ceil();
            let end = (rest.start + rest.length() / parts).max(rest.start.next_up());
            let mut step = if parts > 1.0 && end < rest.end {
                Step { end, switch: false, output: None, ..*rest }
            } else {
                *rest
            };
            if !block.previous.is_empty() {
                step = step.after(before);
            }
            points.randomise(stream, &mut randomisation);
            block.find_means(dynamics, &step)?;
            let uniforms = Uniforms { points, randomisation: &randomisation, dims, first_dim: 0 };
            (0..dynamics.flows()).for_each(|flow| block.draw(dynamics, flow, &uniforms, 0));
            let applied = block.apply(dynamics, &step);
            // Just before the end, so that a rate that switches there does not count yet.
            block.set_time(step.end.next_down(), 0.0);
            self.rate = self.stiffness.rate(dynamics, block);
            trial += 1;
            if trial == TRIALS || applied.is_ok() && step.length() * self.rate <= REJECTED_REACH {
                block.set_time(step.end, 0.0);
                return applied.map(|_| step);
            }
            *longest = (REACH / self.rate).clamp(step.length() / 8.0, step.length() / 2.0);
            block.inputs.clone_from(&self.saved.0);
            block.previous.clone_from(&self.saved.1);
        }
    }

    fn observe(&mut self) -> Vec<Moments> {
        let Block { level, inputs, frame, .. } = &mut self.block;
        self.dynamics.readout.eval_block(*level, inputs, LANES, frame);
        frame.outputs().iter().map(|values| Moments::of(values.iter().copied())).collect()
    }
}
