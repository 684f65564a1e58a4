//! Point sets, sorts and quantiles for quasileap.

mod simd;
mod stream;

pub use simd::{level, levels};
pub use stream::Stream;
