//! Conservation laws, against the rank of the stoichiometric matrix.

use proptest::prelude::*;
use quasileap_model::{Network, StateId};

use crate::common::*;

fn laws(network: &Network) -> Vec<String> {
    let term =
        |(state, weight): &(StateId, f64)| format!("{weight} {}", network.states()[state.0].name);
    let sum = |weights: &[_]| weights.iter().map(term).collect::<Vec<_>>().join(" + ");
    network
        .conservation_laws()
        .iter()
        .map(|it| format!("{} = {}", sum(&it.weights), it.total))
        .collect()
}

#[test]
fn moieties_come_out_with_positive_weights() {
    let enzyme = "species E = 2, S = 9, C = 1, P = 0; E + S -> C; E*S - C; C => E + P; C";
    assert_eq!(laws(&stochastic(enzyme)), ["1 E + 1 C = 3", "1 S + 1 C + 1 P = 10"]);
    assert_eq!(laws(&deterministic("species A = 1, B = 1; A => 0.4 B; A")), ["2 A + 5 B = 7"]);
    let dosed = stochastic(&format!("{enzyme}; at (time > 1): S = 20"));
    assert_eq!(laws(&dosed), ["1 E + 1 C = 3"]);
}

fn rank(mut rows: Vec<Vec<f64>>) -> usize {
    let mut rank = 0;
    while let Some(row) = rows.pop() {
        let pivot = (0..row.len()).max_by(|&a, &b| row[a].abs().total_cmp(&row[b].abs()));
        let Some(pivot) = pivot.filter(|&it| row[it].abs() > 1e-9) else { continue };
        for other in &mut rows {
            let factor = other[pivot] / row[pivot];
            other.iter_mut().zip(&row).for_each(|(a, b)| *a -= factor * b);
        }
        rank += 1;
    }
    rank
}

proptest! {
    #[test]
    fn the_laws_are_a_basis_of_the_left_null_space(
        reactions in proptest::collection::vec([(1..4, 0..8), (1..4, 0..8), (1..4, 0..8)], 1..8),
    ) {
        let line = |[a, b, c]: &[(i32, i32); 3]| format!("{} S{} + {} S{} => {} S{}; 1\n", a.0, a.1, b.0, b.1, c.0, c.1);
        let network = stochastic(&reactions.iter().map(line).collect::<String>());
        let dense = |sparse: &[(StateId, f64)]| {
            let mut row = vec![0.0; network.states().len()];
            sparse.iter().for_each(|(state, value)| row[state.0] = *value);
            row
        };
        let changes: Vec<_> = network.channels().iter().map(|it| dense(&it.changes)).collect();
        let laws: Vec<_> = network.conservation_laws().iter().map(|it| dense(&it.weights)).collect();
        for (law, change) in laws.iter().flat_map(|law| changes.iter().map(move |it| (law, it))) {
            prop_assert_eq!(law.iter().zip(change).map(|(a, b)| a * b).sum::<f64>(), 0.0);
        }
        prop_assert_eq!(laws.len() + rank(changes), network.states().len());
        prop_assert_eq!(laws.len(), rank(laws));
    }
}
