//! The structure and the statistics of the randomised point sets.

use quasileap_qmc::{BatchSort, PointKind, PointSet, Stream, level, levels};

const NETS: [PointKind; 2] = [PointKind::Sobol, PointKind::SobolNus];
const LATTICE: PointKind = PointKind::Lattice { rho: 0.6 };
const BAKER: PointKind = PointKind::LatticeBaker { rho: 0.6 };
const KINDS: [PointKind; 5] = [PointKind::Independent, NETS[0], NETS[1], LATTICE, BAKER];

fn draw_at(
    level: fearless_simd::Level,
    set: &PointSet,
    n: usize,
    dims: usize,
    seed: u64,
) -> Vec<Vec<f64>> {
    let mut randomisation = set.randomisation();
    set.randomise(&mut Stream::new(seed, &[]), &mut randomisation);
    let column = |dim| {
        let mut column = vec![0.0; n];
        for (block, out) in column.chunks_mut(128).enumerate() {
            set.fill(level, &randomisation, dim, 128 * block, out);
        }
        column
    };
    (0..dims).map(column).collect()
}

fn draw(set: &PointSet, n: usize, dims: usize, seed: u64) -> Vec<Vec<f64>> {
    draw_at(level(), set, n, dims, seed)
}

fn ranks(n: usize) -> Vec<f64> {
    (0..n).map(|rank| rank as f64 / n as f64).collect()
}

/// Whether every box with 2^digits cells along each axis holds exactly one point.
fn one_point_per_box(axes: &[(&[f64], u32)]) -> bool {
    let n = axes[0].0.len();
    let cell = |point: usize| {
        axes.iter().fold(0, |cell, (x, digits)| {
            cell << digits | (x[point] * f64::from(1 << digits)) as usize
        })
    };
    let mut cells: Vec<usize> = (0..n).map(cell).collect();
    cells.sort_unstable();
    cells.into_iter().eq(0..n)
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, squares / (values.len() - 1) as f64)
}

#[test]
fn scrambled_nets_are_still_nets() {
    for (kind, m) in NETS.into_iter().flat_map(|kind| [0, 3, 7, 13].map(|m| (kind, m))) {
        let n = 1 << m;
        let (w, u) = (ranks(n), draw(&PointSet::new(kind, n, 1, 12), n, 12, 1));
        for a in 0..=m {
            assert!(u.iter().all(|u| one_point_per_box(&[(&w, a), (u, m - a)])), "{kind:?}");
            for b in 0..=m - a {
                assert!(one_point_per_box(&[(&w, a), (&u[0], b), (&u[1], m - a - b)]), "{kind:?}");
            }
        }
    }
}

#[test]
fn batch_sorted_nets_fill_the_boxes_of_their_ranks() {
    let (m, n) = (10, 1024);
    for kind in NETS {
        let set = PointSet::batch_sorted(kind, &BatchSort::new(n, &[0.6, 0.4]), 1);
        let u = draw(&set, n, 1, 2);
        let first = ranks(n);
        let second: Vec<f64> = (0..n).map(|rank| (rank % 16) as f64 / 16.0).collect();
        for (a, b) in (0..=6).flat_map(|a| (0..=4).map(move |b| (a, b))) {
            assert!(one_point_per_box(&[(&first, a), (&second, b), (&u[0], m - a - b)]));
        }
    }
}

#[test]
fn a_shifted_lattice_has_equal_steps_and_the_baker_folds_every_coordinate() {
    let n = 1024;
    let fold = |u: f64| 1.0 - (2.0 * u - 1.0).abs();
    for sort_dims in [0, 1] {
        let plain = draw(&PointSet::new(LATTICE, n, sort_dims, 4), n, 4, 3);
        let folded = draw(&PointSet::new(BAKER, n, sort_dims, 4), n, 4, 3);
        let mut order: Vec<usize> = (0..n).collect();
        if sort_dims == 1 {
            let key = |index: usize| fold((index as f64 + 0.25) / n as f64);
            order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        }
        for (u, v) in plain.iter().zip(&folded) {
            assert!(one_point_per_box(&[(u, 10)]));
            let step = |pair: &[f64]| (pair[1] - pair[0]).rem_euclid(1.0);
            assert!(u.windows(2).all(|pair| step(pair) == step(u)));
            assert!(order.iter().zip(v).all(|(&index, v)| (fold(u[index]) - v).abs() < 1e-15));
        }
    }
}

