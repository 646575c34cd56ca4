//! Tests of the model through its public interface.

mod arithmetic;
mod auto_q;
mod degrees_of_freedom;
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
