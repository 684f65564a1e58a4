//! Reads the text formulas of SBML level 1.

use quasileap_expr::{Dialect, parse_range};

use crate::model::{Math, Symbol};
use crate::xml::Element;
use crate::{Error, ErrorKind};

/// The formula in the element's `formula` attribute.
pub(super) fn formula(
    element: Element,
    is_id: &dyn Fn(&str) -> bool,
) -> Result<Option<Math>, Error> {
    let Some(text) = element.attribute("formula").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let fault =
        |message: &str| element.error(ErrorKind::Syntax, format!("in the formula: {message}"));
    let parsed =
        parse_range(text, 0..text.len(), Dialect::Query(is_id)).map_err(|it| fault(&it.message))?;
    if has_ambiguous_power(text) {
        return Err(fault("level 1 groups -a^b and a^b^c unlike ordinary algebra")
            .with_help("add parentheses"));
    }
    if parsed.names.iter().any(|(name, _)| name.concentration) {
        return Err(fault("level 1 has no square brackets"));
    }
    Ok(Some(parsed.expr.substitute(|name| match name.id.as_str() {
        "time" if !is_id("time") => Math::var(Symbol::Time),
        id => Math::var(Symbol::Id(id.into())),
    })))
}

/// Whether the base of some `^` directly follows a sign or another `^`.
fn has_ambiguous_power(text: &str) -> bool {
    // For each open parenthesis, whether the operand that it belongs to follows one of those.
    let mut outer = Vec::new();
    let (mut exposed, mut expects_operand) = (false, true);
    let mut previous = [' '; 2];
    for character in text.chars().filter(|character| !character.is_whitespace()) {
        let in_exponent = matches!(previous, ['0'..='9' | '.', 'e' | 'E']);
        previous = [previous[1], character];
        match character {
            '^' if exposed => return true,
            '+' | '-' if in_exponent => {}
            '^' => (exposed, expects_operand) = (true, true),
            '-' if expects_operand => exposed = true,
            '+' | '-' | '*' | '/' | ',' => (exposed, expects_operand) = (false, true),
            '(' => {
                outer.push(exposed);
                (exposed, expects_operand) = (false, true);
            }
            ')' => (exposed, expects_operand) = (outer.pop().unwrap_or(false), false),
            _ => expects_operand = false,
        }
    }
    false
}
