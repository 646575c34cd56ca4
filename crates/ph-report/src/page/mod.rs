//! The HTML report. Every list on the page is bounded, and so is its size.

mod data;
mod plots;

pub use data::{Cycle, Ledger, Output, Report};

use crate::text::{escape, number, quantity};
use plots::MAX_PLOTTED_OUTPUTS;
use std::fmt::Write;

const MAX_ROWS: usize = 100;
const MAX_ELEMENTS: usize = 25;
const MAX_NOTES: usize = 50;
const NAME_LENGTH: usize = 100;
const SENTENCE_LENGTH: usize = 800;

impl Report<'_> {
    /// The report as one page with no scripts and no outside resources, under 2 MB for any run.
    pub fn to_html(&self) -> String {
        let title = escape(self.title, 2 * NAME_LENGTH);
        let mut page = format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'"/>
<title>{title} · ph-adapt</title>
<style>
{}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{}"#,
            include_str!("style.css"),
            self.verdict()
        );
        for (heading, body) in [
            ("Notes", self.note_list()),
            ("Outputs", self.output_section()),
            ("Measurements", self.measurement_table()),
            ("Energy ledger", self.energy_section()),
            ("Step size and indicators", self.grid_figure()),
            ("Convergence", self.convergence_figure()),
            ("Model", self.model_table()),
        ] {
            if !body.is_empty() {
                let _ = writeln!(page, "<section>\n<h2>{heading}</h2>\n{body}</section>");
            }
        }
        let footer = aside(concat!("Written by ph-adapt ", env!("CARGO_PKG_VERSION"), "."));
        page + &footer + "</main>\n</body>\n</html>\n"
    }

    fn error_name(&self) -> &'static str {
        if self.proven { "Proven error bound" } else { "Estimated error" }
    }

    fn kind_of_result(&self) -> String {
        match self.unproven_because {
            _ if self.proven => "The bound on the error is proven, rounding aside.".into(),
            "" => "The error is an estimate, not a proof.".into(),
            reason => format!("The error is an estimate, not a proof: {reason}."),
        }
    }

    fn verdict(&self) -> String {
        let (class, heading) =
            if self.converged { ("met", "Tolerance met") } else { ("missed", "Tolerance not met") };
        let mut figures = vec![
            ("Tolerance", number(self.tolerance, 6)),
            (self.error_name(), number(self.estimated_error, 3)),
            ("Goal", escape(self.goal, NAME_LENGTH)),
        ];
        if let Some((value, error)) = self.value {
            figures.push(("Value", number(value, 12)));
            figures.push(("Error of the value", number(error, 3)));
        }
        figures.push(("Method", escape(self.method, NAME_LENGTH)));
        figures.extend(self.reduced_states.map(|size| ("Projected to", format!("{size} states"))));
        figures.extend([
            ("Cells", self.nodes.len().saturating_sub(1).to_string()),
            ("Cycles", self.history.len().to_string()),
            ("Solved in", duration(self.seconds)),
        ]);
        let mut html = format!("<section class=\"verdict {class}\">\n<h2>{heading}</h2>\n");
        if !self.converged {
            let _ = writeln!(html, "<p>{}</p>", sentence(self.reason));
        }
        let _ = writeln!(html, "<p>{}</p>", sentence(&self.kind_of_result()));
        html.push_str("<dl>\n");
        for (name, value) in figures {
            let _ = writeln!(html, "<div><dt>{name}</dt><dd>{value}</dd></div>");
        }
        html + "</dl>\n</section>\n"
    }

    fn note_list(&self) -> String {
        if self.notes.is_empty() {
            return String::new();
        }
        let mut html = String::from("<ul>\n");
        for note in self.notes.iter().take(MAX_NOTES) {
            let _ = writeln!(html, "<li>{}</li>", sentence(note));
        }
        html + "</ul>\n" + &left_out(MAX_NOTES, self.notes.len(), "notes", "summary.json")
    }

    fn output_section(&self) -> String {
        if self.outputs.is_empty() {
            return aside("The model has no outputs.");
        }
        let latest = (0..self.times.len()).max_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        let rows = self.outputs.iter().take(MAX_ROWS).map(|output| {
            let (least, greatest) = output.extremes();
            let last = latest.and_then(|k| output.values.get(k).copied()).unwrap_or(f64::NAN);
            let [least, greatest, last] =
                [least, greatest, last].map(|value| quantity(value, output.unit));
            [escape(output.name, NAME_LENGTH), least, greatest, last]
        });
        let count = self.outputs.len();
        format!(
            "{}{}<details><summary>Extremes and last values</summary>\n{}{}</details>\n",
            self.output_figure(),
            left_out(MAX_PLOTTED_OUTPUTS, count, "outputs", "trajectory.csv"),
            table(["Output", "Least", "Greatest", "Last sample"], rows),
            left_out(MAX_ROWS, count, "outputs", "trajectory.csv"),
        )
    }

    fn energy(&self, value: f64) -> String {
        quantity(value, if self.si_units { "J" } else { "" })
    }

    fn energy_section(&self) -> String {
        if self.omits_ledger {
            return String::new();
        }
        let ledger = &self.ledger;
        let balance = [
            ("Stored at the start", ledger.initial),
            ("Supplied", ledger.supplied),
            ("Dissipated", ledger.dissipated),
            ("Stored at the end", ledger.final_energy),
            ("Defect of the balance", ledger.defect),
            ("Reference for errors", ledger.reference),
        ];
        let rows = balance.into_iter().map(|(name, value)| [name.to_owned(), self.energy(value)]);
        format!(
            "{}<div class=\"tables\">\n{}{}{}{}{}</div>\n",
            self.energy_figure(),
            table(["Balance", "Energy"], rows),
            self.element_table(["Source", "Supplied"], &ledger.sources),
            self.element_table(["Resistor", "Dissipated"], &ledger.resistors),
            self.account_table(
                &["Part", "At the start", "Supplied", "Dissipated", "At the end"],
                &ledger.parts
            ),
            self.account_table(&["Coupling", "Flow", "Supplied"], &ledger.couplings),
        )
    }

    fn account_table<const N: usize>(
        &self,
        header: &[&str],
        accounts: &[(String, [f64; N])],
    ) -> String {
        if accounts.is_empty() {
            return String::new();
        }
        let rows = accounts.iter().take(MAX_ROWS).map(|(name, energies)| {
            [vec![escape(name, NAME_LENGTH)], energies.map(|value| self.energy(value)).to_vec()]
                .concat()
        });
        table(header, rows) + &left_out(MAX_ROWS, accounts.len(), "rows", "summary.json")
    }

    fn measurement_table(&self) -> String {
        if self.measurements.is_empty() {
            return String::new();
        }
        let rows = self.measurements.iter().take(MAX_ROWS).map(|&(name, value)| {
            [escape(name, NAME_LENGTH), value.map_or("none".into(), |value| number(value, 7))]
        });
        let count = self.measurements.len();
        table(["Name", "Value"], rows) + &left_out(MAX_ROWS, count, "measurements", "summary.json")
    }

    /// The elements with the most energy first, and the rest in one row.
    fn element_table(&self, header: [&str; 2], elements: &[(&str, f64)]) -> String {
        if elements.is_empty() {
            return String::new();
        }
        let mut elements = elements.to_vec();
        elements.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let (shown, rest) = elements.split_at(elements.len().min(MAX_ELEMENTS));
        let rows =
            shown.iter().map(|&(name, value)| [escape(name, NAME_LENGTH), self.energy(value)]);
        let others = (!rest.is_empty()).then(|| {
            [
                format!("{} more, in summary.json", rest.len()),
                self.energy(rest.iter().map(|element| element.1).sum()),
            ]
        });
        table(header, rows.chain(others))
    }

    fn model_table(&self) -> String {
        if self.model.is_empty() {
            return String::new();
        }
        let mut html = String::from("<table class=\"facts\">\n");
        for (name, text) in self.model.iter().take(MAX_NOTES) {
            let (name, text) = (escape(name, NAME_LENGTH), escape(text, SENTENCE_LENGTH));
            let _ = writeln!(html, "<tr><th>{name}</th><td>{text}</td></tr>");
        }
        html + "</table>\n"
    }
}

