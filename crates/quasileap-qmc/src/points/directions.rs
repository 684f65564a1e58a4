//! The generating matrices of the Sobol' sequence, from Joe and Kuo's numbers.

use super::record::FIELD_BYTES;

/// One record per dimension after the first, written by the build script.
static TABLE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/joe-kuo.bin"));

fn records() -> std::slice::ChunksExact<'static, u8> {
    TABLE.chunks_exact(FIELD_BYTES.iter().sum())
}

/// The first `bits` columns of each dimension's matrix in turn, as 32-bit binary fractions.
pub(super) fn matrices(bits: usize) -> impl Iterator<Item = Vec<u32>> {
    let van_der_corput = (0..bits).map(|column| 1 << (31 - column)).collect();
    std::iter::once(van_der_corput).chain(records().map(move |record| matrix(record, bits)))
}

/// Sobol's recurrence, in the form of Bratley and Fox.
fn matrix(mut record: &[u8], bits: usize) -> Vec<u32> {
    let [degree, coefficients, initial @ ..] = FIELD_BYTES.map(|width| {
        let field;
        (field, record) = record.split_at(width);
        field.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte))
    });
    let degree = degree as usize;
    let mut columns: Vec<u32> = Vec::with_capacity(bits);
    for column in 0..bits {
        columns.push(if column < degree {
            initial[column] << (31 - column)
        } else {
            let oldest = columns[column - degree];
            (1..degree)
                .filter(|lag| coefficients >> (degree - 1 - lag) & 1 == 1)
                .fold(oldest ^ (oldest >> degree), |sum, lag| sum ^ columns[column - lag])
        });
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unscrambled_points_equal_scipys() {
        let matrices: Vec<_> = matrices(22).collect();
        assert_eq!(matrices.len(), 21_201);
        let rows = include_str!("../../tests/scipy-sobol.txt").lines();
        let mut checked = 0;
        for row in rows.filter(|row| !row.starts_with('#')) {
            let fields: Vec<usize> = row.split(' ').map(|field| field.parse().unwrap()).collect();
            // SciPy lists the points in Gray-code order.
            let index = fields[0] ^ (fields[0] >> 1);
            for (&dim, &expected) in DIMS.iter().zip(&fields[1..]) {
                let columns = matrices[dim].iter().enumerate();
                let got = columns.fold(0, |sum, (bit, c)| sum ^ (c * (index >> bit & 1) as u32));
                assert_eq!(got as usize, expected << 10, "point {}, dimension {dim}", fields[0]);
                checked += 1;
            }
        }
        assert_eq!(checked, 38 * DIMS.len());
    }

    const DIMS: [usize; 12] = [0, 1, 2, 3, 4, 5, 6, 7, 99, 1110, 8000, 21_200];
}
