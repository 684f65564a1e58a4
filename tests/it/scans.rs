//! Parameter scans.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

#[test]
fn a_grid_is_tidy_csv_with_the_analytic_means() {
    let line = "estimate decay.ant --t-end 1 --tolerance 0.01 --seed 1 --scan k=0.01:1:3:log --scan X=10:30:2";
    let csv = Sandbox::new().run(line).ok();
    let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    assert_eq!(rows.next().unwrap()[..5], ["k", "X", "observable", "time", "mean"]);
    for (k, start) in [0.01, 0.1, 1.0].into_iter().flat_map(|k| [(k, 10.0), (k, 30.0)]) {
        let row = rows.next().unwrap();
        let [found_k, found_start, mean] =
            [0, 1, 4].map(|column| row[column].parse::<f64>().unwrap());
        assert_eq!((found_k, found_start), (k, start));
        assert!((mean - start * f64::exp(-k)).abs() < 0.03);
    }
    assert_eq!(rows.next(), None);
}

#[test]
fn each_point_is_the_single_run_with_that_value_set() {
    let sandbox = Sandbox::new();
    let line = "estimate examples/sir.ant --t-end 5 --observe I --seed 4 --json";
    let mut row =
        sandbox.run(&format!("{line} --scan recovery=0.1,0.3")).json()["estimates"][1].take();
    assert_eq!(row.as_object_mut().unwrap().remove("scan"), Some(json!({ "recovery": 0.3 })));
    assert_eq!(row, sandbox.run(&format!("{line} --set recovery=0.3")).json()["estimates"][0]);
}

#[test]
fn a_point_that_fails_is_named_and_the_others_are_kept() {
    let sandbox = Sandbox::new();
    for (command, rows) in [("estimate", "estimates"), ("simulate --points 2", "rows")] {
        let ran = sandbox
            .run(&format!("{command} decay.ant --t-end 1 --scan k=1,-1,2 --output scan.json"));
        ran.fails(1, "error: at k = -1: ");
        let json: Value = serde_json::from_str(&sandbox.read("scan.json")).unwrap();
        assert_eq!(json["failures"][0]["scan"], json!({ "k": -1.0 }));
        assert_eq!(json[rows].as_array().unwrap().len(), if rows == "rows" { 4 } else { 2 });
    }
}

#[test]
fn a_scanned_species_keeps_a_column_of_its_own() {
    let csv =
        Sandbox::new().run("simulate decay.ant --t-end 1 --points 2 --set k=0 --scan X=3,4").ok();
    assert_eq!(csv, "X-set,time,X\n3,0,3\n3,1,3\n4,0,4\n4,1,4\n");
}
