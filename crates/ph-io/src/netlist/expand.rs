//! Walks the hierarchy of subcircuits and builds the flat circuit.

use std::collections::{HashMap, HashSet};

use super::analysis::{self, Transient};
use super::cards::{Card, Deck};
use super::circuit::{Circuit, Coupling, Kind, Waveform, duplicate};
use super::controlled::{self, Law};
use super::element::{self, Settings, Surroundings};
use super::fields::{self, head};
use super::hierarchy::Hierarchy;
use super::limits::{MAX_ELEMENTS, MAX_PWL_POINTS};
use super::measure::{self, Statement};
use super::names::Names;
use super::notes::{Notes, Place};
use super::outputs::{self, Quantity, Request};
use super::scope::{Scope, Shared};
use super::start::{self, Condition};
use super::waveform::SourceReader;
use crate::text::quoted;
use crate::{Error, Result};

/// All that the statements say.
pub(super) struct Expansion<'d> {
    pub circuit: Circuit,
    pub transient: Transient,
    pub names: Names<'d>,
    /// For each port.
    pub waveforms: Vec<Waveform>,
    pub requests: Vec<Request<'d>>,
    pub conditions: Vec<Condition<'d>>,
    pub measurements: Vec<Statement>,
    /// The names of the parameters that were overridden.
    pub overridden: Vec<String>,
}

/// One instance of a subcircuit, or the netlist itself.
struct Instance<'i> {
    block: usize,
    /// Such as `x1.x2.`.
    path: &'i str,
    scope: &'i Scope<'i>,
    copies: f64,
}

/// A `K` statement, kept until all inductors are known.
struct Coupler<'d> {
    card: &'d Card,
    name: String,
    inductors: Vec<String>,
    coefficient: f64,
}

/// What controls a source, kept until all nodes and devices are known.
struct Control<'d> {
    card: &'d Card,
    path: String,
    probes: Vec<(String, f64)>,
    port: Option<usize>,
}

struct Expander<'e, 'd> {
    result: Expansion<'d>,
    hierarchy: &'e Hierarchy<'d>,
    shared: &'e Shared,
    notes: &'e mut Notes,
    couplers: Vec<Coupler<'d>>,
    controls: Vec<Control<'d>>,
    points_left: usize,
}

pub(super) fn expand<'d>(
    deck: &'d Deck,
    t_end: Option<f64>,
    parameters: &[(String, f64)],
    notes: &mut Notes,
) -> Result<Expansion<'d>> {
    let hierarchy = Hierarchy::new(&deck.cards)?;
    let top = &hierarchy.blocks[0];
    if top.elements.is_empty() {
        return Err(Error::invalid("the netlist has no elements (its first line is the title)"));
    }
    let shared = Shared::new();
    let given = parameters.iter().map(|(name, value)| (name.as_str(), *value));
    let given: HashMap<_, _> = given.filter(|it| top.definitions.has_parameter(it.0)).collect();
    let new_scope = || Scope::new(&shared, &top.definitions, None, given.clone());
    let transient =
        analysis::read(&top.directives, &deck.commands, t_end, (&new_scope(), &shared), notes)?;
    // Parameters may depend on the temperature, which is known only now.
    let scope = new_scope();
    let mut expander = Expander {
        result: Expansion {
            circuit: Circuit::with_capacity(top.elements.len()),
            transient,
            names: Names::new(&hierarchy),
            waveforms: Vec::new(),
            requests: Vec::new(),
            conditions: Vec::new(),
            measurements: Vec::new(),
            overridden: given.keys().map(|&name| name.to_owned()).collect(),
        },
        hierarchy: &hierarchy,
        shared: &shared,
        notes,
        couplers: Vec::new(),
        controls: Vec::new(),
        points_left: MAX_PWL_POINTS,
    };
    expander.block(&Instance { block: 0, path: "", scope: &scope, copies: 1.0 })?;
    expander.couple()?;
    expander.wire_controls()?;
    let mut result = expander.result;
    result.measurements = measure::read(&top.directives, &deck.commands, &scope, notes);
    if result.requests.is_empty() {
        result.requests = outputs::from_commands(&deck.commands, &scope);
    }
    Ok(result)
}

