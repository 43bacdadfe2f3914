//! Per-feature contributions to a prediction, and prediction intervals.

crate::operations! {}
