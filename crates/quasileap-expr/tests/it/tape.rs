//! The tape, at one point and over blocks.

use fearless_simd::Level;
use proptest::prelude::*;
use quasileap_expr::{Binary, Column, Frame, Input, LANES, Tape, Unary};

use crate::random::*;

fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let lower = [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)];
    #[cfg(not(target_arch = "x86_64"))]
    let lower = [None];
    lower.into_iter().flatten().chain([Level::baseline(), best]).collect()
}

/// The scalar results at each point, after checking that every block evaluation has their bits.
fn evaluate(tape: &Tape, points: &[[f64; 3]]) -> Vec<Vec<f64>> {
    let scalar: Vec<_> =
        points.iter().map(|point| tape.eval(point, &mut Vec::new()).to_vec()).collect();
    let mut frame = Frame::default();
    for (points, scalar) in points.chunks(LANES).zip(scalar.chunks(LANES)) {
        let inputs =
            [0, 1, 2].map(|i| Column(std::array::from_fn(|lane| points[lane % points.len()][i])));
        for level in levels() {
            frame.outputs_mut().fill(Column::splat(-123.0));
            tape.eval_block(level, &inputs, points.len(), &mut frame);
            for (lane, expected) in scalar.iter().enumerate() {
                for (output, expected) in frame.outputs().iter().zip(expected) {
                    let got = output[lane];
                    let agree =
                        got.to_bits() == expected.to_bits() || (got.is_nan() && expected.is_nan());
                    assert!(agree, "{level:?} at {:?}: {got} vs {expected}", points[lane]);
                }
            }
        }
    }
    scalar
}

/// The functions that the tape and the tree round alike.
const EXACT_UNARY: &[Unary] =
    &[Unary::Not, Unary::Abs, Unary::Floor, Unary::Ceil, Unary::Sqrt, Unary::Cos];
const EXACT_BINARY: &[Binary] = {
    use Binary::*;
    &[Min, Max, Rem, Quotient, Eq, Ne, Lt, Le, Gt, Ge, And, Or, Xor, Implies]
};

proptest! {
    #![proptest_config(config(600))]

    #[test]
    fn blocks_have_the_scalar_bits(
        exprs in prop::collection::vec(tree(Unary::ALL, Binary::ALL), 1..5),
        points in prop::collection::vec([number(), number(), number()], 1..20),
    ) {
        evaluate(&Tape::compile(&exprs, column), &points);
    }

    #[test]
    fn fusing_and_sharing_keep_the_value(
        mut exprs in prop::collection::vec(tree(EXACT_UNARY, EXACT_BINARY), 1..5),
        points in prop::collection::vec([number(), number(), number()], 1..20),
    ) {
        let parts: Vec<_> = exprs[0].kind().operands().chain([&exprs[0]]).cloned().collect();
        exprs.extend(parts);
        for (point, values) in points.iter().zip(evaluate(&Tape::compile(&exprs, column), &points)) {
            for (expr, got) in exprs.iter().zip(values) {
                prop_assert!(same(got, value_at(expr, *point)) || divides_by_zero(expr, *point), "{expr}");
            }
        }
    }
}

#[test]
fn exp_ln_and_powers_are_accurate() {
    let special =
        [0.0, -0.0, 1.0, -1.0, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    let linear = (-4000..4000).map(|i| f64::from(i) * 0.187_31);
    let near_one = (-2000..2000).map(|i| 1.0 + f64::from(i) * 4.123e-4);
    let every_size = linear.clone().map(libm::exp);
    let points: Vec<_> =
        linear.chain(near_one).chain(every_size).chain(special).map(|x| [x, 0.0, 0.0]).collect();
    for (text, ulps) in [
        ("exp(x)", 1),
        ("ln(x)", 2),
        ("x^0.3", 2),
        ("x^2.5", 4),
        ("x^-1.7", 3),
        ("x^15.9", 17),
        ("x^5", 4),
    ] {
        let expr = formula(text);
        let tape = Tape::compile(std::slice::from_ref(&expr), column);
        for (point, got) in points.iter().zip(evaluate(&tape, &points)) {
            let (got, expected) = (got[0], value_at(&expr, *point));
            let close = expected.is_finite() && got.to_bits().abs_diff(expected.to_bits()) <= ulps;
            assert!(
                same(got, expected) || close,
                "{text} at {}: {got:e} vs {expected:e}",
                point[0]
            );
        }
    }
}

#[test]
fn rates_multiply_by_one_constant() {
    let laws = ["k*x*(x - 1)/2*k", "k*x*(x - 1)*(x - 2)/6", "k*k", "-k*y/(k*(k + y))"].map(formula);
    let bind =
        |name: &_| if *name == self::name("k") { Input::Constant(0.3) } else { column(name) };
    let (plain, gathered) =
        (Tape::compile(&laws[..3], bind), Tape::compile_rates(&laws[..3], bind));
    assert_eq!((plain.cost(), gathered.cost()), (8, 5));
    let points = [[0.0; 3], [1.0; 3], [2.0; 3], [250.0; 3]];
    let values = [Tape::compile(&laws, bind), Tape::compile_rates(&laws, bind)]
        .map(|tape| evaluate(&tape, &points).concat());
    for (a, b) in values[0].iter().zip(&values[1]) {
        assert!((a - b).abs() <= 1e-15 * a.abs(), "{a} vs {b}");
    }
}
