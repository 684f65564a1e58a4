//! Runs in order, summaries, threads and settings.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use quasileap_sim::simulate::{SimulationMethod, SimulationSettings, Simulator};
use quasileap_sim::{Error, Monitor};

use super::{network, summary};

const MODEL: &str = "substanceOnly species X = 10, Y = 0\n=> X; 5\nX => Y; X";

#[test]
fn the_summary_is_that_of_the_runs_on_any_number_of_threads() {
    let network = network(MODEL, SimulationMethod::Ssa);
    let settings = SimulationSettings::new(2.0).points(3).runs(3000).seed(5);
    let simulator = Simulator::new(&network, &settings).unwrap();
    assert_eq!(simulator.names(), ["X", "Y"]);
    let mut last = Vec::new();
    let mut keep = |run, values: &[f64]| {
        assert_eq!(run, last.len() as u64);
        last.push(values[5]);
        ControlFlow::Continue(())
    };
    simulator.for_each_run(&Monitor::new(), &mut keep).unwrap();
    let mean = last.iter().sum::<f64>() / 3000.0;
    let sd = (last.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / 2999.0).sqrt();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| simulator.summary(&Monitor::new()).unwrap())
    });
    assert_eq!(one, three);
    assert!((one.mean[5] - mean).abs() < 1e-10 && (one.sd[5] - sd).abs() < 1e-10);
    assert_eq!((one.mean[0], one.sd[0]), (10.0, 0.0));
}

#[test]
fn a_sink_or_a_monitor_can_stop_endless_runs() {
    let network = network(MODEL, SimulationMethod::Ssa);
    let settings = SimulationSettings::new(1.0).points(2).runs(u64::MAX);
    let simulator = Simulator::new(&network, &settings).unwrap();
    let mut seen = 0;
    let mut take_three = |run, _: &[f64]| {
        seen += 1;
        if run == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    simulator.for_each_run(&Monitor::new(), &mut take_three).unwrap();
    assert_eq!(seen, 3);
    let monitor = Monitor::new();
    let handle = monitor.clone();
    let outcome = simulator.summary(&monitor.with_progress(move |_| handle.cancel()));
    assert!(matches!(outcome, Err(Error::Interrupted)));
}

#[test]
fn progress_reaches_one() {
    let network = network(MODEL, SimulationMethod::Ssa);
    let furthest = Arc::new(Mutex::new(0f64));
    let shared = furthest.clone();
    let monitor = Monitor::new().with_progress(move |done| {
        let mut furthest = shared.lock().unwrap();
        *furthest = furthest.max(done);
    });
    let settings = SimulationSettings::new(1.0).runs(500);
    Simulator::new(&network, &settings).unwrap().summary(&monitor).unwrap();
    assert_eq!(*furthest.lock().unwrap(), 1.0);
}

#[test]
fn times_are_the_decimals_that_a_modeller_would_write() {
    let network = network(MODEL, SimulationMethod::Ode);
    let settings = SimulationSettings::new(0.7).points(8).method(SimulationMethod::Ode);
    let times = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7];
    assert_eq!(Simulator::new(&network, &settings).unwrap().times(), times);
}

#[test]
fn wrong_settings_are_usage_errors_that_name_the_flag() {
    let settings = SimulationSettings::new;
    for (settings, flag) in [
        (settings(0.0), "--t-end"),
        (settings(f64::NAN), "--t-end"),
        (settings(f64::INFINITY), "--t-end"),
        (settings(1.0).points(1), "--points"),
        (settings(1.0).points(usize::MAX), "--points"),
        (settings(1.0).runs(0), "--runs"),
        (settings(1.0).steps(10), "--method tau"),
    ] {
        let error = summary(MODEL, SimulationMethod::Ssa, settings).unwrap_err();
        assert!(error.is_usage() && error.to_string().contains(flag), "{error}");
    }
}