impl<'d> Expander<'_, 'd> {
    fn block(&mut self, instance: &Instance) -> Result<()> {
        let block = &self.hierarchy.blocks[instance.block];
        let mut instances = HashMap::new();
        for &card in &block.elements {
            let name = head(&card.text).0;
            let outcome = match name.chars().next().unwrap_or(' ') {
                letter @ ('r' | 'l' | 'c' | 'v' | 'i') => self.device(letter, card, instance),
                letter @ ('b' | 'e' | 'f' | 'g' | 'h') => self.controlled(letter, card, instance),
                'k' => self.coupler(card, instance),
                'x' => match instances.insert(name, &card.place) {
                    Some(earlier) => Err(duplicate(earlier)),
                    None => self.call(card, instance),
                },
                letter => Err(element::refusal(letter)),
            };
            outcome.map_err(|error| card.blame(&format!("{}{name}", instance.path), error))?;
            self.shared.finish_statement(&card.place, self.notes);
        }
        for &card in &block.directives {
            let keyword = head(&card.text).0;
            let outcome = self.directive(keyword, card, instance);
            outcome.map_err(|error| card.blame(keyword, error))?;
            self.shared.finish_statement(&card.place, self.notes);
        }
        Ok(())
    }

    fn directive(&mut self, keyword: &str, card: &'d Card, instance: &Instance) -> Result<()> {
        let Instance { path, scope, .. } = *instance;
        match keyword {
            ".ic" | ".dcvolt" => {
                self.result.conditions.extend(start::conditions(card, path, scope)?)
            }
            ".print" | ".plot" | ".probe" | ".probe64" | ".save" | ".graph" => {
                self.result.requests.extend(outputs::requests(card, path, scope, self.notes)?);
            }
            ".meas" | ".measure" if instance.block == 0 => {}
            _ if !analysis::is_setting(keyword) => analysis::pass_over(card, self.notes)?,
            _ if instance.block > 0 => {
                return Err(Error::unsupported("this directive belongs outside of `.subckt`"));
            }
            _ => {}
        }
        Ok(())
    }

    fn call(&mut self, card: &Card, caller: &Instance) -> Result<()> {
        let (names, parameters) = fields::interface(&card.text)?;
        let block = self.hierarchy.callee(&names, caller.block)?;
        let callee = &self.hierarchy.blocks[block];
        let path = format!("{}{}.", caller.path, names[0]);
        for (pin, node) in callee.ports.iter().zip(&names[1..]) {
            if !self.result.names.join(&path, pin, caller.path, node) {
                let remark = format_args!(
                    "the pin {} is ground or global, whatever it is given",
                    quoted(pin)
                );
                self.notes.add("pin", &card.place, remark);
            }
        }
        let mut copies = caller.copies;
        let mut given = HashMap::new();
        for (name, text) in parameters {
            let value = caller.scope.value(text)?;
            if !callee.definitions.has_parameter(name) {
                if name == "m" && value > 0.0 {
                    copies *= value;
                    continue;
                } else if name == "m" {
                    return Err(Error::invalid("`m` must be positive"));
                }
                let remark = format_args!("the subcircuit declares no parameter {}", quoted(name));
                self.notes.add("undeclared", &card.place, remark);
            }
            given.insert(name, value);
        }
        let scope = Scope::new(self.shared, &callee.definitions, Some(caller.scope), given);
        self.block(&Instance { block, path: &path, scope: &scope, copies })
    }

    fn controlled(&mut self, letter: char, card: &'d Card, instance: &Instance) -> Result<()> {
        let (name, rest) = head(&card.text);
        let (nodes, rest) = fields::two_nodes(rest)?;
        let Law { sets_voltage, probes, waveform } =
            controlled::read(letter, rest, instance.copies, instance.scope)?;
        let device = self.add_device(name, nodes, card, instance)?;
        let Expansion { circuit, waveforms, .. } = &mut self.result;
        let port = (probes.is_empty() || !waveform.is_empty()).then(|| {
            circuit.sources.push(device);
            waveforms.push(waveform);
            waveforms.len() - 1
        });
        let kind = match port.filter(|_| probes.is_empty()) {
            Some(port) if sets_voltage => Kind::Voltage { port },
            Some(port) => Kind::Current { port, copies: 1.0 },
            None => {
                self.controls.push(Control { card, path: instance.path.to_owned(), probes, port });
                Kind::Controlled { sets_voltage, control: self.controls.len() - 1 }
            }
        };
        Settings::default().connect(circuit, device, kind, 1.0);
        Ok(())
    }

    fn wire_controls(&mut self) -> Result<()> {
        let Expansion { circuit, names, .. } = &mut self.result;
        for Control { card, path, probes, port } in &self.controls {
            let mut sum = outputs::sum_of(probes, path, circuit, names)
                .map_err(|error| card.blame(&[path, head(&card.text).0].concat(), error))?;
            sum.extend(port.map(|port| (Quantity::Input { port }, 1.0)));
            circuit.controls.push(sum);
        }
        Ok(())
    }

    fn add_device(
        &mut self,
        name: &str,
        nodes: [&str; 2],
        card: &Card,
        instance: &Instance,
    ) -> Result<usize> {
        let Expansion { circuit, names, .. } = &mut self.result;
        let [from, to] =
            nodes.map(|node| circuit.nodes.insert_full(names.node(instance.path, node)).0);
        circuit.add_device([instance.path, name].concat(), from, to, &card.place)
    }

    fn device(&mut self, letter: char, card: &Card, instance: &Instance) -> Result<()> {
        let fields = fields::split(&card.text, false)?;
        let (name, nodes, rest) = match fields[..] {
            [name, "(", from, to, ")", ref rest @ ..] | [name, from, to, ref rest @ ..] => {
                (name, [from, to], rest)
            }
            _ => return Err(Error::invalid("expected two nodes and a value")),
        };
        let is_node =
            |node: &&str| !node.starts_with(['(', ')', '=', '{', '\'', '"']) && !node.contains(' ');
        if !nodes.iter().all(is_node) || matches!(rest.first(), Some(&"=")) {
            return Err(Error::invalid("expected two nodes and a value"));
        }
        let (kind, settings, copies) = match letter {
            'v' | 'i' => self.source(letter, card, rest, instance)?,
            _ => self.passive(letter, card, rest, instance)?,
        };
        let device = self.add_device(name, nodes, card, instance)?;
        let circuit = &mut self.result.circuit;
        if matches!(letter, 'v' | 'i') {
            circuit.sources.push(device);
        }
        settings.connect(circuit, device, kind, copies);
        Ok(())
    }

    fn source(
        &mut self,
        letter: char,
        card: &Card,
        fields: &[&str],
        instance: &Instance,
    ) -> Result<(Kind, Settings, f64)> {
        let mut reader = SourceReader {
            card,
            scope: instance.scope,
            transient: &self.result.transient,
            notes: self.notes,
            points_left: &mut self.points_left,
        };
        let (waveform, named) = reader.read(fields)?;
        let mut settings = Settings::default();
        for (key, value) in named {
            settings.set(letter, key, value)?;
        }
        let copies = instance.copies * settings.copies.unwrap_or(1.0);
        let port = self.result.waveforms.len();
        self.result.waveforms.push(waveform);
        let kind = match letter {
            'v' => Kind::Voltage { port },
            _ => Kind::Current { port, copies },
        };
        Ok((kind, settings, copies))
    }

    fn passive(
        &mut self,
        letter: char,
        card: &Card,
        fields: &[&str],
        instance: &Instance,
    ) -> Result<(Kind, Settings, f64)> {
        let surroundings = Surroundings {
            scope: instance.scope,
            nominal_temperature: self.result.transient.nominal_temperature,
            model: |name: &str| self.hierarchy.model(name, instance.block),
        };
        let (value, settings) = element::passive(letter, fields, &surroundings)?;
        let copies = instance.copies * settings.copies.unwrap_or(1.0);
        let mut note = |topic, remark: &str| {
            let remark = format_args!("{} {remark}", quoted(head(&card.text).0));
            self.notes.add(topic, &card.place, remark);
        };
        if settings.initial.is_some() && !self.result.transient.uic {
            note(
                "ic",
                "has an IC= that is ignored: without UIC on `.tran`, the run starts from the operating point",
            );
        }
        if letter == 'r' && value == 0.0 {
            note("short", "has no resistance and is an exact short circuit");
        }
        if letter == 'l' && self.result.transient.ltspice && settings.rser.is_none() {
            note(
                "rser",
                "is ideal; LTspice gives an uncoupled inductor Rser=1m unless told otherwise",
            );
        }
        let kind = match letter {
            'r' => Kind::resistor(value / copies),
            'c' => Kind::capacitor(value * copies, settings.initial),
            _ => Kind::inductor(value / copies, settings.initial),
        };
        Ok((kind, settings, copies))
    }

    fn coupler(&mut self, card: &'d Card, instance: &Instance) -> Result<()> {
        let fields = fields::plain(&card.text)?;
        let (name, inductors, value) = match fields[..] {
            [name, ref inductors @ .., "k", "=", value] | [name, ref inductors @ .., value]
                if inductors.len() >= 2 =>
            {
                (name, inductors, value)
            }
            _ => return Err(Error::invalid("expected two or more inductors and a coefficient")),
        };
        let coefficient = instance.scope.value(value)?;
        if coefficient.abs() > 1.0 {
            return Err(Error::invalid(format!(
                "the coupling coefficient {coefficient} is outside -1 to 1, which is not passive"
            )));
        }
        self.couplers.push(Coupler {
            card,
            name: [instance.path, name].concat(),
            inductors: inductors.iter().map(|name| [instance.path, name].concat()).collect(),
            coefficient,
        });
        Ok(())
    }

    fn couple(&mut self) -> Result<()> {
        let mut pairs = 0usize;
        for Coupler { card, name, inductors, .. } in &self.couplers {
            pairs = pairs.saturating_add(inductors.len().saturating_mul(inductors.len() - 1) / 2);
            if pairs > MAX_ELEMENTS {
                let cause = format!("more coupled pairs than the limit of {MAX_ELEMENTS}");
                return Err(card.blame(name, Error::limit(cause)));
            }
        }
        let mut coupled = HashSet::new();
        for coupler in &self.couplers {
            let outcome =
                coupler.apply(&mut self.result.circuit, &coupler.card.place, &mut coupled);
            outcome.map_err(|error| coupler.card.blame(&coupler.name, error))?;
        }
        Ok(())
    }
}

