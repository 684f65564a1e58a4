//! Splits the net law of a reversible reaction into forward and backward laws.

use quasileap_expr::{Binary, Kind};

use super::factors::Factors;
use super::{Amounts, Interval, Laws, MAX_NESTING, MAX_PROOF_SIZE};
use crate::{Formula, Slot};

/// The one-way laws that make up a net law; pairs are forward, then backward.
pub(crate) enum Directions {
    Forward(Formula),
    Backward(Formula),
    Both {
        laws: [Formula; 2],
        /// Whether a term that is itself a difference was left whole.
        outermost_only: bool,
    },
    /// The law's positive and negative parts.
    BySign([Formula; 2]),
}

/// A formula as the sum of `sides[0]` minus the sum of `sides[1]`, no term of which is negative.
#[derive(Default)]
struct Parts {
    sides: [Vec<Formula>; 2],
    /// Whether it holds a difference with a constant side, such as `total - bound`. That may be
    /// two flows, or the pool that one flow draws on.
    has_pool: bool,
    outermost_only: bool,
}

impl Parts {
    fn is_two_sided(&self) -> bool {
        self.sides.iter().all(|side| !side.is_empty())
    }

    fn laws(self) -> [Formula; 2] {
        self.sides.map(Formula::sum)
    }
}

fn by_sign(law: &Formula) -> [Formula; 2] {
    [law.clone(), -law.clone()].map(|it| Formula::binary(Binary::Max, it, Formula::constant(0.0)))
}

