//! Runs that cannot be right stop soon, and say why.

use quasileap_sim::simulate::{SimulationMethod, SimulationSettings};

use super::{check_exact, for_each_engine, summary};

#[track_caller]
fn check(text: &str, method: SimulationMethod, words: &[&str]) {
    let error = summary(text, method, SimulationSettings::new(100.0)).unwrap_err();
    let message = error.to_string();
    assert!(!error.is_usage() && words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn check_every_engine(text: &str, words: &[&str]) {
    for version in for_each_engine(&format!("substanceOnly species X = 1\n{text}")) {
        check(&version, SimulationMethod::Ssa, words);
    }
}

#[test]
fn a_law_that_is_no_propensity() {
    check_every_engine("grow: => X; 4.5 - X", &["grow", "-0.5", "X = 5", "at time"]);
    check_every_engine("grow: => X; 1/(3 - X)", &["grow", "inf", "X = 3"]);
    check_every_engine("grow: => X; sqrt(2.5 - X)", &["grow", "nan", "X = 3"]);
    check_every_engine("fade: => X; 2 - time", &["fade", "at time 2"]);
    check_every_engine("fade: => X; sqrt(2 - time)", &["fade", "nan", "at time 2"]);
}

#[test]
fn a_law_that_an_event_mends_at_once() {
    let model = "substanceOnly species X = 0\n=> X; 2.5 - X\nat (X > 2): X = 0";
    for version in for_each_engine(model) {
        check_exact(&version, "X < 3", 50.0, [1.0, 0.0], 10);
    }
}

#[test]
fn a_runaway_population() {
    check_every_engine("split: X => 2 X; X", &["split", "runaway", "--method"]);
    check("substanceOnly species X = 1\nsplit: X => 2 X; X^2", SimulationMethod::Ssa, &["runaway"]);
    check("substanceOnly species X = 0\nflood: => X; 1e30", SimulationMethod::Ssa, &["flood"]);
}

#[test]
fn a_fast_transient_is_no_runaway() {
    check_exact("substanceOnly species X = 1500000\nX => ; 1e9*X", "X", 100.0, [0.0, 0.0], 1);
}

#[test]
fn a_count_beyond_exact_numbers() {
    check_every_engine("X => ; X\nat (time > 1): X = 2^54", &["X", "2^53"]);
    check_every_engine("=> 1e15 X; 1", &["X", "2^53"]);
}

#[test]
fn events_that_cannot_be_carried_out() {
    check_every_engine("X => ; X\ndrain: at (time > 1): X = -5", &["drain", "-5", "not a count"]);
    check_every_engine("X => ; X\nlate: at -1 after (time > 1): X = 1", &["late", "delay"]);
}

#[test]
fn events_without_end() {
    let flip = "x = 0\nat (time >= 1): x = 1\nup: at (x > 0): x = -1\n";
    for method in [SimulationMethod::Ssa, SimulationMethod::Ode] {
        check(&format!("{flip}at (x < 0): x = 1"), method, &["at time 1", "trigger each other"]);
        check(&format!("{flip}at 1e-12 after (x < 0): x = 1"), method, &["reach the end"]);
    }
    check("x = 0\nat (sin(1e5*time) > 0): x = 1", SimulationMethod::Ssa, &["conditions on time"]);
}

#[test]
fn equations_without_a_solution() {
    check("x = 1; x' = x^2", SimulationMethod::Ode, &["beyond time 0.9999"]);
    check("x = 0; x' = 1/x", SimulationMethod::Ode, &["the rate of x is inf"]);
    check("x = 1; x' = piecewise(-1, x > 0, 1)", SimulationMethod::Ode, &["beyond time 1"]);
    check_every_engine("X => ; X\nx = 1; x' = x^2", &["beyond time"]);
}