/// A table of cells that are already escaped.
fn table<'h>(header: impl AsRef<[&'h str]>, rows: impl Iterator<Item: AsRef<[String]>>) -> String {
    let mut html = format!("<table>\n<tr><th>{}</th></tr>\n", header.as_ref().join("</th><th>"));
    for row in rows {
        let _ = writeln!(html, "<tr><td>{}</td></tr>", row.as_ref().join("</td><td>"));
    }
    html + "</table>\n"
}

/// A message with a capital first letter, and what it has in backticks set as code.
fn sentence(message: &str) -> String {
    let mut html = escape(message, SENTENCE_LENGTH);
    // A first word with anything but letters in it is a name, which keeps its case.
    let first_word = html.split(' ').next().unwrap_or_default().trim_end_matches(':');
    if first_word.len() > 1 && first_word.bytes().all(|byte| byte.is_ascii_lowercase()) {
        html[..1].make_ascii_uppercase();
    }
    for _ in 0..(html.matches('`').count() / 2).min(MAX_ELEMENTS) {
        html = html.replacen('`', "<code>", 1).replacen('`', "</code>", 1);
    }
    html
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", number(1e3 * seconds, 2))
    } else {
        format!("{} s", number(seconds, 3))
    }
}

fn aside(text: &str) -> String {
    format!("<p class=\"aside\">{text}</p>\n")
}

fn left_out(shown: usize, total: usize, things: &str, file: &str) -> String {
    if total <= shown {
        return String::new();
    }
    aside(&format!("The first {shown} of {total} {things}; {file} has all of them."))
}
