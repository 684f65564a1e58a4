//! A guard against runs that creep instead of failing.

/// Steps between two looks at the clock of the model.
const WINDOW: u32 = 50_000;
/// A run is hopeless if, at its latest pace, the rest of it needs more steps than this.
const MOST_STEPS: f64 = 5e7;

/// Counts the steps of one path, to notice when they have become too short to finish.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pace {
    steps: u32,
    window_start: f64,
}

impl Pace {
    /// Counts a step that ended at `time`, and says whether `t_end` is out of reach.
    pub fn is_hopeless(&mut self, time: f64, t_end: f64) -> bool {
        self.steps += 1;
        if self.steps < WINDOW {
            return false;
        }
        let covered = time - self.window_start;
        *self = Self { steps: 0, window_start: time };
        (t_end - time) * f64::from(WINDOW) > MOST_STEPS * covered
    }
}
