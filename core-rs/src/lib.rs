//! The numeric core of arrowfit. It knows no JavaScript: both bindings reach it through [`door`].

pub mod data;
pub mod door;
pub mod error;
pub mod explain;
pub mod expr;
pub mod feature;
pub mod frame;
pub mod io;
pub mod job;
pub mod linear;
pub mod memory;
pub mod metrics;
pub mod optim;
pub mod random;
pub mod regression;
pub mod scoring;
pub mod simd;
pub mod tree;
pub mod tuning;
