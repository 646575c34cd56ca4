//! Tests of the model through its public interface.

mod auto_q;
mod forms;
mod formula;
mod matrix;
mod signals;
mod standard;
mod stored;
mod structure;
mod support;
mod survey;
