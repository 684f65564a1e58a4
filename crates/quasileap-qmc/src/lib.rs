//! Point sets, sorts and quantiles for quasileap.

mod batch_sort;
mod hilbert;
mod points;
mod simd;
mod stream;

pub use batch_sort::BatchSort;
pub use hilbert::hilbert_keys;
pub use points::{PointKind, PointSet, Randomisation};
pub use simd::{level, levels};
pub use stream::Stream;

mod key_sort;
mod quantile;

pub use key_sort::KeySorter;
pub use quantile::{normal_quantiles, poisson_quantiles, student_t975};
