//! Tests of the model through its public interface.

mod auto_q;
mod distance;
mod forms;
mod formula;
mod many_signals;
mod matrix;
mod signals;
mod singularities;
mod slopes;
mod standard;
mod stored;
mod structure;
mod support;
mod survey;
