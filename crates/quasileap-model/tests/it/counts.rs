//! How amounts become counts.

use quasileap_model::{CompileOptions, CountBasis, ErrorKind};

use crate::common::*;

/// One decaying species whose unit is `kind` times ten to the `scale`.
fn decay(kind: &str, scale: i32, amount: &str) -> String {
    sbml(&format!(
        "<listOfUnitDefinitions><unitDefinition id='u'><listOfUnits><unit kind='{kind}' scale='{scale}'/>\
         </listOfUnits></unitDefinition></listOfUnitDefinitions>\
         <listOfCompartments><compartment id='c' size='1'/></listOfCompartments>\
         <listOfSpecies><species id='X' compartment='c' initialAmount='{amount}' substanceUnits='u'/></listOfSpecies>\
         <listOfReactions><reaction id='r' reversible='false'><listOfReactants>\
         <speciesReference species='X' stoichiometry='1'/></listOfReactants>\
         <kineticLaw><math><ci>X</ci></math></kineticLaw></reaction></listOfReactions>"
    ))
}

#[test]
fn the_scale_comes_from_the_flag_then_the_units_then_whole_amounts() {
    let plain = CompileOptions::stochastic();
    let cases = [
        (decay("item", 0, "7"), plain, CountBasis::Items, 7.0),
        (decay("item", 0, "24.999999999999996"), plain, CountBasis::Items, 25.0),
        (decay("item", 0, "7"), per_unit(10.0), CountBasis::Given, 70.0),
        (decay("mole", -21, "2"), plain, CountBasis::Avogadro, 1204.0),
        (decay("mole", -21, "2"), per_unit(10.0), CountBasis::Given, 20.0),
        (decay("mole", 0, "7"), plain, CountBasis::WholeAmounts, 7.0),
        (decay("mole", 0, "0"), plain, CountBasis::WholeAmounts, 0.0),
        (decay("gram", 0, "7"), plain, CountBasis::WholeAmounts, 7.0),
        (decay("mole", -21, "0.3"), CompileOptions::deterministic(), CountBasis::ModelUnits, 0.3),
    ];
    for (text, options, basis, count) in cases {
        let network = compile(&text, options);
        assert_eq!((network.counting().basis, observed(&network, "X")), (basis, count));
        assert_close(&propensities(&network, &[]), &[count]);
    }
}

#[test]
fn rounding_is_a_note_until_it_passes_one_percent() {
    let fine = stochastic(&decay("mole", -21, "2"));
    assert_eq!((fine.counting().rounded[0].count, fine.warnings().len()), (1204.0, 0));
    let coarse = compile("X = 0.04; X => ; X", per_unit(10.0));
    insta::assert_snapshot!(coarse.warnings()[0], @"`X`: rounding changes an initial count by over 1%: `X` most, from 0.4 to 0");
}

#[test]
fn formulas_keep_seeing_the_models_units() {
    let text = "compartment V = 2; species X in V = 1.5, $P in V = 0.25, Y in V; Y := 2*X
                X + P => ; V*3*X*P; at (X < 0.5): X = 1; species $Z in V = 1; Z' = X";
    let network = compile(text, per_unit(100.0));
    let seen = ["X", "[X]", "P", "[P]", "Y", "[Y]", "Z"].map(|text| observed(&network, text));
    assert_close(&seen, &[300.0, 1.5, 50.0, 0.25, 600.0, 3.0, 200.0]);
    assert_close(&propensities(&network, &[]), &[225.0]);
    assert_close(&[value(&network, &network.rate_rules()[0].rate, &[])], &[300.0]);
    let event = &network.events()[0];
    assert_eq!([100.0, 99.0].map(|x| value(&network, &event.trigger, &[("X", x)])), [0.0, 1.0]);
    assert_eq!(value(&network, &event.values[0], &[]), 200.0);
}

#[test]
fn a_shared_conversion_factor_that_gives_fractions_scales_the_rate() {
    let with_factor = |factor: &str| {
        let parameter =
            format!("<listOfParameters><parameter id='f' value='{factor}'/></listOfParameters>");
        let opening = format!("<model conversionFactor='f'>{parameter}");
        let network = stochastic(&decay("item", 0, "8").replace("<model>", &opening));
        (network.channels()[0].changes[0].1, propensities(&network, &[])[0])
    };
    assert_eq!([with_factor("0.25"), with_factor("2")], [(-1.0, 2.0), (-2.0, 8.0)]);
}

#[test]
fn what_cannot_be_counted_is_refused_and_left_to_the_ode_method() {
    let texts = [
        "X = 0.3; X => ; X",
        "X = 1e-20; X => ; X",
        "X = -1; X => ; X",
        "X = 1e17; X => ; X",
        "X = 4; R: 0.5 X => ; X",
        "X = 4; n := 1 + time; R: n X => ; X",
        "X = 4; X => ; X; E: at (time > 1): X = 0.5",
        "X = 4; X => ; X; y := rateOf(X)",
    ];
    let messages = texts.map(|text| {
        deterministic(text);
        let error = refusal(text);
        assert_eq!(error.kind(), ErrorKind::NotStochastic);
        error.to_string()
    });
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn events_that_may_give_fractions_are_reported() {
    let rounds = |value: &str| {
        let network = stochastic(&format!("X = 4; X => ; X; at (time > 1): X = {value}"));
        network.notes().iter().any(|note| note.contains("rounded"))
    };
    assert_eq!(["X/2", "X + 10", "floor(X/2)", "7"].map(rounds), [true, false, false, false]);
}

#[test]
fn a_falling_factorial_in_scaled_units_is_reported() {
    let warnings =
        |molecules| compile("X = 4; 2 X => ; mass_action(1)", per_unit(molecules)).warnings().len();
    assert_eq!([1.0, 10.0].map(warnings), [0, 1]);
}

#[test]
fn a_concentration_times_its_volume_is_exactly_the_count() {
    let network = stochastic("compartment V = 49; species X in V = 1/49; X => ; X; amount := X*V");
    assert_eq!(observed(&network, "amount >= 1"), 1.0);
}
