//! The models under `tests/models`, on every exact engine.

use quasileap_model::CompileOptions;
use serde_json::Value;

use super::{check_exact, for_each_engine};

fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{}/../../tests/models/{path}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

fn rows(path: &str) -> Vec<Value> {
    serde_json::from_str(&read(path)).unwrap()
}

fn text<'a>(row: &'a Value, key: &str) -> &'a str {
    row[key].as_str().unwrap()
}

fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap()
}

#[test]
fn the_cases_that_other_simulators_get_wrong() {
    for row in rows("cases/expected.json") {
        let file = text(&row, "file");
        let source = read(&format!("cases/{file}"));
        if let Some(words) = row["refused_naming"].as_array() {
            let model = quasileap_model::read(source.as_bytes(), file).unwrap();
            let message = model.compile(&CompileOptions::stochastic()).unwrap_err().to_string();
            assert!(words.iter().all(|word| message.contains(word.as_str().unwrap())), "{message}");
            continue;
        }
        let moments = [number(&row, "mean"), number(&row, "sd").powi(2)];
        let versions =
            if file.ends_with(".ant") { for_each_engine(&source).into() } else { vec![source] };
        for (version, runs) in versions.iter().zip([5000, 400, 200]) {
            check_exact(version, text(&row, "species"), number(&row, "t_end"), moments, runs);
        }
    }
}

#[test]
fn solutions_of_the_master_equation() {
    for row in rows("exact.json") {
        let (source, t_end) = (read(text(&row, "model")), number(&row, "t_end"));
        let moments = [number(&row, "mean"), number(&row, "variance")];
        let per_path = super::exact::firings_per_path(&source, t_end);
        let budgets = [(2e6, 10_000.0), (2e5, 2000.0), (1e5, 300.0)];
        for (version, (firings, most_runs)) in for_each_engine(&source).iter().zip(budgets) {
            let runs = (firings / per_path).min(most_runs);
            // Fewer paths say little, above all about a rare event.
            if runs >= 200.0 && runs * moments[1] >= 20.0 {
                check_exact(version, text(&row, "observe"), t_end, moments, runs as u64);
            }
        }
    }
}
