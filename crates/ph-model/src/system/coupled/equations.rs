//! The equations of the whole.
//!
//! Its state X holds the parts' states and then the couplings' unknowns. The parts take the input
//! u + U X. A coupling that would need a loop solved, or would fill the matrix, keeps its values as
//! unknowns with algebraic equations, arranged so that they add nothing to XᵀQᵀA X.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;

use super::assembly::{Apart, Assembly, Part};
use super::{CoupledBuilder, Coupling, CouplingKind, Port, refusal};
use crate::Matrix;
use crate::error::{Result, require};
use crate::system::{Dynamics, Form, Given, Origin, System};

/// An unknown costs about this many entries in the factors, beside its own row and column.
const FILL_PER_UNKNOWN: usize = 256;

/// A loop whose gain is this near 1 leaves under four digits of its values.
const ILL_POSED: f64 = 1e-12;

/// Beyond this many feedthroughs, a singular loop is left for the solver to find.
const MOST_LINKS: usize = 500;

type Entries = Vec<(usize, usize, f64)>;

/// One end of a coupling, with y = c · x + d · u in the numbering of the whole.
struct End {
    part: usize,
    port: Option<usize>,
    c: Vec<(usize, f64)>,
    d: Vec<(usize, f64)>,
}

struct Joiner<'a> {
    systems: Vec<&'a System>,
    parts: &'a [Part],
    by_name: &'a HashMap<String, usize>,
    /// The entries in each column of the parts' forcing.
    reach: Vec<usize>,
    states: usize,
    feeds: Entries,
    fed_ports: Vec<Option<usize>>,
    /// The unknowns' equations, by the state and by the parts' inputs.
    by_state: Entries,
    by_input: Entries,
    /// Each unknown that equals gain · y, for a y with feedthrough.
    links: Vec<Link>,
}

struct Link {
    to_port: usize,
    from_ports: Vec<(usize, f64)>,
}