impl Coupler<'_> {
    fn apply(
        &self,
        circuit: &mut Circuit,
        place: &Place,
        coupled: &mut HashSet<[usize; 2]>,
    ) -> Result<()> {
        let (coupler, earlier) = circuit.couplers.insert_full(self.name.clone(), place.clone());
        if let Some(earlier) = earlier {
            return Err(duplicate(&earlier));
        }
        let mut windings: Vec<(usize, f64, &str)> = Vec::new();
        for name in &self.inductors {
            let branch = circuit.devices.get(name).map(|device| device.branches.start);
            let Some((branch, Kind::Inductor { inductance, .. })) =
                branch.map(|b| (b, circuit.branches[b].kind))
            else {
                return Err(Error::invalid(format!(
                    "there is no inductor {} to couple",
                    quoted(name)
                )));
            };
            for &(other, other_inductance, other_name) in &windings {
                let branches = [branch.min(other), branch.max(other)];
                if branch == other || !coupled.insert(branches) {
                    let (a, b) = (quoted(other_name), quoted(name));
                    return Err(Error::invalid(format!(
                        "{a} and {b} are the same, or already coupled"
                    )));
                }
                if inductance * other_inductance < 0.0 {
                    return Err(Error::invalid(
                        "a negative inductor cannot be coupled to a positive",
                    ));
                }
                let inductance = self.coefficient * (inductance * other_inductance).sqrt();
                circuit.couplings.push(Coupling { branches, inductance, coupler });
            }
            windings.push((branch, inductance, name));
        }
        Ok(())
    }
}