impl Laws<'_> {
    /// `changes` are those of a forward firing.
    pub fn directions(&mut self, law: &Formula, changes: &Amounts) -> Directions {
        let parts = self.parts(law, MAX_NESTING);
        match parts.or_else(|| self.parts_with_positive_coefficients(law)) {
            Some(parts) if parts.sides[1].is_empty() => match parts.laws() {
                [forward, _] if forward.as_constant() != Some(0.0) => Directions::Forward(forward),
                _ => Directions::Forward(law.clone()),
            },
            Some(parts) if parts.sides[0].is_empty() => {
                let [_, backward] = parts.laws();
                Directions::Backward(backward)
            }
            _ if self.facts(law).range.low >= 0.0 => Directions::Forward(law.clone()),
            Some(parts) => {
                let outermost_only = parts.outermost_only;
                let laws = parts.laws();
                if reads_what_it_takes(&laws[0], changes, -1.0)
                    && reads_what_it_takes(&laws[1], changes, 1.0)
                {
                    Directions::Both { laws, outermost_only }
                } else {
                    Directions::BySign(by_sign(law))
                }
            }
            None => Directions::BySign(by_sign(law)),
        }
    }

    /// A split that holds if the rate-rule quantities that start non-negative stay so, as the
    /// coefficients of `kf*A - kr*B` do.
    fn parts_with_positive_coefficients(&mut self, law: &Formula) -> Option<Parts> {
        if law.size() > MAX_PROOF_SIZE {
            return None;
        }
        let mut assumed = Vec::new();
        for slot in law.variables() {
            if let Slot::State(id) = slot
                && self.ranges[id.0] == Interval::ANY
                && self.states[id.0].initial >= 0.0
            {
                assumed.push(id.0);
            }
        }
        assumed.first()?;
        let proven = std::mem::take(&mut self.facts);
        assumed.iter().for_each(|&state| self.ranges[state] = Interval::NON_NEGATIVE);
        let parts = self.parts(law, MAX_NESTING);
        assumed.iter().for_each(|&state| self.ranges[state] = Interval::ANY);
        self.facts = proven;
        parts.filter(|parts| parts.is_two_sided() && !parts.has_pool)
    }

    fn parts(&mut self, formula: &Formula, nesting: usize) -> Option<Parts> {
        if self.is_zero(formula) {
            return Some(Parts::default());
        }
        let factors = self.factors(formula);
        let mut rest = Factors { below: factors.below.clone(), ..Factors::default() };
        let mut difference = None;
        let mut negatives = 0;
        for factor in &factors.below {
            negatives += usize::from(self.is_negative(factor)?);
        }
        for factor in &factors.above {
            let sign =
                if factors.is_falling(factor) { Some(false) } else { self.is_negative(factor) };
            match sign {
                Some(negative) => negatives += usize::from(negative),
                None if difference.replace(factor).is_some() => return None,
                None => continue,
            }
            rest.above.push(factor.clone());
        }
        rest.negated = negatives % 2 == 1;
        let mut parts = match difference {
            Some(difference) => self.parts_of_difference(difference, nesting.checked_sub(1)?)?,
            None => Parts { sides: [vec![Formula::constant(1.0)], Vec::new()], ..Parts::default() },
        };
        if factors.negated != rest.negated {
            parts.sides.reverse();
        }
        for side in parts.sides.iter_mut().filter(|side| !side.is_empty()) {
            let mut whole = rest.clone();
            whole.above.push(Formula::sum(side.drain(..)));
            side.push(self.assemble(whole));
        }
        Some(parts)
    }

    /// Whether a factor is never positive rather than never negative; nothing if it may be either.
    /// A sum with a term that is switched off, as by `kr = 0`, is opened to drop that term.
    fn is_negative(&mut self, factor: &Formula) -> Option<bool> {
        let range = self.facts(factor).range;
        if let Kind::Sum(terms) = factor.kind()
            && range.low == 0.0
            && range.high > 0.0
            && terms.len() == 2
            && Factors::of(&terms[1]).negated
            && self.is_zero(&terms[1])
        {
            return None;
        }
        (range.low >= 0.0 || range.high <= 0.0).then_some(range.low < 0.0)
    }

    fn parts_of_difference(&mut self, factor: &Formula, nesting: usize) -> Option<Parts> {
        if factor.size() > 50 * MAX_PROOF_SIZE {
            return None;
        }
        match factor.kind() {
            Kind::Sum(terms) => self.parts_of_sum(terms, nesting),
            Kind::If(condition, then, otherwise) => {
                let (then, otherwise) =
                    (self.parts(then, nesting)?, self.parts(otherwise, nesting)?);
                // `if X > c then X - c else 0` is a rectifier, not two flows.
                if (then.is_two_sided() || otherwise.is_two_sided())
                    && self.reads_a_count(condition)
                {
                    return None;
                }
                let mut parts = Parts {
                    has_pool: then.has_pool || otherwise.has_pool,
                    outermost_only: then.outermost_only || otherwise.outermost_only,
                    ..Parts::default()
                };
                for ((side, a), b) in parts.sides.iter_mut().zip(then.laws()).zip(otherwise.laws())
                {
                    let choice = Formula::select(condition.clone(), a, b);
                    side.extend((choice.as_constant() != Some(0.0)).then_some(choice));
                }
                Some(parts)
            }
            _ => None,
        }
    }

    fn parts_of_sum(&mut self, terms: &[Formula], nesting: usize) -> Option<Parts> {
        let has_minus = terms.iter().any(|term| Factors::of(term).negated);
        let mut sum = Parts::default();
        for term in terms {
            let parts = match self.parts(term, nesting) {
                Some(parts) if !(has_minus && parts.has_pool) => parts,
                _ if has_minus => Parts {
                    sides: by_sign(term).map(|it| vec![it]),
                    has_pool: false,
                    outermost_only: true,
                },
                _ => return None,
            };
            sum.has_pool |= parts.has_pool;
            sum.outermost_only |= parts.outermost_only;
            sum.sides.iter_mut().zip(parts.sides).for_each(|(all, more)| all.extend(more));
        }
        let has_constant_side =
            sum.sides.iter().any(|side| side.iter().all(|it| self.is_constant(it)));
        sum.has_pool |= sum.is_two_sided() && has_constant_side;
        Some(sum)
    }

    fn reads_a_count(&self, formula: &Formula) -> bool {
        formula.any(|it| matches!(it.as_var(), Some(Slot::State(id)) if self.states[id.0].is_count))
    }
}

/// A flow that ignores all the species it uses up is no direction of the reaction, but a piece of
/// one law, as `k*total` is of `k*(total - B)` for `A -> B`.
fn reads_what_it_takes(law: &Formula, changes: &Amounts, sign: f64) -> bool {
    let is_taken = |slot: &Slot| {
        let Slot::State(state) = slot else { return false };
        changes
            .binary_search_by_key(state, |it| it.0)
            .is_ok_and(|place| changes[place].1 * sign > 0.0)
    };
    changes.iter().all(|(_, change)| change * sign < 0.0)
        || law.any(|it| it.as_var().is_some_and(is_taken))
}
