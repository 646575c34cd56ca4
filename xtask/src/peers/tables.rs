//! The results as Markdown and as CSV.

use std::collections::BTreeSet;

use super::catalog::PEERS;
use super::ours::Variant;
use super::record::{Outcome, PeerRecord, Record, Seconds, TARGET, TARGETS};

const MISSING: &str = "not measured";

fn table(title: &str, head: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rule = vec!["---".to_string(); head.len()];
    let line = |cells: Vec<String>| {
        let cells: Vec<_> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    format!(
        "## {title}\n\n{}\n",
        [head, rule].into_iter().chain(rows).map(line).collect::<String>()
    )
}

fn heads(names: &[&str]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}

/// Our time, which counts only if the true error is within the tolerance.
fn our_time(record: &Record, variant: Variant, target: f64) -> String {
    let Some(run) = record.our(variant, target) else { return MISSING.into() };
    let missed = || format!("missed ({})", run.outcome);
    run.outcome.time_to(target).map_or_else(missed, |seconds| Seconds(seconds).to_string())
}

/// The fastest peer's time over ours.
fn ratio(record: &Record, variant: Variant, target: f64) -> Option<f64> {
    Some(record.fastest(target)?.1 / record.our(variant, target)?.outcome.time_to(target)?)
}

fn show_ratio(ratio: Option<f64>) -> String {
    ratio.map_or("–".into(), |ratio| format!("{ratio:.2}"))
}

fn geometric_mean(records: &[Record], variant: Variant, target: f64) -> String {
    let ratios: Vec<f64> = records.iter().filter_map(|r| ratio(r, variant, target)).collect();
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    match ratios.len() {
        0 => show_ratio(None),
        count if count < records.len() => {
            format!("{mean:.2} ({count} of {} models)", records.len())
        }
        _ => show_ratio(Some(mean)),
    }
}

fn fastest(record: &Record, target: f64) -> [String; 2] {
    let show = |(name, seconds): (&str, f64)| [name.into(), Seconds(seconds).to_string()];
    record.fastest(target).map_or_else(|| ["none".into(), "–".into()], show)
}

pub fn headline(records: &[Record]) -> String {
    let variants = [Variant::TwoThreads, Variant::OneThread, Variant::DefaultGoal];
    let rows = records.iter().map(|record| {
        let mut row = vec![record.name.clone(), record.reference.state_peaks.len().to_string()];
        row.extend(variants.map(|variant| our_time(record, variant, TARGET)));
        row.extend(fastest(record, TARGET));
        row.extend(variants.map(|variant| show_ratio(ratio(record, variant, TARGET))));
        row
    });
    let mut means = heads(&["geometric mean", "", "", "", "", "", ""]);
    means.extend(variants.map(|variant| geometric_mean(records, variant, TARGET)));
    let mut head = heads(&["Model", "States", "ph-adapt", "One thread", "Default goal"]);
    head.extend(heads(&["Fastest peer", "Its time", "Ratio", "One thread", "Default goal"]));
    table("Time to a true error of 1e-6", head, rows.chain([means]))
}

fn other_target(records: &[Record], target: f64) -> String {
    let ours = Variant::TwoThreads;
    let rows = records.iter().map(|record| {
        let [peer, time] = fastest(record, target);
        let ratio = show_ratio(ratio(record, ours, target));
        vec![record.name.clone(), our_time(record, ours, target), peer, time, ratio]
    });
    let means = heads(&["geometric mean", "", "", "", &geometric_mean(records, ours, target)]);
    let head = heads(&["Model", "ph-adapt", "Fastest peer", "Its time", "Ratio"]);
    table(&format!("Time to a true error of {target:e}"), head, rows.chain([means]))
}

/// A table with a column for each model, and a row for us and for each peer.
fn by_solver(
    title: &str,
    records: &[Record],
    ours: impl Fn(&Record) -> String,
    theirs: impl Fn(&PeerRecord, bool) -> Option<String>,
) -> String {
    let row = |name: &str, cell: &dyn Fn(&Record) -> String| {
        [name.to_string()].into_iter().chain(records.iter().map(cell)).collect::<Vec<_>>()
    };
    let peers = PEERS.iter().map(|peer| {
        row(peer.name, &|record| match record.peers.get(peer.name) {
            Some(result) => theirs(result, peer.is_lsim()).unwrap_or("–".into()),
            None => MISSING.into(),
        })
    });
    let head = row("Solver", &|record| record.name.clone());
    table(title, head, [row("ph-adapt", &ours)].into_iter().chain(peers))
}

fn overshoots(records: &[Record]) -> String {
    let show = |ratio: f64| match ratio {
        10.0..1e5 => format!("{ratio:.0}"),
        0.01..10.0 => format!("{ratio:.2}"),
        _ => format!("{ratio:.0e}"),
    };
    let ours = |record: &Record| {
        let done = record.our(Variant::TwoThreads, TARGET).and_then(|run| run.outcome.done());
        done.map_or("–".into(), |(_, error)| show(error / TARGET))
    };
    let theirs = |peer: &PeerRecord, is_lsim: bool| {
        // The run that counts or, for a peer that was cut off, the tightest that finished.
        let last = || peer.ladders.first()?.points.iter().rfind(|p| p.outcome.done().is_some());
        let point = peer.best(TARGET).map(|best| best.1).or_else(last).filter(|_| !is_lsim)?;
        Some(show(point.outcome.done()?.1 / point.setting))
    };
    by_solver("True error over requested tolerance", records, ours, theirs)
}

fn refusals(records: &[Record]) -> String {
    let rows = records.iter().flat_map(|record| {
        let reasons = record.peers.values().filter_map(|peer| peer.refusal.as_ref());
        reasons.collect::<BTreeSet<_>>().into_iter().map(|reason| {
            let peers = record.peers.iter().filter(|(_, p)| p.refusal.as_ref() == Some(reason));
            let names: Vec<&str> = peers.map(|(name, _)| name.as_str()).collect();
            vec![record.name.clone(), names.join(", "), reason.clone()]
        })
    });
    table("Peers not run", heads(&["Model", "Peers", "Reason"]), rows)
}

fn references(records: &[Record]) -> String {
    let rows = records.iter().map(|record| {
        let closest = record.closest().map(|(name, error)| format!("{error:.1e} ({name})"));
        let published = record.reference.from_published.map(|error| format!("{error:.1e}"));
        let estimate = format!("{:.1e}", record.reference.estimated_error);
        let [closest, published] = [closest, published].map(|cell| cell.unwrap_or("–".into()));
        vec![record.name.clone(), estimate, closest, published]
    });
    let head = ["Model", "Its own estimate", "From the closest peer", "From the corpus's solution"];
    table("How good the reference is", heads(&head), rows)
}

pub fn markdown(records: &[Record]) -> String {
    let peers = records.iter().flat_map(|record| record.peers.values());
    let versions: BTreeSet<&str> = peers.map(|peer| peer.version.as_str()).collect();
    let ours = |record: &Record| our_time(record, Variant::TwoThreads, TARGET);
    let theirs = |peer: &PeerRecord, _| Some(peer.standing(TARGET)?.to_string());
    [
        format!("# ph-adapt against {}\n\n", Vec::from_iter(versions).join(", ")),
        "A ratio is the fastest peer's time over ph-adapt's.\n\n".into(),
        headline(records),
        by_solver("Every solver at 1e-6", records, ours, theirs),
        overshoots(records),
        other_target(records, TARGETS[0]),
        other_target(records, TARGETS[2]),
        refusals(records),
        references(records),
    ]
    .concat()
}

/// Every run of every solver.
pub fn csv(records: &[Record]) -> String {
    let mut text = "model,solver,setup,tolerance,refinement,seconds,error,status\n".to_string();
    let mut line = |model: &str, solver: &str, setup: &str, setting: String, outcome: &Outcome| {
        let result = match outcome {
            Outcome::Done { seconds, error } => format!("{seconds:e},{error:e},done"),
            Outcome::Capped(cap) => format!("{cap:e},,capped"),
            Outcome::Failed(reason) => format!(",,\"failed: {}\"", reason.replace('"', "\"\"")),
        };
        text += &format!("{model},{solver},{setup},{setting},{result}\n");
    };
    for record in records {
        for run in &record.ours {
            let setting = format!("{:e},", run.tolerance);
            line(&record.name, run.variant.name(), &run.work, setting, &run.outcome);
        }
        for peer in &PEERS {
            for ladder in record.peers.get(peer.name).iter().flat_map(|result| &result.ladders) {
                let mut points = ladder.points.clone();
                points.dedup_by_key(|point| point.setting);
                for point in points {
                    let linear = &ladder.linear_algebra;
                    let (setup, setting) = match peer.is_lsim() {
                        true => (linear.clone(), format!(",{}", point.setting)),
                        false => {
                            (format!("{linear}; {}", ladder.sizes), format!("{:e},", point.setting))
                        }
                    };
                    line(&record.name, peer.name, &setup, setting, &point.outcome);
                }
            }
        }
    }
    text
}
