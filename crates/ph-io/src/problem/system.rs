//! A `[system]` given by its matrices.

use std::collections::BTreeMap;

use ph_model::{Matrix, ModelError, System};

use super::document::{Entry, Section};
use super::sources::Sources;
use super::spelling::listed;
use super::{standard, structure};
use crate::{DataFile, Error, Result};

const PORT_HAMILTONIAN: &str = "port-hamiltonian";
const STATE_SPACE: &str = "state-space";
const SECOND_ORDER: &str = "second-order";
const TRANSFER_FUNCTION: &str = "transfer-function";
const FORMS: [&str; 4] = [PORT_HAMILTONIAN, STATE_SPACE, SECOND_ORDER, TRANSFER_FUNCTION];

fn matrices_of(form: &str) -> &'static [&'static str] {
    match form {
        STATE_SPACE => &["A", "B", "C", "D", "E", "Q"],
        SECOND_ORDER => &["M", "K", "D", "B", "C"],
        TRANSFER_FUNCTION => &["num", "den"],
        _ => &["E", "J", "R", "Q", "B", "G", "P", "S", "N", "C"],
    }
}

/// The forms that have a matrix called `name`.
fn forms_with(name: &str) -> Vec<&'static str> {
    FORMS
        .into_iter()
        .filter(|form| matrices_of(form).iter().any(|known| known.eq_ignore_ascii_case(name)))
        .collect()
}

/// Whether `key` has a meaning in some `[system]`.
pub(super) fn is_key(key: &str) -> bool {
    ["form", "file", "netlist", "model", "negate"].contains(&key)
        || structure::KEYS.contains(&key)
        || standard::PARAMETERS.contains(&key)
        || !forms_with(key).is_empty()
}

pub(super) fn read(section: &Section, sources: &mut Sources) -> Result<System> {
    let stated_form = section.read("form", |entry| entry.keyword(&FORMS))?;
    let form = stated_form.unwrap_or(PORT_HAMILTONIAN);
    let own = if form == SECOND_ORDER { &structure::KEYS[..] } else { &[] };
    let general = ["form", "file", "netlist", "model", "negate"];
    section.allow(&[matrices_of(form), own, &general].concat(), |key| {
        let forms = forms_with(key);
        if !forms.is_empty() {
            let forms = forms.join("\" or \"");
            Some(format!("the {form} form has no such matrix; it belongs to form = \"{forms}\""))
        } else if structure::KEYS.contains(&key) {
            Some(format!("it belongs to form = \"{SECOND_ORDER}\""))
        } else if standard::PARAMETERS.contains(&key) {
            Some("it is a parameter of a standard model, and goes with `model`".into())
        } else {
            super::misplaced(key)
        }
    })?;

    let auto_q =
        section.get("Q").filter(|q| q.text().is_ok_and(|text| text.eq_ignore_ascii_case("auto")));
    if let Some(q) = auto_q.filter(|_| form != STATE_SPACE) {
        return Err(q.invalid("\"auto\" finds a Q for form = \"state-space\" only"));
    }
    let mut found = Matrices::default();
    for &name in matrices_of(form) {
        if let Some(entry) = section.get(name).filter(|_| name != "Q" || auto_q.is_none()) {
            let matrix =
                if name == "C" { sources.output_matrix(entry) } else { sources.matrix(entry) }?;
            if matrix.rows() == 0 {
                return Err(
                    entry.invalid("the matrix is empty; for its default, leave the key out")
                );
            }
            found.insert(name, matrix, entry);
        }
    }
    let mut hint = String::new();
    if let Some(entry) = section.get("file") {
        let (file, structure) = sources.open(entry)?;
        let prefix = structure.map_or(String::new(), |name| format!("{name}."));
        let bundle = Bundle { file: &file, prefix, entry };
        match bundle.apparent_form() {
            Some((apparent, evidence)) if stated_form.is_none() => {
                return Err(entry.invalid(format!(
                    "{} holds {evidence}, so set form = \"{apparent}\" (or \"{PORT_HAMILTONIAN}\" to take J, R and the like from it)",
                    entry.written()
                )));
            }
            Some((apparent, evidence)) if apparent != form => {
                hint = format!("; the file holds {evidence}, which suggests form = \"{apparent}\"");
            }
            _ => {}
        }
        bundle.complete(&mut found, form, section, &mut sources.notes)?;
    }
    for name in section.get("negate").map_or(Vec::new(), Entry::one_or_more) {
        let key = name.keyword(matrices_of(form))?;
        let matrix =
            found.values.get_mut(key).ok_or_else(|| name.invalid(format!("no {key} is given")))?;
        *matrix = matrix.negated();
    }
    found.build(form, auto_q.is_some(), section, &hint, sources)
}

/// The data file of `file = ...`, or one structure in it.
struct Bundle<'a, 'f> {
    file: &'f DataFile,
    prefix: String,
    entry: Entry<'a>,
}

