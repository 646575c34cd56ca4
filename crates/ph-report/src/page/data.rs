//! What a report shows.

/// One run, as the report shows it. Start from `Report::default()` and fill in what there is.
///
/// ```
/// let mut report = ph_report::Report::default();
/// report.title = "filter.cir";
/// report.converged = true;
/// report.times = &[0.0, 1.0];
/// report.outputs.push(ph_report::Output::new("v(out)", &[0.0, 0.63]).unit("V"));
/// assert!(report.to_html().contains("Tolerance met"));
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The name of the problem.
    pub title: &'a str,
    /// Whether the tolerance was met.
    pub converged: bool,
    /// Why the run stopped, as a sentence.
    pub reason: &'a str,
    /// The name of the goal.
    pub goal: &'a str,
    /// The name of the method.
    pub method: &'a str,
    /// The size that the model was projected to, if it was.
    pub reduced_states: Option<usize>,
    /// The relative tolerance.
    pub tolerance: f64,
    /// The bound on the relative error, or its estimate.
    pub estimated_error: f64,
    /// Whether that is a proven bound.
    pub proven: bool,
    /// Why it is not, as a clause in lower case.
    pub unproven_because: &'a str,
    /// For a goal that is one number: its value and its estimated error.
    pub value: Option<(f64, f64)>,
    /// The solver's wall time.
    pub seconds: f64,
    /// Remarks from reading and solving.
    pub notes: &'a [String],
    /// Whether times are in seconds and energies in joules, as in a circuit.
    pub si_units: bool,
    /// The sample times, in any order.
    pub times: &'a [f64],
    /// The outputs at `times`.
    pub outputs: Vec<Output<'a>>,
    /// Where the energy went.
    pub ledger: Ledger<'a>,
    /// What was measured on the outputs. One that failed has no value.
    pub measurements: Vec<(&'a str, Option<f64>)>,
    /// Whether the run kept no energies, so that the page leaves them out.
    pub omits_ledger: bool,
    /// The nodes of the last grid.
    pub nodes: &'a [f64],
    /// The error indicator of each cell.
    pub indicators: &'a [f64],
    /// The cycles of the adaptive loop.
    pub history: Vec<Cycle>,
    /// Facts about the model, as pairs of name and text.
    pub model: Vec<(String, String)>,
}

/// The samples of one output.
#[derive(Clone, Debug)]
pub struct Output<'a> {
    pub(super) name: &'a str,
    pub(super) unit: &'a str,
    pub(super) values: &'a [f64],
    pub(super) range: Option<(&'a [f64], &'a [f64])>,
}

impl<'a> Output<'a> {
    /// An output with one value for each sample time.
    pub fn new(name: &'a str, values: &'a [f64]) -> Self {
        Self { name, unit: "", values, range: None }
    }

    /// Sets the unit, without a prefix.
    #[must_use]
    pub fn unit(mut self, unit: &'a str) -> Self {
        self.unit = unit;
        self
    }

    /// Adds the least and greatest value between each sample and the one before it, so that the
    /// plot shows peaks that the samples miss.
    #[must_use]
    pub fn range(mut self, low: &'a [f64], high: &'a [f64]) -> Self {
        self.range = Some((low, high));
        self
    }
}

/// The energy balance of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Ledger<'a> {
    /// Stored at the start.
    pub initial: f64,
    /// Stored at the end.
    pub final_energy: f64,
    /// Supplied through the ports.
    pub supplied: f64,
    /// Dissipated in the system.
    pub dissipated: f64,
    /// The sum over all cells of the balance's violation.
    pub defect: f64,
    /// The energy that errors are relative to.
    pub reference: f64,
    /// Stored at each sample time.
    pub stored_samples: &'a [f64],
    /// Supplied up to each sample time.
    pub supplied_samples: &'a [f64],
    /// Dissipated up to each sample time.
    pub dissipated_samples: &'a [f64],
    /// Supplied by each source or port.
    pub sources: Vec<(&'a str, f64)>,
    /// Dissipated by each resistor.
    pub resistors: Vec<(&'a str, f64)>,
    /// Each part's energy at the start, supplied by its input, dissipated, and at the end.
    pub parts: Vec<(String, [f64; 4])>,
    /// What flowed through each coupling, and what the coupling supplied itself.
    pub couplings: Vec<(String, [f64; 2])>,
}

/// One cycle of the adaptive loop.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    pub(super) cells: usize,
    pub(super) estimated_error: f64,
}

impl Cycle {
    /// A cycle on `cells` cells that ended with this estimate of the relative error.
    pub fn new(cells: usize, estimated_error: f64) -> Self {
        Self { cells, estimated_error }
    }
}
