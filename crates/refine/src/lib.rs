//! Marking strategies and the adaptive loop.
