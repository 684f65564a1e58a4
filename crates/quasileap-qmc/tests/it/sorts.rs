//! The batch sort and the Hilbert curve.

use quasileap_qmc::{BatchSort, Stream, hilbert_keys, level, levels};

fn slices(columns: &[Vec<f64>]) -> Vec<&[f64]> {
    columns.iter().map(Vec::as_slice).collect()
}

fn random_columns(n: usize, dims: usize) -> Vec<Vec<f64>> {
    let mut stream = Stream::new(1, &[]);
    (0..dims).map(|_| (0..n).map(|_| stream.uniform()).collect()).collect()
}

#[test]
fn the_batch_sort_equals_nested_plain_sorts() {
    let n = 512;
    let mut columns = random_columns(n, 3);
    // Counts tie often.
    columns[0].iter_mut().for_each(|key| *key = (*key * 40.0).floor() - 20.0);
    let mut expected: Vec<u32> = (0..n as u32).collect();
    for (column, size) in columns.iter().zip([512, 16, 4]) {
        for batch in expected.chunks_mut(size) {
            batch.sort_by(|&a, &b| column[a as usize].total_cmp(&column[b as usize]));
        }
    }
    let mut order = vec![0; n];
    BatchSort::new(n, &[0.5, 0.25, 0.25]).sort(&slices(&columns), &mut order);
    assert_eq!(order, expected);
}

#[test]
fn awkward_keys_still_give_a_permutation() {
    let columns = [vec![1.0; 5], vec![f64::NAN, f64::INFINITY, 2.0, f64::MIN, f64::MAX]];
    let mut order = [0; 5];
    BatchSort::new(5, &[0.5, 0.5]).sort(&slices(&columns), &mut order);
    order.sort_unstable();
    assert_eq!(order, [0, 1, 2, 3, 4]);
}

#[test]
fn neighbours_on_the_hilbert_curve_share_a_face() {
    for (dims, bits) in [(1, 6), (2, 5), (3, 4), (4, 3), (6, 2), (11, 1)] {
        let (side, n) = (1usize << bits, 1usize << (bits * dims));
        let cell = |point: usize, dim: usize| point >> (bits * dim) & (side - 1);
        let columns: Vec<Vec<f64>> = (0..dims)
            .map(|dim| (0..n).map(|point| (cell(point, dim) as f64 + 0.3) / side as f64).collect())
            .collect();
        let mut keys = vec![0.0; n];
        hilbert_keys(level(), &slices(&columns), &mut keys);
        let mut path: Vec<usize> = (0..n).collect();
        path.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        assert!(path.iter().map(|&point| (keys[point] * n as f64) as usize).eq(0..n));
        for pair in path.windows(2) {
            let steps = (0..dims).map(|dim| cell(pair[0], dim).abs_diff(cell(pair[1], dim)));
            assert_eq!(steps.sum::<usize>(), 1, "{dims} dimensions");
        }
    }
}

#[test]
fn hilbert_keys_are_in_range_and_the_same_on_every_instruction_set() {
    for dims in [1, 2, 5, 60] {
        let mut columns = random_columns(100, dims);
        columns[0][..4].copy_from_slice(&[1.0, -3.0, f64::NAN, f64::INFINITY]);
        let keys = |level| {
            let mut keys = vec![0.0; 100];
            hilbert_keys(level, &slices(&columns), &mut keys);
            keys
        };
        assert!(keys(level()).iter().all(|key| (0.0..1.0).contains(key)));
        assert!(levels().into_iter().all(|other| keys(other) == keys(level())));
    }
}
