//! Cached factorizations of the shifted pencils of implicit time steps.
