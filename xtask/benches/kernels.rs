//! The kernels of a leap, per lane: `cargo bench -p xtask`.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use quasileap_expr::{Column, LANES};
use quasileap_model::{CompileOptions, Model};
use quasileap_qmc::{
    KeySorter, PointKind, PointSet, Stream, level, normal_quantiles, poisson_quantiles,
};

/// Enough different blocks that branches cannot be learnt.
const BLOCKS: usize = 512;

fn quantiles(criterion: &mut Criterion) {
    let mut stream = Stream::new(1, &[]);
    let uniforms: Vec<[f64; LANES]> =
        (0..BLOCKS).map(|_| std::array::from_fn(|_| stream.uniform())).collect();
    let mut group = criterion.benchmark_group("quantile");
    group.throughput(Throughput::Elements((BLOCKS * LANES) as u64));
    let mut draws = [0.0; LANES];
    for mean in [0.01, 1.0, 4.0, 10.0, 100.0, 1e5, 1e9] {
        let means = std::array::from_fn(|_| mean * (1.0 + 0.1 * stream.uniform()));
        group.bench_function(format!("poisson {mean}"), |bencher| {
            bencher.iter(|| {
                uniforms.iter().for_each(|block| {
                    poisson_quantiles(level(), &means, block, black_box(&mut draws))
                })
            });
        });
    }
    group.bench_function("normal", |bencher| {
        bencher.iter(|| {
            uniforms
                .iter()
                .for_each(|block| normal_quantiles(level(), block, black_box(&mut draws)))
        });
    });
}

fn points_and_sort(criterion: &mut Criterion) {
    let (chains, mut stream) = (BLOCKS * LANES, Stream::new(2, &[]));
    let mut group = criterion.benchmark_group("points");
    group.throughput(Throughput::Elements(chains as u64));
    for kind in [
        PointKind::Independent,
        PointKind::Sobol,
        PointKind::SobolNus,
        PointKind::LatticeBaker { rho: 0.6 },
    ] {
        let (points, mut block) = (PointSet::new(kind, chains, 1, 4), [0.0; LANES]);
        let mut randomisation = points.randomisation();
        points.randomise(&mut stream, &mut randomisation);
        group.bench_function(format!("{kind:?}"), |bencher| {
            bencher.iter(|| {
                (0..BLOCKS).for_each(|index| {
                    points.fill(level(), &randomisation, 2, index * LANES, black_box(&mut block))
                })
            });
        });
    }
    let keys: Vec<f64> =
        (0..chains).map(|rank| rank as f64 / chains as f64 + 0.2 * stream.uniform()).collect();
    let mut sorter = KeySorter::new(chains, 1);
    group.bench_function("sort", |bencher| {
        bencher.iter(|| sorter.sort(level(), black_box(&keys), (0.0, 1.2)))
    });
}

fn propensities(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("tape");
    group.throughput(Throughput::Elements(LANES as u64));
    for (name, text) in [
        ("pka", include_str!("../../examples/pka.ant")),
        ("toggle", include_str!("../../examples/toggle.ant")),
    ] {
        let network = Model::from_dsl(text)
            .and_then(|model| model.compile(&CompileOptions::stochastic()))
            .expect("an example");
        let tape = network.tape(
            &network
                .channels()
                .iter()
                .map(|channel| channel.propensity.clone())
                .collect::<Vec<_>>(),
        );
        let inputs: Vec<Column> = network
            .states()
            .iter()
            .map(|state| state.initial)
            .chain([0.0])
            .map(Column::splat)
            .collect();
        let mut frame = tape.frame();
        group.bench_function(name, |bencher| {
            bencher.iter(|| tape.eval_block(level(), black_box(&inputs), LANES, &mut frame))
        });
    }
}

criterion_group!(kernels, quantiles, points_and_sort, propensities);
criterion_main!(kernels);
