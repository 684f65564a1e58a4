//! An LU factorisation that does no arithmetic on zeros.
//!
//! The Jacobian of a large network is nearly empty, so a dense factorisation wastes almost all
//! of its n³ operations. diffsol's own sparse solver panics on a singular matrix, which a trial
//! step can give, and would be a second instantiation of every solver.

use std::cell::RefCell;

use diffsol::{LaError, LaLinearOp, Matrix as _, NalgebraContext};
use diffsol_la::LinearSolver;
use diffsol_la::error::LinearSolverError;

use crate::equations::{Matrix, Vector, slice_mut};

/// The diagonal stays the pivot, which keeps the factors sparse, down to this share of the largest.
const DIAGONAL_PREFERENCE: f64 = 0.01;

/// One step of left-looking elimination.
struct Pivot {
    row: usize,
    column: usize,
    value: f64,
    /// This step's multipliers are `entries[start..middle]`; the column's entries in the rows of
    /// earlier pivots are `entries[middle..end]`.
    start: usize,
    middle: usize,
    end: usize,
}

#[derive(Default)]
struct Factors {
    pivots: Vec<Pivot>,
    entries: Vec<(usize, f64)>,
}

impl Factors {
    /// Factorises the n × n matrix stored by column in `matrix`, overwriting it. A singular
    /// matrix leaves fewer than n pivots.
    fn factorise(&mut self, matrix: &mut [f64], n: usize) {
        self.pivots.clear();
        self.entries.clear();
        let mut is_free = vec![true; n];
        for column in sparsest_first(matrix, n) {
            let values = &mut matrix[column * n..][..n];
            self.eliminate(values);
            let free = (0..n).filter(|&row| is_free[row]);
            let largest = free.max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
            let Some(mut row) = largest else { return };
            if is_free[column] && values[column].abs() >= DIAGONAL_PREFERENCE * values[row].abs() {
                row = column;
            }
            let value = std::mem::take(&mut values[row]);
            if value == 0.0 || !value.is_finite() {
                return;
            }
            is_free[row] = false;
            let filled = values.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0);
            let start = self.entries.len();
            let below = filled.clone().filter(|&(row, _)| is_free[row]);
            self.entries.extend(below.map(|(row, entry)| (row, entry / value)));
            let middle = self.entries.len();
            self.entries.extend(filled.filter(|&(row, _)| !is_free[row]));
            self.pivots.push(Pivot { row, column, value, start, middle, end: self.entries.len() });
        }
    }

    fn eliminate(&self, values: &mut [f64]) {
        for pivot in &self.pivots {
            subtract(values, values[pivot.row], &self.entries[pivot.start..pivot.middle]);
        }
    }

    /// Solves for the right-hand side `values`, which is overwritten.
    fn solve(&self, values: &mut [f64], solution: &mut [f64]) {
        self.eliminate(values);
        for pivot in self.pivots.iter().rev() {
            solution[pivot.column] = values[pivot.row] / pivot.value;
            subtract(values, solution[pivot.column], &self.entries[pivot.middle..pivot.end]);
        }
    }
}

fn subtract(values: &mut [f64], factor: f64, entries: &[(usize, f64)]) {
    if factor != 0.0 {
        for &(row, entry) in entries {
            values[row] -= factor * entry;
        }
    }
}

/// Orders by Markowitz's count, so that hubs such as ATP come last and cause no fill.
fn sparsest_first(matrix: &[f64], n: usize) -> Vec<usize> {
    let (mut in_row, mut in_column) = (vec![0usize; n], vec![0usize; n]);
    for (values, in_column) in matrix.chunks_exact(n).zip(&mut in_column) {
        for (&value, in_row) in values.iter().zip(&mut in_row) {
            *in_row += usize::from(value != 0.0);
            *in_column += usize::from(value != 0.0);
        }
    }
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_key(|&i| in_row[i].saturating_sub(1) * in_column[i].saturating_sub(1));
    order
}

#[derive(Default)]
pub struct SparseLu {
    matrix: Option<Matrix>,
    factors: Factors,
    right_side: RefCell<Vec<f64>>,
}

impl LinearSolver<Matrix> for SparseLu {
    fn set_sparsity<C>(&mut self, _operator: &C)
    where
        C: LaLinearOp<V = Vector, T = f64, M = Matrix, C = NalgebraContext>,
    {
        self.matrix = None;
    }

    fn set_linearisation<C>(&mut self, operator: &C)
    where
        C: LaLinearOp<V = Vector, T = f64, M = Matrix, C = NalgebraContext>,
    {
        let n = operator.nrows();
        let matrix = self.matrix.get_or_insert_with(|| Matrix::zeros(n, n, *operator.context()));
        operator.matrix_inplace(matrix);
        self.factors.factorise(matrix.inner_mut().as_mut_slice(), n);
    }

    fn solve_in_place(&self, vector: &mut Vector) -> Result<(), LaError> {
        let solution = slice_mut(vector);
        if self.factors.pivots.len() < solution.len() {
            return Err(LinearSolverError::LuSolveFailed.into());
        }
        let mut right_side = self.right_side.borrow_mut();
        solution.clone_into(&mut right_side);
        self.factors.solve(&mut right_side, solution);
        Ok(())
    }

    /// Only adjoint sensitivities need this, and none are computed.
    fn solve_transpose_in_place(&self, _vector: &mut Vector) -> Result<(), LaError> {
        Err(LinearSolverError::LuSolveFailed.into())
    }
}

#[cfg(test)]
mod tests {
    use super::Factors;

    #[test]
    fn solves_systems_that_need_row_exchanges() {
        let n = 23;
        let entry = |row: usize, column: usize| match (row * 7 + column * 3) % 5 {
            _ if row == column => 0.0,
            _ if row == (column + 1) % n => 9.0,
            0 => ((row * column) % 11) as f64 / 7.0 - 0.6,
            _ => 0.0,
        };
        let truth: Vec<f64> = (0..n).map(|i| i as f64 - 4.5).collect();
        let mut right_side: Vec<f64> =
            (0..n).map(|row| (0..n).map(|j| entry(row, j) * truth[j]).sum()).collect();
        let mut matrix: Vec<f64> = (0..n * n).map(|i| entry(i % n, i / n)).collect();
        let mut factors = Factors::default();
        factors.factorise(&mut matrix, n);
        let mut solution = vec![0.0; n];
        factors.solve(&mut right_side, &mut solution);
        for (got, expected) in solution.iter().zip(&truth) {
            assert!((got - expected).abs() < 1e-10, "{got} for {expected}");
        }
    }

    #[test]
    fn a_singular_matrix_lacks_a_pivot() {
        let mut factors = Factors::default();
        factors.factorise(&mut [1.0, 2.0, 2.0, 4.0], 2);
        assert_eq!(factors.pivots.len(), 1);
    }
}
