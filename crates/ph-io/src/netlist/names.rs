//! From names as statements write them to the nodes and devices of the flat circuit.

use std::collections::{HashMap, HashSet};

use super::circuit::Circuit;
use super::hierarchy::Hierarchy;

const GROUNDS: [&str; 3] = ["0", "gnd", "gnd!"];

pub(super) struct Names<'d> {
    globals: HashSet<&'d str>,
    /// The node at each pin of each instance, such as `x1.in`.
    pins: HashMap<String, String>,
    /// HSPICE's `ground` is an ordinary node to ngspice, so it counts only where no other is named.
    spelled_out_ground: bool,
}

impl<'d> Names<'d> {
    pub fn new(hierarchy: &Hierarchy<'d>) -> Self {
        let mentions = |names: &[&str]| {
            let mut cards = hierarchy.blocks.iter().flat_map(|block| &block.elements);
            cards.any(|card| {
                let nodes = if card.text.starts_with('x') { usize::MAX } else { 2 };
                card.text.split_whitespace().skip(1).take(nodes).any(|node| names.contains(&node))
            })
        };
        Self {
            globals: hierarchy.globals.clone(),
            pins: HashMap::new(),
            spelled_out_ground: !mentions(&GROUNDS) && mentions(&["ground"]),
        }
    }

    /// The flat name of what the instance at `path` calls `name`.
    pub fn node(&self, path: &str, name: &str) -> String {
        if GROUNDS.contains(&name) || (self.spelled_out_ground && name == "ground") {
            return GROUNDS[0].to_owned();
        }
        if self.globals.contains(name) || name.starts_with("$g") {
            return name.to_owned();
        }
        let flat = [path, name].concat();
        self.pins.get(&flat).cloned().unwrap_or(flat)
    }

    /// Joins a pin to a node of the caller. False if the pin's name ties it to another node.
    pub fn join(&mut self, path: &str, pin: &str, caller: &str, node: &str) -> bool {
        let outer = self.node(caller, node);
        self.pins.insert([path, pin].concat(), outer.clone());
        self.node(path, pin) == outer
    }

    pub fn find_node(&self, circuit: &Circuit, path: &str, name: &str) -> Option<usize> {
        let find = |name: &str| circuit.nodes.get_index_of(&self.node(path, name));
        find(name).or_else(|| find(&name.replace(':', ".")))
    }
}

/// Finds a device, which ngspice calls `r.x1.r2` and LTspice and Xyce `x1:r2`.
pub(super) fn find_device(circuit: &Circuit, path: &str, name: &str) -> Option<usize> {
    let find = |name: &str| circuit.devices.get_index_of(&[path, name].concat());
    let without_letter = || name.split_once('.').filter(|(letter, _)| letter.len() == 1);
    find(name).or_else(|| find(&name.replace(':', "."))).or_else(|| find(without_letter()?.1))
}
