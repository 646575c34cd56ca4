//! Hands a run to `ph-report`.

use ph_adapt::Solution;
use ph_model::Problem;
use ph_report::{Cycle, Output, Report};

use super::{CouplingSummary, PartSummary, Summary};
use crate::{Names, describe};

pub(super) fn html(
    title: &str,
    problem: &Problem,
    names: &Names,
    solution: &Solution,
    summary: &Summary,
) -> String {
    let is_circuit = names.netlist_title().is_some();
    let nodes = solution.nodes();
    let (samples, energy) = (solution.samples(), summary.energy());

    let mut report = Report::default();
    report.title = title;
    report.converged = summary.converged();
    report.reason = summary.stop_message();
    report.goal = summary.goal();
    report.method = summary.method();
    report.reduced_states = summary.reduced_states();
    report.omits_ledger = !summary.has_energy();
    report.tolerance = summary.tolerance();
    report.estimated_error = summary.estimated_error();
    report.proven = summary.proven();
    report.unproven_because = summary.unproven_because().unwrap_or_default();
    report.value = summary.value().zip(summary.value_error());
    report.seconds = summary.seconds();
    report.notes = summary.notes();
    report.si_units = is_circuit;
    report.times = samples.times();
    for (index, name) in summary.outputs().iter().enumerate() {
        let output = Output::new(name, samples.output(index)).unit(if is_circuit {
            unit_of(name)
        } else {
            ""
        });
        report.outputs.push(match samples.output_range(index) {
            Some((low, high)) => output.range(low, high),
            None => output,
        });
    }
    report.nodes = &nodes;
    report.indicators = solution.indicators();
    report.history = summary
        .history()
        .iter()
        .map(|cycle| Cycle::new(cycle.cells(), cycle.estimated_error()))
        .collect();
    report.model =
        describe(problem, names).into_iter().map(|(name, text)| (name.into(), text)).collect();

    let ledger = &mut report.ledger;
    ledger.initial = energy.initial();
    ledger.final_energy = energy.final_energy();
    ledger.supplied = energy.supplied();
    ledger.dissipated = energy.dissipated();
    ledger.defect = energy.defect();
    ledger.reference = energy.reference();
    ledger.stored_samples = samples.energy();
    ledger.supplied_samples = samples.supplied();
    ledger.dissipated_samples = samples.dissipated();
    if is_circuit || names.ports().len() > 1 {
        ledger.sources = energy.supplied_by().collect();
    }
    ledger.resistors = energy.dissipated_by().collect();
    let part = |it: &PartSummary| {
        (it.name.clone(), [it.initial, it.supplied, it.dissipated, it.final_energy])
    };
    ledger.parts = energy.parts().iter().map(part).collect();
    let coupling = |it: &CouplingSummary| {
        (format!("{} to {}, {}", it.ports[0], it.ports[1], it.kind), [it.flow, it.supplied])
    };
    ledger.couplings = energy.couplings().iter().map(coupling).collect();
    report.measurements = summary.measurements().collect();
    report.to_html()
}

fn unit_of(probe: &str) -> &'static str {
    match probe.chars().next() {
        Some('v') => "V",
        Some('i') => "A",
        _ => "",
    }
}
