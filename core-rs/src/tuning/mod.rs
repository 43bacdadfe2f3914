//! Folds and parameter draws.

crate::operations! {}
