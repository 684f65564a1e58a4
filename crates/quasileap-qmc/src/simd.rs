//! The choice of instruction set for the vector kernels.

use std::sync::LazyLock;

use fearless_simd::Level;

/// The best instruction set of this machine, lowered by `QUASILEAP_SIMD=portable|avx2|avx512`.
pub fn level() -> Level {
    static CHOSEN: LazyLock<Level> = LazyLock::new(|| {
        let rank = match std::env::var("QUASILEAP_SIMD").as_deref() {
            Ok("portable") => 0,
            Ok("avx2") => 1,
            _ => usize::MAX,
        };
        levels().get(rank).copied().unwrap_or_else(Level::new)
    });
    *CHOSEN
}

/// Every instruction set that [`level`] can choose here: the portable one, then ever wider ones.
pub fn levels() -> Vec<Level> {
    let portable = std::iter::once(Level::baseline());
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let portable = portable
        .chain(Level::new().as_avx2().map(Level::Avx2))
        .chain(Level::new().as_avx512().map(Level::Avx512));
    portable.collect()
}
