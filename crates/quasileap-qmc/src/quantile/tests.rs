use super::*;
use crate::{Stream, levels};

/// Checks (mean, uniform, draw) cases on every instruction set, a block at a time.
fn check(cases: &[(f64, f64, f64)]) {
    for level in levels() {
        for chunk in cases.chunks(BLOCK) {
            // Spare lanes keep the first mean, so that the block takes the same route.
            let case = |lane: usize| chunk.get(lane).copied().unwrap_or((chunk[0].0, 0.37, 0.0));
            let (means, uniforms) =
                (std::array::from_fn(|i| case(i).0), std::array::from_fn(|i| case(i).1));
            let mut draws = [f64::NAN; BLOCK];
            poisson_quantiles(level, &means, &uniforms, &mut draws);
            for (&(mean, uniform, expected), draw) in chunk.iter().zip(draws) {
                assert_eq!(draw, expected, "mean {mean}, uniform {uniform:e}, {level:?}");
            }
        }
    }
}

#[test]
fn draws_change_at_the_jumps_that_mpmath_finds() {
    let mut cases = Vec::new();
    for line in include_str!("../../tests/data/poisson_jumps.txt").lines() {
        let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let [mean, count, lower, upper] = numbers[..] else { panic!("{line}") };
        let gap = (lower.min(upper) * 1e-10).max(lower * 4e-16);
        // Deep in the upper tail of a huge mean, jumps are closer together than doubles.
        if gap < 0.1 * lower.min(upper) / mean.max(1.0).sqrt()
            && (mean < 1e10 || lower.min(upper) < 1e-9 || lower == lower.clamp(0.3, 0.6))
        {
            cases.extend([(mean, lower - gap, count), (mean, lower + gap, count + 1.0)]);
        }
    }
    assert!(cases.len() > 300, "{}", cases.len());
    cases.chunk_by(|a, b| a.0 == b.0).for_each(check);
}

/// The distribution function from the ratios of neighbouring masses alone, and its first count.
fn brute_force_cdf(mean: f64) -> (Vec<f64>, f64) {
    let reach = 12.0 * mean.sqrt() + 30.0;
    let first = (mean - reach).floor().max(0.0);
    let mut masses = vec![1.0];
    for k in 1..(mean + reach - first) as usize {
        masses.push(masses[k - 1] * mean / (first + k as f64));
    }
    let total: f64 = masses.iter().sum();
    let sums = masses.iter().scan(0.0, |sum, mass| {
        *sum += mass / total;
        Some(*sum)
    });
    (sums.collect(), first)
}

/// Uniforms on both sides of each jump, at distances that straddle every tier's error bound.
fn cases_near_jumps(mean: f64, stream: &mut Stream) -> Vec<(f64, f64, f64)> {
    let (cdf, first) = brute_force_cdf(mean);
    let mut cases = Vec::new();
    for k in (0..cdf.len() - 1).step_by(1 + cdf.len() / 300) {
        let below = cdf[k] - if k > 0 { cdf[k - 1] } else { 0.0 };
        let above = cdf[k + 1] - cdf[k];
        for closeness in [0.9, 1e-2, 1e-4, 1e-6] {
            let gap = below.min(above) * closeness * (0.01 + stream.uniform());
            if gap > 1e-12 * cdf[k] && cdf[k] > 1e-18 {
                cases.push((mean, cdf[k] - gap, first + k as f64));
                cases.push((mean, cdf[k] + gap, first + k as f64 + 1.0));
            }
        }
    }
    cases
}

#[test]
fn error_bounds_hold_next_to_every_jump() {
    let mut stream = Stream::new(1, &[]);
    for step in 0..1500 {
        let (low, high) = if step % 3 == 0 { (1e-4f64, 1e7f64) } else { (2.0, 200.0) };
        let mean = low * (high / low).powf(stream.uniform());
        check(&cases_near_jumps(mean, &mut stream));
    }
}

#[test]
fn unlike_means_share_a_block() {
    let mut stream = Stream::new(2, &[]);
    for largest in [9.0, 300.0, 6e6] {
        let mut cases =
            vec![(0.0, 1e-300, 0.0), (0.0, 1.0 - 1e-16, 0.0), (1e-300, 1.0 - 1e-16, 0.0)];
        for mean in [1e-3, 0.8, 4.9999999, 5.0000001, 8.0, largest] {
            cases.extend(cases_near_jumps(mean, &mut stream));
        }
        cases.sort_by_cached_key(|_| stream.next_u64());
        check(&cases);
    }
}

#[test]
fn normal_quantiles_invert_the_error_function_with_the_same_bits_everywhere() {
    let mut stream = Stream::new(3, &[]);
    for power in [1.0, 4.0, 60.0] {
        let uniforms = std::array::from_fn(|lane| {
            let mass = (0.5 * stream.uniform().powf(power)).max(1e-300);
            if lane % 2 == 0 { mass } else { 1.0 - mass.max(1e-15) }
        });
        for level in levels() {
            let mut normals = [0.0; BLOCK];
            normal_quantiles(level, &uniforms, &mut normals);
            assert_eq!(normals, uniforms.map(normal::normal_quantile));
            for (u, x) in uniforms.into_iter().zip(normals) {
                let mass = 0.5 * libm::erfc(x.abs() * std::f64::consts::FRAC_1_SQRT_2);
                assert_eq!(x < 0.0, u < 0.5);
                assert!((mass / u.min(1.0 - u) - 1.0).abs() < 2e-15 * (1.0 + x * x), "{u:e}");
            }
        }
    }
}

#[test]
fn student_quantiles_match_the_tables() {
    for (degrees, expected) in
        [(1.0, 12.7062), (9.0, 2.2622), (10.0, 2.2281), (30.0, 2.0423), (1e9, 1.96)]
    {
        assert!((student_t975(degrees) - expected).abs() < 1e-4, "{degrees}");
    }
}
