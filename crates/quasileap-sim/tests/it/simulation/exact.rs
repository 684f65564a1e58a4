//! What only the exact engines do: drifting rates, the control, and reproducible paths.

use std::f64::consts::{E, PI};

use quasileap_sim::Monitor;
use quasileap_sim::simulate::SimulationMethod;
use quasileap_sim::ssa::Ssa;

use super::{check_exact, for_each_engine, network};

const BIRTHS: &str = "substanceOnly species X = 0\n";

fn sampler(text: &str, times: &[f64]) -> Ssa {
    let network = network(text, SimulationMethod::Ssa);
    Ssa::new(&network, &network.default_observables(), times).unwrap()
}

/// Each path's values, followed by its martingales.
fn paths(ssa: &Ssa, range: std::ops::Range<u64>) -> Vec<Vec<f64>> {
    let mut rows = Vec::new();
    ssa.run(3, range.clone(), &Monitor::new(), |path| {
        assert_eq!(path.index, range.start + rows.len() as u64);
        rows.push([path.values, path.martingales].concat());
    })
    .unwrap();
    rows
}

pub fn firings_per_path(text: &str, t_end: f64) -> f64 {
    sampler(text, &[t_end]).run(1, 0..2, &Monitor::new(), |_| {}).unwrap() as f64 / 2.0
}

#[test]
fn births_at_a_changing_rate_are_poisson_in_its_integral() {
    for (model, t_end, integral) in [
        ("=> X; 5*(1 + sin(7*time))", PI, 5.0 * PI + 10.0 / 7.0),
        ("=> X; 100*exp(-(time - 3)^2/0.01)", 10.0, 10.0 * PI.sqrt()),
        ("=> X; piecewise(1e7, time > 2 && time < 2.000001, 0)", 10.0, 10.0),
        ("=> X; piecewise(1000, rem(time, 1) < 0.001, 0)", 8.0, 8.0),
        ("=> X; piecewise(20, sin(100*time) > 0, 0)", PI / 2.0, 5.0 * PI),
        ("=> X; floor(time)", 4.5, 8.0),
        ("=> X; 3*V; V = 1; V' = V", 2.0, 3.0 * (E * E - 1.0)),
        ("=> X; 50*V; V = 1; V' = -5*V", 100.0, 10.0),
        ("=> X; piecewise(1e4, V > 1 && V < 1.001, 0); V = 0; V' = 1", 3.0, 10.0),
        ("=> X; V; V = 1; V' = 1; at (V >= 3): V = 1", 6.0, 12.0),
        ("=> X; 2; => X; 4*time", 2.0, 12.0),
    ] {
        check_exact(&format!("{BIRTHS}{model}"), "X", t_end, [integral; 2], 500);
    }
}

#[test]
fn a_rate_rule_integrates_the_counts() {
    // The integral of a Poisson process of rate λ has mean λt²/2 and variance λt³/3.
    check_exact(&format!("{BIRTHS}=> X; 4; area = 0; area' = X"), "area", 3.0, [18.0, 36.0], 4000);
}

#[test]
fn rounding_noise_in_a_rule_that_starts_at_zero_is_harmless() {
    let rules = "a = 40; b = 0; z = 0; a' = -a; b' = a; z' = 40 - a - b";
    check_exact(&format!("{BIRTHS}=> X; a; {rules}"), "X", 30.0, [40.0, 40.0], 100);
}

#[test]
fn stiff_rules_without_reactions_go_to_the_ode_solver() {
    check_exact("x = 0; x' = 1e12*(3 - x)", "x > 2.999999 && x < 3.000001", 1e3, [1.0, 0.0], 2);
}

#[test]
fn a_trigger_may_mix_time_and_counts() {
    // `seen` ends as 1 plus the exponential time of the only firing.
    let model = "substanceOnly species X = 1\nX => ; X\nlost = 1e9; seen = 0
        at (X < 1): lost = time\nat (time - lost >= 1): seen = time";
    check_exact(model, "seen", 50.0, [2.0, 1.0], 2000);
    // With X stuck at 3, nothing can fire, and the trigger flips at 1.5.
    let model = "substanceOnly species X = 3, Y = 0\nX + Y => ; X*Y\nseen = 0
        at (2*time > X): seen = time";
    check_exact(model, "seen", 5.0, [1.5, 0.0], 4);
}

