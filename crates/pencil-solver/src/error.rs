/// Why a pencil cannot be set up or factored.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PencilError {
    /// `E` and `A` are not square matrices of one size.
    #[error("E is {} x {} and A is {} x {}, but both must be square and alike", e.0, e.1, a.0, a.1)]
    #[non_exhaustive]
    Shape {
        /// Rows and columns of `E`.
        e: (usize, usize),
        /// Rows and columns of `A`.
        a: (usize, usize),
    },
    /// The equations do not determine the state.
    #[error(
        "the pencil E - hA is singular (at h = {step:e}): the equations do not determine every state"
    )]
    #[non_exhaustive]
    Singular {
        /// The step size at which the factorization failed.
        step: f64,
    },
    /// The matrix or its factors have more entries than 32 bits count.
    #[error("the factors of E - hA would have more than 4 billion entries")]
    TooLarge,
    /// The factors do not fit in the [limit that was set](crate::Pencil::set_memory_limit).
    #[error(
        "the factors of E - hA would take {} MiB, but the memory limit leaves them {} MiB",
        needed.div_ceil(MIB),
        limit / MIB
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes they need.
        needed: usize,
        /// The bytes allowed.
        limit: usize,
    },
    /// The factors do not fit in the machine, or in what it allows this process.
    #[error(
        "the model is too large for this machine: the factors of E - hA would take {} MiB of \
         memory, but {} available",
        needed.div_ceil(MIB),
        available.map_or("that is not".into(), |bytes| format!("only {} MiB are", bytes / MIB))
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes they need.
        needed: usize,
        /// The bytes that were to be had, if that is known.
        available: Option<usize>,
    },
}

const MIB: usize = 1 << 20;

impl PencilError {
    /// [`Singular`](Self::Singular), for a caller that has found so without factoring.
    pub fn singular(step: f64) -> Self {
        Self::Singular { step }
    }

    /// Whether the cause is the size of the factors, which says nothing about the equations.
    pub fn is_about_size(&self) -> bool {
        matches!(self, Self::TooLarge | Self::MemoryLimit { .. } | Self::OutOfMemory { .. })
    }
}
