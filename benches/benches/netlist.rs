//! Reading a netlist takes time in proportion to its size.

#[path = "../../xtask/src/ngspice/netlists.rs"]
mod netlists;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use ph_io::netlist::Netlist;

fn read(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("netlist");
    group.sample_size(20);
    for elements in [10_000, 100_000] {
        for (name, text) in [("line", netlists::line(elements)), ("mesh", netlists::mesh(elements))]
        {
            group.bench_with_input(BenchmarkId::new(name, elements), &text, |bencher, text| {
                bencher.iter(|| Netlist::parse(text, "generated.cir", None).unwrap());
            });
        }
    }
    group.finish();
}

criterion_group!(benches, read);
criterion_main!(benches);
