use serde::{Deserialize, Serialize};

/// The energy balance of a run, by exact integration of the scheme's polynomials.
///
/// `final_energy − initial + dissipated − supplied` is the sum of the cells' signed defects.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    initial: f64,
    pub(crate) final_energy: f64,
    pub(crate) supplied: f64,
    pub(crate) dissipated: f64,
    pub(crate) defect: f64,
    pub(crate) reference: f64,
    supplied_by_port: Vec<f64>,
    pub(crate) dissipated_by_element: Vec<f64>,
    #[serde(default)]
    pub(crate) accounts: Option<Accounts>,
}

/// The energies of the parts of a coupled system, in their order, and what went through its
/// couplings. A part that is not in the ledger has zeros.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accounts {
    pub(crate) initial: Vec<f64>,
    pub(crate) last: Vec<f64>,
    pub(crate) supplied: Vec<f64>,
    pub(crate) dissipated: Vec<f64>,
    pub(crate) fed: Vec<[f64; 2]>,
    pub(crate) inflow: f64,
}

impl Accounts {
    /// What each part stored at the start.
    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    /// What each part stores at the end.
    pub fn final_energy(&self) -> &[f64] {
        &self.last
    }

    /// What each part dissipated.
    pub fn dissipated(&self) -> &[f64] {
        &self.dissipated
    }

    /// What each coupling fed into its ports a and b. The two cancel if it keeps power, and
    /// otherwise their sum counts as supplied.
    pub fn fed(&self) -> &[[f64; 2]] {
        &self.fed
    }
}

impl Ledger {
    pub(crate) fn new(initial: f64, ports: usize, elements: usize) -> Self {
        Self {
            initial,
            final_energy: initial,
            supplied: 0.0,
            dissipated: 0.0,
            defect: 0.0,
            reference: initial,
            supplied_by_port: vec![0.0; ports],
            dissipated_by_element: vec![0.0; elements],
            accounts: None,
        }
    }

    /// The balance of an exact solution, which has no defect. `inflow` is `∫ max(0, uᵀy) dt`.
    pub fn exact(
        initial: f64,
        final_energy: f64,
        dissipated: f64,
        inflow: f64,
        supplied_by_port: Vec<f64>,
        dissipated_by_element: Vec<f64>,
    ) -> Self {
        Self {
            initial,
            final_energy,
            supplied: supplied_by_port.iter().fold(0.0, |sum, energy| sum + energy),
            dissipated,
            defect: 0.0,
            reference: initial + inflow,
            supplied_by_port,
            dissipated_by_element,
            accounts: None,
        }
    }

    /// Stands in where no ledger was kept: every energy is NaN.
    pub const fn absent() -> &'static Self {
        static ABSENT: Ledger = Ledger {
            initial: f64::NAN,
            final_energy: f64::NAN,
            supplied: f64::NAN,
            dissipated: f64::NAN,
            defect: f64::NAN,
            reference: f64::NAN,
            supplied_by_port: Vec::new(),
            dissipated_by_element: Vec::new(),
            accounts: None,
        };
        &ABSENT
    }

    /// The sum of the [`accounts`](Self::accounts). That is the balance of a coupled system that
    /// has no energy as a whole, whose own entries are all zero.
    #[must_use]
    pub fn summed_over_parts(self) -> Self {
        let Some(accounts) = &self.accounts else { return self };
        let sum = |values: &[f64]| values.iter().sum::<f64>();
        let (initial, final_energy) = (sum(&accounts.initial), sum(&accounts.last));
        let supplied = sum(&accounts.supplied) + sum(accounts.fed.as_flattened());
        let dissipated = sum(&accounts.dissipated);
        Self {
            initial,
            final_energy,
            supplied,
            dissipated,
            defect: (final_energy - initial + dissipated - supplied).abs(),
            reference: initial + accounts.inflow,
            supplied_by_port: accounts.supplied.clone(),
            ..self
        }
    }

    /// Each part's share, if the system is coupled.
    pub fn accounts(&self) -> Option<&Accounts> {
        self.accounts.as_ref()
    }

    pub(crate) fn supply(&mut self, port: usize, energy: f64) {
        self.supplied += energy;
        self.supplied_by_port[port] += energy;
    }

    /// The energy stored at the start.
    pub fn initial(&self) -> f64 {
        self.initial
    }

    /// The energy stored at the end.
    pub fn final_energy(&self) -> f64 {
        self.final_energy
    }

    /// `∫ uᵀy dt`.
    pub fn supplied(&self) -> f64 {
        self.supplied
    }

    /// The integral of the dissipated power.
    pub fn dissipated(&self) -> f64 {
        self.dissipated
    }

    /// `Σ |G_i|`, where `G_i` is what the balance misses on cell `i`.
    pub fn defect(&self) -> f64 {
        self.defect
    }

    /// The initial energy plus `∫ max(0, uᵀy) dt`: all the energy that ever entered.
    pub fn reference(&self) -> f64 {
        self.reference
    }

    /// Each port's share of [`supplied`](Self::supplied).
    pub fn supplied_by_port(&self) -> &[f64] {
        &self.supplied_by_port
    }

    /// The energy that each row of the problem's dissipators took.
    pub fn dissipated_by_element(&self) -> &[f64] {
        &self.dissipated_by_element
    }
}
