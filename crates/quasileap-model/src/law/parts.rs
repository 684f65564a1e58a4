//! Writes a formula as a difference of two parts that are never negative.

use indexmap::IndexMap;
use quasileap_expr::{Binary, Kind};

use super::factors::Factors;
use super::{Laws, MAX_PROOF_SIZE};
use crate::{Formula, Slot};

/// A formula as `sides[0] - sides[1]`. A side that is absent is zero.
#[derive(Clone, Default)]
pub(super) struct Parts {
    pub sides: [Option<Formula>; 2],
    /// Whether it holds a difference with a constant side, such as `total - bound`. That may be
    /// two flows, or the pool that one flow draws on.
    pub has_pool: bool,
    /// Whether a term that is itself a difference was left whole.
    pub is_ambiguous: bool,
}

impl Parts {
    /// The formula's positive and negative parts.
    pub fn by_sign(formula: &Formula) -> Self {
        let positive = |it| Some(Formula::binary(Binary::Max, it, Formula::constant(0.0)));
        Self {
            sides: [formula.clone(), -formula.clone()].map(positive),
            has_pool: false,
            is_ambiguous: true,
        }
    }

    pub fn is_two_sided(&self) -> bool {
        self.sides.iter().all(Option::is_some)
    }

    pub fn formulas(&self) -> [Formula; 2] {
        self.sides.clone().map(|side| side.unwrap_or_else(|| Formula::constant(0.0)))
    }

    /// Joins the `parts`, side by side.
    fn joined(parts: &[Self], join: impl Fn(Vec<Formula>) -> Formula) -> Self {
        let side = |side: usize| {
            let is_present = parts.iter().any(|it| it.sides[side].is_some());
            is_present.then(|| join(parts.iter().map(|it| it.formulas()[side].clone()).collect()))
        };
        Self {
            sides: [0, 1].map(side),
            has_pool: parts.iter().any(|it| it.has_pool),
            is_ambiguous: parts.iter().any(|it| it.is_ambiguous),
        }
    }
}

impl Laws<'_> {
    /// Nothing if more than one factor may change sign, or one that is not a sum or a choice.
    pub(super) fn parts(&mut self, formula: &Formula, nesting: usize) -> Option<Parts> {
        if self.is_zero(formula) {
            return Some(Parts::default());
        }
        let factors = self.factors(formula);
        let mut rest = Factors { below: factors.below.clone(), ..Factors::default() };
        let mut difference = None;
        for factor in &factors.below {
            rest.negated ^= self.is_negative(factor)?;
        }
        for factor in &factors.above {
            let sign =
                if factors.is_falling(factor) { Some(false) } else { self.is_negative(factor) };
            match sign {
                Some(negative) => rest.negated ^= negative,
                None if difference.replace(factor).is_some() => return None,
                None => continue,
            }
            rest.above.push(factor.clone());
        }
        let mut parts = match difference {
            Some(difference) => self.parts_of_difference(difference, nesting.checked_sub(1)?)?,
            None => Parts { sides: [Some(Formula::constant(1.0)), None], ..Parts::default() },
        };
        if factors.negated != rest.negated {
            parts.sides.reverse();
        }
        for side in parts.sides.iter_mut().flatten() {
            let mut whole = rest.clone();
            whole.above.push(side.clone());
            *side = self.assemble(whole);
        }
        Some(parts)
    }

    /// Whether a factor is never positive rather than never negative; nothing if it may be either.
    /// A difference with a side that is switched off, as by `kr = 0`, is opened to drop that side.
    fn is_negative(&mut self, factor: &Formula) -> Option<bool> {
        if let Kind::Sum(terms) = factor.kind()
            && let [_, second] = &terms[..]
            && self.is_zero(second)
            && Factors::of(second).negated
            && !self.is_constant(factor)
        {
            return None;
        }
        let range = self.facts(factor).range;
        (range.low >= 0.0 || range.high <= 0.0).then_some(range.low < 0.0)
    }

    pub(super) fn parts_of_difference(
        &mut self,
        factor: &Formula,
        nesting: usize,
    ) -> Option<Parts> {
        if let Some(known) = self.differences.get(factor) {
            return known.clone();
        }
        let parts = match factor.kind() {
            Kind::Sum(terms) => self.parts_of_sum(terms, nesting),
            Kind::If(condition, then, otherwise) => {
                self.parts_of_choice(condition, [then, otherwise], nesting)
            }
            _ => None,
        };
        self.differences.insert(factor.clone(), parts.clone());
        parts
    }

    fn parts_of_choice(
        &mut self,
        condition: &Formula,
        branches: [&Formula; 2],
        nesting: usize,
    ) -> Option<Parts> {
        let branches = [self.parts(branches[0], nesting)?, self.parts(branches[1], nesting)?];
        let is_count = |it: &Formula| matches!(it.as_var(), Some(Slot::State(id)) if self.states[id.0].is_count);
        // `X - c` where `X > c` is a rectifier, not two flows.
        if branches.iter().any(Parts::is_two_sided) && condition.any(is_count) {
            return None;
        }
        Some(Parts::joined(&branches, |it| {
            Formula::select(condition.clone(), it[0].clone(), it[1].clone())
        }))
    }

    fn parts_of_sum(&mut self, terms: &[Formula], nesting: usize) -> Option<Parts> {
        let has_minus = terms.iter().any(|term| Factors::of(term).negated);
        let mut all = Vec::new();
        for term in self.with_falling_factorials_joined(terms) {
            all.push(match self.parts(&term, nesting) {
                Some(parts) if !(has_minus && parts.has_pool) => parts,
                _ if has_minus => Parts::by_sign(&term),
                _ => return None,
            });
        }
        let mut sum = Parts::joined(&all, Formula::sum);
        sum.has_pool |=
            sum.is_two_sided() && sum.sides.iter().flatten().any(|it| self.is_constant(it));
        Some(sum)
    }

    /// Makes one term of `k*X^2 - k*X`.
    fn with_falling_factorials_joined(&mut self, terms: &[Formula]) -> Vec<Formula> {
        if terms.len() < 3 || terms.iter().any(|term| term.size() > MAX_PROOF_SIZE) {
            return terms.to_vec();
        }
        let mut groups = IndexMap::<_, Vec<Formula>>::new();
        for term in terms {
            groups.entry(term.variables()).or_default().push(term.clone());
        }
        let join = |group: Vec<Formula>| {
            let sum = Formula::sum(group.iter().cloned());
            let is_falling = group.len() > 1 && self.factors(&sum).above.len() > 2;
            if is_falling { vec![sum] } else { group }
        };
        groups.into_values().flat_map(join).collect()
    }
}
