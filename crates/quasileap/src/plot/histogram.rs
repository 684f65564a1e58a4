//! Binning values into the outline of a histogram.

use super::{Series, Style, scale::extent};

/// The fraction of `values` in each bin. Whole values get bins of a whole width, centred on them,
/// because any other width would give some bins more of the possible counts than their neighbours.
pub fn histogram(values: &[f64]) -> Series {
    let (low, high) = extent(values.iter().copied(), false).unwrap_or_default();
    let wanted = (2.0 * (values.len() as f64).cbrt()).clamp(12.0, 80.0).ceil();
    let (start, width) = if values.iter().all(|value| value.fract() == 0.0) || low == high {
        (low - 0.5, ((high - low + 1.0) / wanted).ceil())
    } else {
        (low, (high - low) / (wanted - 1e-6))
    };
    let bin = |value: f64| (((value - start) / width) as usize).min(wanted as usize);
    let mut counts = vec![0_usize; bin(high) + 1];
    for &value in values.iter().filter(|value| (low..=high).contains(value)) {
        counts[bin(value)] += 1;
    }
    let edge = |index: usize| start + index as f64 * width;
    let mut outline = vec![(start, 0.0)];
    for (index, &count) in counts.iter().enumerate() {
        let fraction = count as f64 / values.len() as f64;
        outline.extend([(edge(index), fraction), (edge(index + 1), fraction)]);
    }
    outline.push((edge(counts.len()), 0.0));
    Series { style: Style::Filled, curves: vec![outline], ..Series::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_counts_get_a_bin_each() {
        let outline = &histogram(&[3.0, 3.0, 3.0, 4.0]).curves[0];
        assert_eq!(
            outline,
            &[(2.5, 0.0), (2.5, 0.75), (3.5, 0.75), (3.5, 0.25), (4.5, 0.25), (4.5, 0.0)]
        );
    }

    #[test]
    fn fractions_add_up_to_one() {
        for step in [1.0, 0.37] {
            let values: Vec<f64> = (0..1000).map(|i| f64::from(i * i % 613) * step).collect();
            let outline = &histogram(&values).curves[0];
            let total: f64 = outline.iter().map(|(_, fraction)| fraction / 2.0).sum();
            assert!((total - 1.0).abs() < 1e-12);
        }
    }
}