impl<'a> Bundle<'a, '_> {
    fn holds(&self, name: &str) -> bool {
        self.file.contains(&format!("{}{name}", self.prefix))
    }

    /// The form that the names suggest, unless that is the default, and those names.
    fn apparent_form(&self) -> Option<(&'static str, &'static str)> {
        let holds =
            |name: &str| self.holds(name) || self.holds(&name.to_lowercase()) && !self.holds("J");
        if holds("A") {
            Some((STATE_SPACE, "A"))
        } else if holds("M") && holds("K") && !self.holds("J") {
            Some((SECOND_ORDER, "M and K"))
        } else {
            None
        }
    }

    /// Adds the form's matrices that the problem file does not give itself.
    fn complete(
        &self,
        found: &mut Matrices<'a>,
        form: &str,
        section: &Section,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let names = matrices_of(form);
        // Beside capitals, a small letter is often something else: n the size, s a frequency.
        let small = !names.iter().any(|name| self.holds(name));
        let spelling = |name: &str| if small { name.to_lowercase() } else { name.to_owned() };
        if !names.iter().any(|name| self.holds(&spelling(name))) {
            let variables: Vec<&str> = self.file.names().collect();
            return Err(self.entry.invalid(format!(
                "{} holds none of the {form} form's matrices, but {}; name each one, as in {} = \"FILE:VARIABLE\"",
                self.entry.written(),
                listed(&variables),
                names[0],
            )));
        }
        let is_given = |name: &str| match name {
            "B" | "G" => section.get("B").or(section.get("G")).is_some(),
            _ => section.get(name).is_some(),
        };
        let mut taken = Vec::new();
        for &name in names.iter().filter(|name| !is_given(name) && self.holds(&spelling(name))) {
            let variable = format!("{}{}", self.prefix, spelling(name));
            let matrix = self.file.matrix(&variable).map_err(|error| self.entry.blame(error))?;
            // MATLAB writes [] for a matrix that has its default.
            if matrix.rows() > 0 && matrix.cols() > 0 {
                found.insert(name, matrix, self.entry);
                taken.push(name);
            }
        }
        let passed_over: Vec<&str> = (self.file.names())
            .filter_map(|name| name.strip_prefix(&self.prefix))
            .filter(|&name| !forms_with(name).is_empty() && !is_given(name))
            .filter(|&name| !names.iter().any(|known| spelling(known) == name))
            .collect();
        if !passed_over.is_empty() {
            notes.push(format!(
                "the {form} form takes {} from {}, and not {}",
                listed(&taken),
                self.entry.written(),
                listed(&passed_over)
            ));
        }
        Ok(())
    }
}

/// The matrices found so far, and the entry that gave each.
#[derive(Default)]
struct Matrices<'a> {
    values: BTreeMap<&'static str, Matrix>,
    origins: BTreeMap<&'static str, Entry<'a>>,
}

/// Passes each matrix that is there to the builder's setter for it.
macro_rules! set {
    ($builder:expr, $values:expr, $($name:literal => $setter:ident),*) => {{
        let mut builder = $builder;
        $(if let Some(matrix) = $values.remove($name) {
            builder = builder.$setter(matrix);
        })*
        builder
    }};
}

impl<'a> Matrices<'a> {
    fn insert(&mut self, name: &'static str, matrix: Matrix, origin: Entry<'a>) {
        self.values.insert(name, matrix);
        self.origins.insert(name, origin);
    }

    fn build(
        mut self,
        form: &str,
        auto_q: bool,
        section: &Section,
        hint: &str,
        sources: &mut Sources,
    ) -> Result<System> {
        if let Some(g) = self.values.remove("G") {
            if self.values.get("B").is_some_and(|b| *b != g) {
                return Err(self.origins["G"].invalid(
                    "B and G are two names for the input matrix, and they differ; give one of them",
                ));
            }
            self.insert("B", g, self.origins["G"]);
        }
        if self.values.is_empty() && form == PORT_HAMILTONIAN {
            return Err(section
                .invalid("give matrices such as J, R and B, or `file`, `netlist` or `model`"));
        }
        // D = 0 is the customary way to write no feedthrough or damping, whatever the size.
        self.values.retain(|&name, matrix| name != "D" || *matrix != Matrix::zeros(1, 1));
        let values = &mut self.values;
        let mut required = |name: &str| {
            values.remove(name).ok_or_else(|| {
                section.invalid(format!("the {form} form needs the matrix {name}{hint}"))
            })
        };
        let system = match form {
            STATE_SPACE => {
                let builder = set!(System::state_space(required("A")?), values, "E" => e, "B" => b, "C" => c, "D" => d, "Q" => q);
                if auto_q { builder.auto_q() } else { builder }.any_dynamics().build()
            }
            TRANSFER_FUNCTION => {
                let (num, den) = (required("num")?, required("den")?);
                System::transfer_function(&self.list("num", &num)?, &self.list("den", &den)?)
            }
            SECOND_ORDER => {
                let (m, k) = (required("M")?, required("K")?);
                let positions = m.rows();
                let builder = set!(System::second_order(m, k), values, "D" => d, "B" => b, "C" => c);
                structure::apply(builder, positions, section, sources)?.any_dynamics().build()
            }
            _ => set!(
                System::port_hamiltonian(), values,
                "E" => e, "J" => j, "R" => r, "Q" => q, "B" => b, "P" => p, "S" => s, "N" => n, "C" => c
            )
            .build(),
        };
        system.map_err(|error| self.locate(&error, section, hint))
    }

    fn list(&self, name: &str, matrix: &Matrix) -> Result<Vec<f64>> {
        match matrix.rows().min(matrix.cols()) {
            0 | 1 => Ok(matrix.to_rows().concat()),
            _ => Err(self.origins[name].invalid("expected one list of coefficients")),
        }
    }

    /// Adds the line of the matrix at fault, and the file that it came from.
    fn locate(&self, error: &ModelError, section: &Section, hint: &str) -> Error {
        let Some(origin) = error.matrix().and_then(|name| self.origins.get(name)) else {
            return section.invalid(format!("{error}{hint}"));
        };
        let located = Error::invalid(format!("{error}{hint}")).at_line(origin.line());
        match origin.as_text() {
            Some(_) => located.about(format!("in {}", origin.written())),
            None => located,
        }
    }
}
