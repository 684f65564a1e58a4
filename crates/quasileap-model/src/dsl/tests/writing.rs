//! Models keep their dynamics when written and read back.

use super::*;
use crate::read;

fn from_sbml(body: &str) -> Model {
    let namespace =
        r#"xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2""#;
    let body = body.replace("<math>", r#"<math xmlns="http://www.w3.org/1998/Math/MathML">"#);
    read(format!("<sbml {namespace}><model>{body}</model></sbml>").as_bytes(), "test").unwrap()
}

#[test]
fn the_tour_survives_both_formats() {
    let tour = model(TOUR);
    let text = tour.to_dsl().unwrap();
    insta::assert_snapshot!(text);
    let again = read(model(&text).to_sbml().unwrap().as_bytes(), "test").unwrap();
    assert_eq!(slopes(&again), slopes(&tour));
    assert_eq!(again.species["S"].name, tour.species["S"].name);
    let unit =
        |model: &Model| model.molecules_in(model.species["S"].substance_units.as_ref().unwrap());
    assert_eq!(unit(&again), unit(&tour));
}

#[test]
fn reserved_and_local_names_are_kept_apart() {
    let reaction = |id, k| {
        format!(
            r#"<reaction id="{id}" reversible="false">
              <listOfReactants><speciesReference species="at" stoichiometry="1"/></listOfReactants>
              <kineticLaw><math><apply><times/><ci>k</ci><ci>time</ci><ci>time_</ci><ci>r_k</ci>
                <apply><ci>exp</ci><ci>pi</ci></apply></apply></math>
              <listOfLocalParameters><localParameter id="k" value="{k}"/></listOfLocalParameters></kineticLaw>
            </reaction>"#
        )
    };
    let values = [("k", 1000), ("time", 3), ("time_", 5), ("r_k", 7), ("pi", 11)];
    let parameters = values.map(|(id, value)| format!(r#"<parameter id="{id}" value="{value}"/>"#));
    let awkward = from_sbml(&format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="exp"><math><lambda><bvar><ci>inf</ci></bvar>
             <apply><minus/><ci>inf</ci></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>
           <listOfCompartments><compartment id="in" size="2"/></listOfCompartments>
           <listOfSpecies><species id="at" compartment="in" initialAmount="9"/></listOfSpecies>
           <listOfParameters>{}</listOfParameters><listOfReactions>{}{}</listOfReactions>"#,
        parameters.concat(),
        reaction("r", 1),
        reaction("end", 12),
    ));
    let expected = [9.0, f64::from(13 * 3 * 5 * 7 * 11)];
    assert_eq!(slopes(&awkward)["at"], expected);
    assert_eq!(slopes(&model(&awkward.to_dsl().unwrap()))["at_"], expected);
}

#[test]
fn a_local_parameter_that_hides_a_reactant_is_renamed_in_sbml() {
    let mut hiding = model("J: S => ; 2*S\nS = 7");
    let local = crate::model::Parameter { value: Some(3.0), ..Default::default() };
    hiding.reactions["J"].local_parameters.insert("S".into(), local);
    let written = read(hiding.to_sbml().unwrap().as_bytes(), "test").unwrap();
    assert!(!written.reactions["J"].local_parameters.contains_key("S"));
    assert_eq!(slopes(&written)["S"], [7.0, -6.0]);
}

#[test]
fn a_unit_that_overflows_is_dropped() {
    let written = model("unit u = 1e308 mole / 1e-9 litre; species S = 1 u").to_dsl().unwrap();
    assert_eq!(model(&written).species["S"].substance_units, None);
}

#[test]
fn a_function_that_is_only_a_rate_is_written_as_one() {
    let written =
        model("function d(a) rateOf(a) end; x' = 3; x = 0; y' = 2*d(x); y = 0").to_dsl().unwrap();
    assert!(written.contains("y' = 2*rateOf(x)") && !written.contains("function"), "{written}");
}

#[test]
fn written_functions_read_only_their_arguments() {
    let open =
        model("function f(t) t*k + time end; function g(k) f(k) + k end; k = 3; x' = g(10); x = 0");
    for closed in
        [model(&open.to_dsl().unwrap()), read(open.to_sbml().unwrap().as_bytes(), "test").unwrap()]
    {
        assert_eq!(slopes(&closed)["x"], [0.0, 42.0]);
        assert!(closed.functions.values().all(|function| function.arguments.len() == 3));
    }
}
