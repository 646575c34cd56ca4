//! Why a matrix, system, signal or problem was refused.

/// Why a model was refused. Fields count from 0; messages count from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum ModelError {
    /// A size is beyond one of the [`limits`](crate::limits).
    #[error("too many {what}: {found}, and the limit is {limit}")]
    TooLarge { what: &'static str, found: usize, limit: usize },

    /// The data given for a matrix does not describe one.
    #[error("{reason}")]
    MalformedMatrix { reason: String },

    /// No matrix gives the system a state.
    #[error("the system has no states: its matrices are missing or empty")]
    NoStates,

    /// A matrix does not fit the others.
    #[error("{matrix} is {} x {}, but its shape must be {} x {} {reason}",
        found.0, found.1, expected.0, expected.1)]
    Shape { matrix: &'static str, found: (usize, usize), expected: (usize, usize), reason: String },

    /// A matrix holds NaN or an infinity.
    #[error("{matrix} holds {value} in row {}, column {}; every entry must be finite",
        row + 1, column + 1)]
    NonFiniteEntry { matrix: &'static str, row: usize, column: usize, value: f64 },

    /// J or N is not skew-symmetric.
    #[error("{matrix} is not skew-symmetric: {}", mirrored(*row, *column, *value, *mirror))]
    NotSkew { matrix: &'static str, row: usize, column: usize, value: f64, mirror: f64 },

    /// A matrix of energy or dissipation is not symmetric.
    #[error("{role} {matrix} is not symmetric: {}", mirrored(*row, *column, *value, *mirror))]
    NotSymmetric {
        role: &'static str,
        matrix: &'static str,
        row: usize,
        column: usize,
        value: f64,
        mirror: f64,
    },

    /// A matrix of energy or dissipation has a negative eigenvalue.
    #[error("{role} {matrix} is indefinite, and must be positive semidefinite: {evidence}")]
    Indefinite { role: &'static str, matrix: &'static str, evidence: String },

    /// A state-space system can gain energy without an input.
    #[error(
        "A is not dissipative as stored: {form} is not positive semidefinite ({evidence}). \
             If the system is stable, set Q = \"auto\" to find an energy for it"
    )]
    NotDissipative { form: &'static str, evidence: String },

    /// No energy could be found for a state-space system.
    #[error("Q = \"auto\" cannot find an energy: {reason}")]
    AutoQ { reason: String },

    /// A transfer function stands for no system.
    #[error("the transfer function {reason}")]
    TransferFunction { reason: String },

    /// Parts cannot be joined as asked.
    #[error("{reason}")]
    Coupling { reason: String },

    /// A structure cannot be loaded or read where it was asked to.
    #[error("{reason}")]
    DegreeOfFreedom { reason: String },

    /// A number is outside its range.
    #[error("{name} is {value:?}, but must be {requirement}")]
    Parameter { name: &'static str, value: f64, requirement: &'static str },

    /// A list has the wrong number of entries.
    #[error("{what} has length {found}, but must have length {expected} ({reason})")]
    Length { what: &'static str, found: usize, expected: usize, reason: &'static str },

    /// A row of a table cannot be used.
    #[error("row {} of the table: {reason}", row + 1)]
    Table { row: usize, reason: String },

    /// A formula cannot be read.
    #[error("in the formula at character {}: {reason}", position + 1)]
    Formula { position: usize, reason: String },

    /// A signal was put on a port that does not exist.
    #[error("there is no port {} (counting from 1): the system has {ports} port(s)",
        port.saturating_add(1))]
    UnknownPort { port: usize, ports: usize },

    /// An input gave NaN or an infinity.
    #[error("the input on port {} is {value} at t = {time:?}; it must be finite", port + 1)]
    NonFiniteInput { port: usize, time: f64, value: f64 },

    /// The slope of an input is needed where it has none.
    #[error("the slope of the input on port {} is {slope} at t = {time:?}; it must be finite",
        port + 1)]
    NonFiniteSlope { port: usize, time: f64, slope: f64 },

    /// An input has a pole.
    #[error("the input on port {} grows without bound near t = {time:.6e}; it must stay finite",
        port + 1)]
    UnboundedInput { port: usize, time: f64 },

    /// A structure check needs more memory than there is.
    #[error("there is not enough memory to check that {matrix} is positive semidefinite")]
    OutOfMemory { matrix: &'static str },
}

impl ModelError {
    /// Whether it is only the energy that is at fault.
    pub(crate) fn is_structural(&self) -> bool {
        use ModelError::{AutoQ, Indefinite, NotDissipative, NotSymmetric};
        matches!(
            self,
            Indefinite { .. } | NotDissipative { .. } | NotSymmetric { .. } | AutoQ { .. }
        )
    }

    /// Such an error as the reason why a system has no energy.
    pub(crate) fn as_lack_of_energy(&self) -> String {
        match self {
            Self::AutoQ { reason } => reason.split(';').next().unwrap_or_default().into(),
            Self::NotDissipative { form, .. } => format!(
                "{form} is not positive semidefinite, though Q = \"auto\" may find an energy"
            ),
            Self::Indefinite { role, matrix, .. } => format!("{role} {matrix} is indefinite"),
            other => other.to_string(),
        }
    }

    /// The name of the matrix at fault, such as `"R"`, or of a product, such as `"E^T Q"`.
    pub fn matrix(&self) -> Option<&'static str> {
        match self {
            Self::Shape { matrix, .. }
            | Self::NonFiniteEntry { matrix, .. }
            | Self::NotSkew { matrix, .. }
            | Self::NotSymmetric { matrix, .. }
            | Self::Indefinite { matrix, .. }
            | Self::OutOfMemory { matrix } => Some(matrix),
            Self::NotDissipative { .. } | Self::AutoQ { .. } => Some("A"),
            _ => None,
        }
    }
}

fn mirrored(row: usize, column: usize, value: f64, mirror: f64) -> String {
    let (i, j) = (row + 1, column + 1);
    if i == j {
        format!("its diagonal holds {value:?} in row {i}")
    } else {
        format!("row {i}, column {j} holds {value:?}, and row {j}, column {i} holds {mirror:?}")
    }
}

pub(crate) type Result<T, E = ModelError> = std::result::Result<T, E>;

/// Refuses a parameter that is not finite or for which `holds` is false.
pub(crate) fn require(
    name: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<()> {
    if holds && value.is_finite() {
        Ok(())
    } else {
        Err(ModelError::Parameter { name, value, requirement })
    }
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<()> {
    require(name, value, true, "finite")
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<()> {
    require(name, value, value > 0.0, "positive and finite")
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<()> {
    require(name, value, value >= 0.0, "finite and not negative")
}

pub(crate) fn at_most(what: &'static str, found: usize, limit: usize) -> Result<()> {
    if found <= limit { Ok(()) } else { Err(ModelError::TooLarge { what, found, limit }) }
}

pub(crate) fn has_length(
    what: &'static str,
    found: usize,
    expected: usize,
    reason: &'static str,
) -> Result<()> {
    if found == expected {
        Ok(())
    } else {
        Err(ModelError::Length { what, found, expected, reason })
    }
}