impl Joiner<'_> {
    fn end(&self, port: &Port, takes_input: bool, is_read: bool) -> Result<End> {
        let &index = self.by_name.get(&port.part).ok_or_else(|| {
            refusal(format!("a coupling names {port}, but there is no part {:?}", port.part))
        })?;
        let (system, part) = (self.systems[index], &self.parts[index]);
        let [c, d] =
            if port.is_output { [system.c(), system.d()] } else { system.coupled_outputs() };
        let lacks = |what: &str, count: usize| {
            Err(refusal(format!("a coupling names {port}, but that part has {count} {what}(s)")))
        };
        if takes_input && port.is_output {
            return Err(refusal(format!("{port} is an output, and only a signal can start there")));
        } else if takes_input && port.number >= system.ports() {
            return lacks("port", system.ports());
        } else if is_read && port.number >= c.rows() {
            return lacks("output", c.rows());
        }
        let row = |matrix: &Matrix, offset: usize| match is_read {
            true => matrix.row_entries(port.number).map(|(j, value)| (offset + j, value)).collect(),
            false => Vec::new(),
        };
        Ok(End {
            part: index,
            port: takes_input.then(|| part.ports().start + port.number),
            c: row(c, part.states().start),
            d: row(d, part.ports().start),
        })
    }

    fn unknown(&mut self) -> usize {
        self.states += 1;
        self.states - 1
    }

    /// Adds `weight` times the end's y to the equation `row`.
    fn read(&mut self, row: usize, weight: f64, end: &End) {
        self.by_state.extend(end.c.iter().map(|&(j, value)| (row, j, weight * value)));
        self.by_input.extend(end.d.iter().map(|&(j, value)| (row, j, weight * value)));
    }

    fn can_feed_directly(&self, from: &End, to: &End) -> bool {
        let (row, column) = (from.c.len(), to.port.map_or(0, |port| self.reach[port]));
        // Within one part, the sum would round entries that its own equations need.
        from.d.is_empty() && from.part != to.part && row * column <= row + column + FILL_PER_UNKNOWN
    }

    fn feed_directly(&mut self, feed: usize, gain: f64, from: &End) {
        self.feeds.extend(from.c.iter().map(|&(j, value)| (feed, j, gain * value)));
    }

    /// A new unknown, as what `feed` adds to the port of `to`. It is to equal `gain` times y.
    fn feed_by_unknown(&mut self, feed: usize, gain: f64, from: &End, to: &End) -> usize {
        let unknown = self.unknown();
        self.feeds.push((feed, unknown, 1.0));
        if let Some(to_port) = to.port.filter(|_| !from.d.is_empty()) {
            let from_ports = from.d.iter().map(|&(port, value)| (port, gain * value)).collect();
            self.links.push(Link { to_port, from_ports });
        }
        unknown
    }

    fn add(&mut self, coupling: &Coupling) -> Result<()> {
        let (kind, gain) = (coupling.kind, coupling.gain);
        require("the gain of a coupling", gain, true, "finite")?;
        let is_mutual = kind != CouplingKind::Signal;
        let a = self.end(&coupling.ports[0], is_mutual, true)?;
        let b = self.end(&coupling.ports[1], true, is_mutual)?;
        if kind == CouplingKind::Rigid && a.port == b.port {
            return Err(refusal(format!("a rigid coupling ties {} to itself", coupling.ports[0])));
        }
        let (to_a, to_b) = (self.fed_ports.len(), self.fed_ports.len() + 1);
        self.fed_ports.extend([a.port, b.port]);
        match kind {
            CouplingKind::Rigid => {
                let reaction = self.unknown();
                self.feeds.extend([(to_a, reaction, -gain), (to_b, reaction, 1.0)]);
                self.read(reaction, gain, &a);
                self.read(reaction, -1.0, &b);
            }
            _ if gain == 0.0 => {}
            CouplingKind::Signal if self.can_feed_directly(&a, &b) => {
                self.feed_directly(to_b, gain, &a);
            }
            CouplingKind::Signal => {
                let value = self.feed_by_unknown(to_b, gain, &a, &b);
                self.read(value, gain, &a);
                self.by_state.push((value, value, -1.0));
            }
            _ if self.can_feed_directly(&a, &b) && self.can_feed_directly(&b, &a) => {
                self.feed_directly(to_b, gain, &a);
                self.feed_directly(to_a, -gain, &b);
            }
            CouplingKind::Feedback => {
                let forward = self.feed_by_unknown(to_b, gain, &a, &b);
                let back = self.feed_by_unknown(to_a, -gain, &b, &a);
                self.read(forward, -1.0, &b);
                self.read(back, -1.0, &a);
                self.by_state.extend([(forward, back, -1.0 / gain), (back, forward, 1.0 / gain)]);
            }
        }
        Ok(())
    }

    /// The links' values w obey w = L w + the rest, which an eigenvalue 1 of L leaves open.
    fn check_loops(&self) -> Result<()> {
        let count = self.links.len();
        if count == 0 || count > MOST_LINKS {
            return Ok(());
        }
        let passed = |i: usize, j: usize| -> f64 {
            let from = self.links[i].from_ports.iter();
            from.filter(|entry| entry.0 == self.links[j].to_port).map(|entry| entry.1).sum()
        };
        let gains = Mat::from_fn(count, count, passed);
        let values = gains.is_all_finite().then(|| gains.eigenvalues().ok()).flatten();
        match values.iter().flatten().any(|value| (value - 1.0).norm() < ILL_POSED) {
            false => Ok(()),
            true => Err(refusal(
                "the couplings form an ill-posed loop of feedthroughs: its gain is 1, so it does \
                 not determine its own values; change a gain, or put a lag in the loop"
                    .into(),
            )),
        }
    }

    /// The parts' matrices along the diagonal. `None` stands for a zero block.
    fn diagonal(
        &self,
        [rows, columns]: [Axis; 2],
        block: impl for<'s> Fn(&'s System, &Part) -> Option<&'s Matrix>,
    ) -> Result<Matrix> {
        let mut entries = Vec::new();
        for (system, part) in self.systems.iter().zip(self.parts) {
            let (place, first_column) = (rows.of(part), columns.of(part).start);
            let own = block(system, part).into_iter().flat_map(Matrix::entries);
            let own = own.filter(|entry| entry.0 < place.len());
            entries.extend(own.map(|(i, j, value)| (place.start + i, first_column + j, value)));
        }
        Matrix::from_triplets(self.length(rows), self.length(columns), entries)
    }

    fn length(&self, axis: Axis) -> usize {
        match axis {
            Axis::States => self.states,
            _ => self.parts.last().map_or(0, |part| axis.of(part).end),
        }
    }

    fn in_ledger(&self, shape: [Axis; 2], matrix: fn(&System) -> &Matrix) -> Result<Matrix> {
        self.diagonal(shape, |system, part| part.is_in_ledger().then(|| matrix(system)))
    }

    fn of_all(&self, shape: [Axis; 2], matrix: fn(&System) -> &Matrix) -> Result<Matrix> {
        self.diagonal(shape, |system, _| Some(matrix(system)))
    }

    fn why_no_energy(&self, couplings: &[Coupling]) -> Option<String> {
        let outside = self.parts.iter().zip(&self.systems).find(|it| !it.0.is_in_ledger());
        let of_part = outside.map(|(part, system)| match system.has_energy() {
            true => format!("the outputs of the part {:?} carry no power", part.name()),
            false => format!("the part {:?} has none", part.name()),
        });
        let signal = couplings.iter().find(|it| it.kind == CouplingKind::Signal && it.gain != 0.0);
        of_part.or(signal.map(|it| format!("the signal to {} does not keep power", it.ports[1])))
    }
}

