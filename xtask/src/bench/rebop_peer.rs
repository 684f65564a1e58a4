//! The workloads in rebop, the fastest exact simulator we know of.
//!
//! rebop's propensity for `2 X` is k·x(x − 1), so a model's factors 1/n! go into its constants.

use std::time::Instant;

use rebop::define_system;
use rebop::gillespie::{Gillespie, Rate};

use super::workload::{Measurement, Workload};
use crate::Result;

/// Paths between two looks at the clock.
const BATCH: usize = 16;

// Boundary species are folded into the constants, as they are in quasileap.
define_system! {
    ;
    Schloegl { s1 }
    r1: 2 s1 => 3 s1 @ 3e-7 * 1e5 / 2.0
    r2: 3 s1 => 2 s1 @ 1e-4 / 6.0
    r3: => s1 @ 1e-3 * 2e5
    r4: s1 => @ 3.5
}

define_system! {
    ;
    Pka { pka, camp, camp2, camp4, pkar, pkac }
    r1: pka + 2 camp => camp2 @ 2.6255e-6 / 2.0
    r2: camp2 => pka + 2 camp @ 0.02
    r3: camp2 + 2 camp => camp4 @ 3.4841e-6 / 2.0
    r4: camp4 => camp2 + 2 camp @ 0.02
    r5: camp4 => pkar + 2 pkac @ 0.016
    r6: pkar + 2 pkac => camp4 @ 5.1325e-5 / 2.0
}

define_system! {
    ;
    Vilar { da, dr, da_bound, dr_bound, ma, mr, a, r, c }
    bind_a: da + a => da_bound @ 1.0
    bind_r: dr + a => dr_bound @ 1.0
    release_a: da_bound => da + a @ 50.0
    release_r: dr_bound => dr + a @ 100.0
    basal_a: da => da + ma @ 50.0
    basal_r: dr => dr + mr @ 0.01
    induced_a: da_bound => da_bound + ma @ 500.0
    induced_r: dr_bound => dr_bound + mr @ 50.0
    translate_a: ma => ma + a @ 50.0
    translate_r: mr => mr + r @ 5.0
    sequester: a + r => c @ 2.0
    free_r: c => r @ 1.0
    lose_ma: ma => @ 10.0
    lose_mr: mr => @ 0.5
    lose_a: a => @ 1.0
    lose_r: r => @ 0.2
}

define_system! {
    ;
    Sir { s, i, r }
    infect: s + i => 2 i @ 3e-4
    recover: i => r @ 0.1
}

define_system! {
    ;
    MichaelisMenten { s, e, c, p }
    bind: s + e => c @ 1.66e-3
    unbind: c => s + e @ 1e-4
    convert: c => p + e @ 0.1
}

define_system! {
    ;
    GeneDimer { m, p, d }
    transcribe: => m @ 25.0
    translate: m => m + p @ 1000.0
    dimerise: 2 p => d @ 0.001
    lose_m: m => @ 0.1
    lose_p: p => @ 1.0
}

/// rebop's compile-time macro, whose start-up is a run of the Rust compiler and is not counted.
pub fn compiled(workload: &Workload) -> Result<Measurement> {
    macro_rules! measure {
        ($system:ident { $($species:ident: $count:literal),* }, $observed:ident) => {{
            let mut system = $system::new();
            system.seed(1);
            Measurement::take(0.0, |counts| {
                for _ in 0..BATCH {
                    system = $system { $($species: $count,)* t: 0.0, rng: system.rng.clone() };
                    system.advance_until(workload.t_end);
                    counts.push(system.$observed as f64);
                }
                Ok(())
            })
        }};
    }
    match workload.name {
        "schloegl" => measure!(Schloegl { s1: 250 }, s1),
        "pka" => measure!(
            Pka { pka: 33000, camp: 33030, camp2: 1100, camp4: 1100, pkar: 1100, pkac: 1100 },
            pka
        ),
        "vilar" => measure!(
            Vilar { da: 1, dr: 1, da_bound: 0, dr_bound: 0, ma: 0, mr: 0, a: 0, r: 0, c: 0 },
            r
        ),
        "sir" => measure!(Sir { s: 990, i: 10, r: 0 }, i),
        "michaelis-menten" => measure!(MichaelisMenten { s: 301, e: 120, c: 0, p: 0 }, p),
        "gene-dimer" => measure!(GeneDimer { m: 0, p: 0, d: 0 }, d),
        other => Err(format!("{other} is not written as a rebop macro").into()),
    }
}

/// rebop's run-time API, in the quicker of its dense and sparse forms.
pub fn at_run_time(workload: &Workload) -> Result<Measurement> {
    let model = workload.mass_action()?;
    let initial: Vec<isize> = model.initial.iter().map(|&count| count as isize).collect();
    let measure = |is_sparse| {
        let start = Instant::now();
        let mut system = Gillespie::new_with_seed(&initial, is_sparse, 1);
        for reaction in &model.reactions {
            system
                .add_reaction(Rate::lma(reaction.constant, &reaction.reactants), &reaction.changes);
        }
        Measurement::take(start.elapsed().as_secs_f64(), |counts| {
            for _ in 0..BATCH {
                system.set_time(0.0);
                system.set_species(&initial);
                system.advance_until(model.t_end);
                counts.push(system.get_species(model.observed) as f64);
            }
            Ok(())
        })
    };
    let (dense, sparse) = (measure(false)?, measure(true)?);
    Ok(if dense.seconds_per_path < sparse.seconds_per_path { dense } else { sparse })
}
