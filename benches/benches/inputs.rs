//! How the time of full steps grows with inputs, ports, outputs and rows, from the files on.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use benches::ratios::Ratios;
use ph_adapt::{Method, Options, solve};

const T_END: f64 = 100.0;

/// A rod with evenly spaced ports and outputs. Its inputs go to the ports in turn.
#[derive(Clone, Copy)]
struct Rod {
    states: usize,
    ports: usize,
    outputs: usize,
    inputs: usize,
    /// The inputs are the columns of one table with this many rows, or else sines.
    rows: Option<usize>,
}

impl Rod {
    fn write(self, folder: &Path) {
        let Self { states, ports, outputs, inputs, rows } = self;
        let write = |name: &str, text: String| fs::write(folder.join(name), text).unwrap();
        let links = (1..states).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.0)]);
        write("A.mtx", market([states, states], (0..states).map(|i| (i, i, -2.01)).chain(links)));
        write("B.mtx", market([states, ports], (0..ports).map(|k| (k * states / ports, k, 1.0))));
        let probes = (0..outputs).map(|k| (k, k * states / outputs, 1.0));
        write("C.mtx", market([outputs, states], probes));

        let system = "[system]\nform = 'state-space'\nA = 'A.mtx'\nB = 'B.mtx'\nC = 'C.mtx'";
        let mut problem = format!("{system}\n[simulation]\nt_end = {T_END}\n");
        for k in 0..inputs {
            let (column, frequency) = (k + 2, 0.2 + 0.3 * k as f64 / inputs as f64);
            let signal = match rows {
                Some(_) => {
                    format!("'table'\ninterpolation = 'linear'\nfile = 'u.csv'\ncolumn = {column}")
                }
                None => format!("'sine'\namplitude = 1\nfrequency = {frequency}\nphase = {k}"),
            };
            writeln!(problem, "[[input]]\nport = {}\nkind = {signal}", k % ports + 1).unwrap();
        }
        write("rod.toml", problem);
        if let Some(rows) = rows {
            let row = |i: usize| {
                let values = (0..inputs).map(|k| format!(",{:.8}", ((i * i + k) as f64).sin()));
                format!("{}{}\n", T_END * i as f64 / rows as f64, values.collect::<String>())
            };
            write("u.csv", (0..=rows).map(row).collect());
        }
    }

    fn time(self, ratios: &mut Ratios, group: &str, count: usize) -> Option<f64> {
        let folder = tempfile::tempdir().unwrap();
        self.write(folder.path());
        let mut options = Options::default();
        (options.method, options.threads) = (Method::Dg(7), Some(1));
        ratios.time(group, &count.to_string(), || {
            let loaded = ph_io::load(folder.path().join("rod.toml")).unwrap();
            assert!(solve(loaded.problem(), &options).unwrap().converged());
        })
    }
}

fn market(
    [rows, columns]: [usize; 2],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> String {
    let lines: Vec<_> =
        entries.map(|(i, j, value)| format!("{} {} {value}\n", i + 1, j + 1)).collect();
    let header = "%%MatrixMarket matrix coordinate real general";
    format!("{header}\n{rows} {columns} {}\n{}", lines.len(), lines.concat())
}

fn main() {
    let mut ratios = Ratios::with_samples(10);
    let one = Rod { states: 2000, ports: 1, outputs: 1, inputs: 1, rows: None };
    let mut compare = |name: &str, count: usize, rod: &dyn Fn(usize) -> Rod| {
        let [few, many] =
            [count, 10 * count].map(|count| rod(count).time(&mut ratios, name, count));
        ratios.note(&format!("{name}: {} / {count}", 10 * count), many, few, "at most 12");
    };
    compare("inputs-of-one-table", 100, &|inputs| Rod { inputs, rows: Some(500), ..one });
    compare("ports", 100, &|ports| Rod { ports, inputs: ports, ..one });
    compare("outputs", 100, &|outputs| Rod { outputs, ..one });
    compare("ports-and-outputs", 100, &|ports| Rod { ports, outputs: ports, inputs: ports, ..one });
    compare("rows", 20_000, &|rows| Rod { states: 2, rows: Some(rows), ..one });
    ratios.finish();
}
