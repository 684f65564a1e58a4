//! Large models load and oversized ones are refused, on a small stack.

use quasileap_model::{ErrorKind, MAX_INPUT_BYTES, read};

use crate::common::*;
use crate::input::gzip;

fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn nesting_is_limited_without_recursion() {
    on_small_stack(|| {
        let nested = |depth| {
            sbml_formula(&format!(
                "{}<ci>x</ci>{}",
                "<apply><abs/>".repeat(depth),
                "</apply>".repeat(depth)
            ))
        };
        let written = model(&nested(9_000)).to_sbml().unwrap();
        assert_eq!(observed(&stochastic(&written), "y"), 3.0);
        assert_eq!(refusal(&nested(11_000)).kind(), ErrorKind::Limit);
    });
}

#[test]
fn long_chains_of_rules_compile() {
    on_small_stack(|| {
        let chain = lines(10_000, |i| format!("v{} := 1*(v{i} + X - 1)", i + 1));
        let network = stochastic(&format!("X = 2; v0 = 0; X -> ; v10000\n{chain}"));
        let (network, _) = network.restricted_to(&network.default_observables());
        let rates = propensities(&network, &[]);
        assert_eq!(rates[0] - rates[1], 10_000.0);
    });
}

#[test]
fn shared_rules_do_not_multiply_out() {
    let doubling =
        lines(200, |i| format!("v{0} := (v{i} + X)*v{i} - w{i}; w{0} := w{i}*w{i}", i + 1));
    let network = stochastic(&format!("X = 0; v0 = 0; w0 := X; X -> ; v200\n{doubling}"));
    assert_eq!(propensities(&network, &[]), [0.0, 0.0]);
}

#[test]
fn function_expansion_is_limited() {
    let functions = lines(60, |i| format!("function f{}(x) f{i}(x + 1)*f{i}(x + 2) end", i + 1));
    let text = format!("function f0(x) x end\n{functions}y := f60(time)");
    assert_eq!(refusal(&text).kind(), ErrorKind::Limit);
}

#[test]
fn entity_expansion_is_limited() {
    let entities =
        lines(12, |i| format!("<!ENTITY e{} '{}'>", i + 1, format!("&e{i};").repeat(10)));
    for entities in [format!("<!ENTITY e0 ''>{entities}"), "<!ENTITY e12 '&e12;'>".to_owned()] {
        let text = format!("<!DOCTYPE sbml [{entities}]>{}", sbml_formula("<cn>&e12;</cn>"));
        assert_eq!(refusal(&text).kind(), ErrorKind::Limit);
    }
}

#[test]
fn unpacking_is_limited() {
    let members = gzip(&vec![b' '; 1 << 20]).repeat((MAX_INPUT_BYTES >> 20) + 1);
    let layers = (0..5).fold(CELL.as_bytes().to_vec(), |bytes, _| gzip(&bytes));
    for bytes in [members, layers] {
        assert_eq!(read(&bytes, "file").unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn laws_that_share_a_large_rule_keep_sharing_it() {
    let total = (0..=5_000).map(|i| format!("2*S{i}")).collect::<Vec<_>>().join(" + ");
    let chain = lines(5_000, |i| format!("S{i} -> S{0}; (S{i} - 2*S{0})/(1 + total)", i + 1));
    let network = stochastic(&format!("S0 = 7; total := {total}\n{chain}"));
    let (network, _) = network.restricted_to(&network.default_observables());
    assert_eq!((network.channels().len(), network.conservation_laws()[0].total), (10_000, 7.0));
}