#[test]
fn each_point_is_uniform_in_its_first_and_last_digits() {
    for (kind, sort_dims) in KINDS.into_iter().flat_map(|kind| [1, 2].map(|dims| (kind, dims))) {
        let set = PointSet::new(kind, 256, sort_dims, 2);
        let draws: Vec<_> = (0..1280).map(|seed| draw(&set, 256, 2, seed)).collect();
        for (point, scale) in [(0, 1.0), (201, 1.0), (0, 2f64.powi(49)), (77, 2f64.powi(49))] {
            let mut counts = [0.0; 64];
            for u in &draws {
                let [a, b] = [0, 1].map(|dim| ((u[dim][point] * scale).fract() * 8.0) as usize);
                counts[8 * a + b] += 1.0;
            }
            let chi_square: f64 = counts.iter().map(|c: &f64| (c - 20.0).powi(2) / 20.0).sum();
            // The 1e-6 quantiles at 63 degrees of freedom.
            assert!((23.0..132.0).contains(&chi_square), "{kind:?}, point {point}: {chi_square}");
        }
    }
}

#[test]
fn variances_match_theory() {
    // The mean of u has variance 1/(12n) for independent points and 1/(12n³) for a scrambled net.
    let n = 256;
    for (kind, power) in [(PointKind::Independent, 1), (PointKind::SobolNus, 3)] {
        let set = PointSet::new(kind, n, 0, 3);
        let mean = |seed| mean_and_variance(&draw(&set, n, 3, seed)[2]).0;
        let (_, variance) = mean_and_variance(&(0..2000).map(mean).collect::<Vec<_>>());
        let ratio = variance * 12.0 * (n as f64).powi(power);
        assert!((ratio - 1.0).abs() < 5.0 * (2.0f64 / 2000.0).sqrt(), "{kind:?}: {ratio}");
    }
}

#[test]
fn both_scrambles_give_one_variance() {
    // A theorem for any integrand. The linear scramble's errors have heavy tails, hence the margin.
    let n = 128;
    let [linear, nested] = NETS.map(|kind| {
        let set = PointSet::new(kind, n, 0, 2);
        let area = |seed| {
            let u = draw(&set, n, 2, seed);
            u[0].iter().zip(&u[1]).filter(|&(x, y)| x * x + y * y < 0.8).count() as f64
        };
        mean_and_variance(&(0..8000).map(area).collect::<Vec<_>>()).1
    });
    assert!((linear / nested - 1.0).abs() < 0.15, "{linear} and {nested}");
}

#[test]
fn every_instruction_set_gives_the_same_bits_inside_the_unit_interval() {
    for kind in KINDS {
        for (n, sort_dims) in [(1, 1), (32, 2), (512, 0), (512, 3)] {
            let set = PointSet::new(kind, n, sort_dims, 3);
            // A short set is asked for a whole block, as the engines do.
            let expected = draw(&set, n.max(128), 3, 5);
            assert!(expected.iter().flatten().all(|&u| 0.0 < u && u < 1.0));
            for level in levels() {
                assert_eq!(draw_at(level, &set, n.max(128), 3, 5), expected, "{kind:?}, {level:?}");
            }
        }
    }
}

#[test]
fn dimensions_past_the_table_are_independent() {
    let set = PointSet::new(PointKind::Sobol, 64, 0, 21_203);
    assert_eq!(set.padded_dims(), 2);
    let u = draw(&set, 64, 21_203, 6);
    assert!(one_point_per_box(&[(&u[21_200], 6)]) && !one_point_per_box(&[(&u[21_201], 6)]));
    assert_ne!(u[21_201], u[21_202]);
    assert_eq!(PointSet::new(PointKind::Sobol, 64, 1, 21_201).padded_dims(), 0);
}
