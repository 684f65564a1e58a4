//! Initial assignments, rules, rates and the faults in them.

use quasileap_model::{CompileOptions, ErrorKind};

use crate::common::*;

#[test]
fn definitions_apply_in_dependency_order() {
    let network =
        deterministic("a = b + 1; b := 2*c + time; c = R; R: X => ; k*X; X = k + 1; k = 3");
    assert_eq!(observed(&network, "a"), 25.0);
}

#[test]
fn rates_account_for_a_growing_compartment() {
    let network = deterministic(
        "compartment V = 2; V' = 3; species X in V = 5, $Y in V = 7; X => ; 4; Y' = 1
         z := X^2 + time; dx := rateOf(X); dy := rateOf(Y); dz := rateOf(z)",
    );
    assert_close(&["dx", "dy", "dz"].map(|name| observed(&network, name)), &[-9.5, 1.0, -94.0]);
    // The state is the amount Y·V.
    assert_eq!(value(&network, &network.rate_rules()[0].rate, &[]), 2.0 + 7.0 * 3.0);
}

#[test]
fn changing_stoichiometry_becomes_a_rate_rule() {
    let network = deterministic("X = 4; Y = 0; n := 2 + time; X => n Y; 3*X");
    assert!(network.channels().is_empty());
    let rates = network.rate_rules().iter().map(|it| value(&network, &it.rate, &[("time", 1.0)]));
    assert_eq!(rates.collect::<Vec<_>>(), [-12.0, 36.0]);
}

#[test]
fn a_missing_value_matters_only_where_it_is_read() {
    let network = deterministic("var unused; X = 1; X => ; X");
    assert_eq!(network.observable("unused").unwrap_err().kind(), ErrorKind::MissingValue);
    let mut model = model("var k; a = 2*k; X = 1; X => ; a*X");
    assert_eq!(
        model.compile(&CompileOptions::stochastic()).unwrap_err().message(),
        "`k` has no value"
    );
    model.set("k", 4.0).unwrap();
    assert_eq!(propensities(&model.compile(&CompileOptions::stochastic()).unwrap(), &[]), [8.0]);
}

#[test]
fn set_replaces_initial_assignments_and_flows_into_others() {
    let with = |name: &str, value: f64| {
        let mut model = model(CELL);
        model.set(name, value).unwrap();
        let network = model.compile(&CompileOptions::stochastic()).unwrap();
        ["A", "B", "flip.k", "k", "burst"].map(|text| observed(&network, text))
    };
    assert_eq!(with("A", 40.0), [40.0, 2.0, 3.0, 0.15, 2.0]);
    assert_eq!(with("[A]", 40.0), [80.0, 4.0, 3.0, 0.15, 2.0]);
    assert_eq!(with("B", 9.0), [100.0, 9.0, 3.0, 0.15, 2.0]);
    assert_eq!(with("V", 4.0), [200.0, 5.0, 3.0, 0.15, 2.0]);
    assert_eq!(with("flip.k", 7.0), [100.0, 5.0, 7.0, 0.15, 2.0]);
    assert_eq!(with("k", 7.0), [100.0, 5.0, 3.0, 7.0, 2.0]);
    assert_eq!(with("burst", 7.0), [100.0, 5.0, 3.0, 0.15, 7.0]);
}

#[test]
fn set_explains_what_it_cannot_change() {
    let faults = ["total", "flip", "fod", "[k]", "flip.kk"]
        .map(|name| model(CELL).set(name, 1.0).unwrap_err().to_string());
    insta::assert_snapshot!(faults.join("\n"));
}

#[test]
fn faulty_models_are_explained() {
    let edits = [
        ("<ci> food </ci>", "<ci> Food </ci>"),
        ("<ci> net </ci>", "<ci> nett </ci>"),
        ("<ci> net </ci>", "<ci> net </ci><cn>1</cn>"),
        ("<apply><minus/> <ci> a </ci>", "<apply><ci> net </ci> <ci> a </ci>"),
        ("<cn type=\"integer\"> 10 </cn>", "<ci> total </ci>"),
        ("<rateRule variable=\"V\">", "<rateRule variable=\"B\">"),
        ("<rateRule variable=\"V\">", "<rateRule variable=\"total\">"),
        ("<eventAssignment variable=\"A\">", "<eventAssignment variable=\"total\">"),
        ("<parameter id=\"k\"", "<parameter id=\"A\""),
        ("species=\"food\"", "species=\"k\""),
        ("value=\"1.5e-1\"", ""),
    ];
    let faults = edits.map(|(from, to)| refusal(&CELL.replace(from, to)).to_string());
    insta::assert_snapshot!(faults.join("\n"));
}
