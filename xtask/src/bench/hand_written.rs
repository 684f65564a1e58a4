//! Plain tau-leaping, written by hand for one model at a time.

use std::hint::black_box;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand_distr::{Distribution, Poisson};

use super::workload::{Measurement, Workload};
use crate::Result;

fn draws<const N: usize>(rates: [f64; N], tau: f64, rng: &mut SmallRng) -> [f64; N] {
    rates.map(|rate| Poisson::new(rate * tau).map_or(0.0, |poisson| poisson.sample(rng)))
}

fn schloegl(tau: f64, steps: usize, rng: &mut SmallRng) -> f64 {
    let mut x = 250.0;
    for _ in 0..steps {
        let pairs = x * (x - 1.0);
        let d = draws([0.015 * pairs, 1e-4 / 6.0 * pairs * (x - 2.0), 200.0, 3.5 * x], tau, rng);
        x = (x + d[0] - d[1] + d[2] - d[3]).max(0.0);
    }
    x
}

fn pka(tau: f64, steps: usize, rng: &mut SmallRng) -> f64 {
    let [mut pka, mut camp, mut two, mut four, mut r, mut c] =
        [33000.0, 33030.0, 1100.0, 1100.0, 1100.0, 1100.0];
    for _ in 0..steps {
        let pairs = 0.5 * camp * (camp - 1.0);
        let rates = [
            2.6255e-6 * pka * pairs,
            0.02 * two,
            3.4841e-6 * two * pairs,
            0.02 * four,
            0.016 * four,
            0.5 * 5.1325e-5 * r * c * (c - 1.0),
        ];
        let d = draws(rates, tau, rng);
        let [first, second, split] = [d[0] - d[1], d[2] - d[3], d[4] - d[5]];
        pka -= first;
        camp -= 2.0 * (first + second);
        two += first - second;
        four += second - split;
        r += split;
        c += 2.0 * split;
    }
    pka
}

pub fn measure(workload: &Workload, steps: usize) -> Result<Measurement> {
    let path = match workload.name {
        "schloegl" => schloegl,
        "pka" => pka,
        other => return Err(format!("{other} is not written by hand").into()),
    };
    let start = Instant::now();
    let mut rng = SmallRng::seed_from_u64(1);
    Measurement::take(start.elapsed().as_secs_f64(), |counts| {
        counts.extend(
            (0..256).map(|_| path(black_box(workload.t_end / steps as f64), steps, &mut rng)),
        );
        Ok(())
    })
}