#[derive(Clone, Copy)]
enum Axis {
    States,
    Ports,
    Outputs,
}

impl Axis {
    fn of(self, part: &Part) -> std::ops::Range<usize> {
        match self {
            Self::States => part.states(),
            Self::Ports => part.ports(),
            Self::Outputs => part.outputs(),
        }
    }
}

pub(super) fn join(
    given: CoupledBuilder,
    parts: &[Part],
    by_name: &HashMap<String, usize>,
) -> Result<System> {
    use Axis::{Outputs, Ports, States};
    let systems: Vec<&System> = given.parts.iter().map(|part| &part.1).collect();
    let reach = |system: &&System| {
        let columns = system.forcing().transpose();
        (0..columns.rows()).map(move |port| columns.row(port).0.len())
    };
    let part_states = systems.iter().map(|system| system.states()).sum();
    let mut joiner = Joiner {
        reach: systems.iter().flat_map(reach).collect(),
        systems,
        parts,
        by_name,
        states: part_states,
        feeds: Vec::new(),
        fed_ports: Vec::new(),
        by_state: Vec::new(),
        by_input: Vec::new(),
        links: Vec::new(),
    };
    given.couplings.iter().try_for_each(|coupling| joiner.add(coupling))?;
    joiner.check_loops()?;

    let (n, ports) = (joiner.states, joiner.length(Ports));
    let from = |rows, columns, entries: &Entries| {
        Matrix::from_triplets(rows, columns, entries.iter().copied())
    };
    let to_port =
        |&(feed, j, value): &(usize, usize, f64)| Some((joiner.fed_ports[feed]?, j, value));
    let fed = Matrix::from_triplets(ports, n, joiner.feeds.iter().filter_map(to_port))?;
    let closed = |c: &Matrix, d: &Matrix| c.plus(&d.times(&fed));

    let forcing =
        joiner.of_all([States, Ports], System::forcing)?.plus(&from(n, ports, &joiner.by_input)?);
    let a = joiner.of_all([States; 2], System::a)?.plus(&from(n, n, &joiner.by_state)?);
    let (e, a) = (joiner.of_all([States; 2], System::e)?, closed(&a, &forcing));
    let apart = Apart {
        energy: joiner.in_ledger([States; 2], System::energy_matrix)?,
        dissipation: joiner.in_ledger([States; 2], System::dissipation_matrix)?,
        coupling: joiner.in_ledger([Ports, States], System::dissipation_coupling)?,
        port_c: joiner.in_ledger([Ports, States], System::port_c)?,
        port_d: joiner.in_ledger([Ports; 2], System::port_d)?,
    };
    let y_d = joiner.of_all([Ports; 2], |system| system.coupled_outputs()[1])?;
    let y_c = closed(&joiner.of_all([Ports, States], |system| system.coupled_outputs()[0])?, &y_d);
    let d = joiner.of_all([Outputs, Ports], System::d)?;
    let c = closed(&joiner.of_all([Outputs, States], System::c)?, &d);
    let remainders = [System::e_remainder, System::a_remainder]
        .map(|remainder| joiner.diagonal([States; 2], |system, _| remainder(system)));
    let has_remainders = joiner.systems.iter().any(|system| system.a_remainder().is_some());

    let (dynamics, origin) = match joiner.why_no_energy(&given.couplings) {
        Some(cause) => {
            let port_outputs = Some(Arc::new([y_c, y_d]));
            let no_energy_because = Some(cause.into());
            let origin = Origin { form: Some(Form::Coupled), no_energy_because, port_outputs };
            (Dynamics::with_zero_q([e, a, forcing]), origin)
        }
        None => {
            let unknowns = Matrix::from_triplets(n, n, (part_states..n).map(|i| (i, i, 1.0)))?;
            let coupling = closed(&apart.coupling, &y_d.symmetric_part());
            let through_ports = fed.transpose().times(&coupling.plus(&apart.coupling));
            let dynamics = Dynamics {
                q: joiner.of_all([States; 2], System::q)?.plus(&unknowns),
                energy: apart.energy.clone(),
                dissipation: apart.dissipation.plus(&through_ports.symmetric_part()),
                port_c: y_c,
                port_d: y_d,
                coupling,
                forcing,
                e,
                a,
            };
            (dynamics, Origin::default())
        }
    };
    let assembly = Assembly {
        parts: parts.to_vec(),
        couplings: given.couplings.clone(),
        feeds: from(joiner.fed_ports.len(), n, &joiner.feeds)?,
        fed_ports: joiner.fed_ports,
        apart,
    };
    let system = System::assemble(Given::Coupled(given), dynamics)?;
    let system = System { assembly: Some(Arc::new(assembly)), origin, ..system };
    let [e, a] = remainders;
    if has_remainders { system.with_remainders(e?, a?)? } else { system }.with_outputs(c, Some(d))
}