#[test]
fn delayed_events_follow_each_firing() {
    // Each birth is copied to Y after 2, so Y(5) is Poisson with mean 3·3.
    let model = format!(
        "{BIRTHS}substanceOnly species Y = 0\n=> X; 3\nat (X > 0): X = 0
        at 2 after (X > 0), fromTrigger=false: Y = Y + 1"
    );
    for version in for_each_engine(&model) {
        check_exact(&version, "Y", 5.0, [9.0, 9.0], 2000);
    }
}

#[test]
fn changes_of_any_size_and_number_are_applied() {
    let mut model = String::new();
    for species in 0..30 {
        model += &format!(
            "substanceOnly species X{species} = 0\n=> {} X{species}; 1\n",
            1 + species * 977
        );
    }
    for species in [0, 7, 29] {
        let size = f64::from(1 + species * 977);
        check_exact(&model, &format!("X{species}"), 2.0, [2.0 * size, 2.0 * size * size], 2000);
    }
}

#[test]
fn a_path_is_the_same_in_any_batch_and_instruction_set() {
    let model = "substanceOnly species A = 40, B = 0\n2 A => B; 0.01*A*(A - 1)\nB => 2 A; B/(1 + A)
        at (A < 20): A = 30\nat (time > 1): B = 0";
    for version in for_each_engine(model) {
        let ssa = || sampler(&version, &[0.0, 0.5, 2.0]);
        let all = paths(&ssa(), 0..300);
        assert!(all.iter().any(|path| *path != all[0]));
        for level in quasileap_qmc::levels() {
            assert_eq!(paths(&ssa().with_level(level), 0..300), all);
        }
        assert_eq!(paths(&ssa(), 131..140), all[131..140]);
        assert_eq!(paths(&ssa(), 299..300), all[299..]);
    }
}

#[test]
fn the_martingale_is_firings_less_their_compensator() {
    // X counts the firings, whose rate is 4 and then 10, so each martingale is known from X.
    let model = format!("{BIRTHS}k = 4\n=> X; k\nat (time >= 1.5): k = 10");
    for version in for_each_engine(&model) {
        let network = network(&version, SimulationMethod::Ssa);
        let cell = |weight| vec![weight; network.channels().len()];
        let weights = vec![vec![cell(1.0), cell(-2.0)], vec![cell(3.0)]];
        let ssa = Ssa::new(&network, &[network.observable("X").unwrap()], &[1.0, 2.0]).unwrap();
        for path in paths(&ssa.with_control(&[1.0, 2.0], weights).unwrap(), 0..200) {
            let (first, second) = (path[0] - 4.0, path[1] - path[0] - 7.0);
            assert!((path[2] - (first - 2.0 * second)).abs() < 1e-9, "{path:?}");
            assert!((path[3] - 3.0 * first).abs() < 1e-9, "{path:?}");
        }
    }
}

#[test]
fn the_martingale_has_mean_zero_and_cancels_noise() {
    let (cells, runs) = (16, 1000);
    let ends: Vec<f64> = (1..=cells).map(|cell| f64::from(cell) / f64::from(cells)).collect();
    for version in for_each_engine("substanceOnly species X = 50\n=> X; 20\nX => ; X") {
        let network = network(&version, SimulationMethod::Ssa);
        // A molecule present at time t adds exp(t − 1) to the mean at time 1.
        let weights = ends.iter().map(|end| {
            let mut weights = vec![0.0; network.channels().len()];
            let worth = (end - 0.5 / f64::from(cells) - 1.0).exp();
            weights[..2].copy_from_slice(&[worth, -worth]);
            weights
        });
        let ssa = Ssa::new(&network, &[network.observable("X").unwrap()], &[1.0]).unwrap();
        let rows = paths(&ssa.with_control(&ends, vec![weights.collect()]).unwrap(), 0..runs);
        let errors = rows.iter().map(|row| row[0] - row[1] - (20.0 + 30.0 / E));
        let [mean, square] =
            [1, 2].map(|p| errors.clone().map(|e| e.powi(p)).sum::<f64>() / runs as f64);
        // Without the control, the variance is 24.
        assert!(
            square < 0.02 && mean.abs() < 4.5 * (square / runs as f64).sqrt(),
            "{mean} {square}"
        );
    }
}

#[test]
fn drifting_rates_have_no_control() {
    let ssa = sampler(&format!("{BIRTHS}=> X; time"), &[1.0]);
    assert!(!ssa.supports_control());
    assert!(ssa.with_control(&[1.0], vec![vec![vec![1.0]]]).is_err());
}
