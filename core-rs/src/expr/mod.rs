//! Evaluates parsed SQL expressions, a column at a time.

crate::operations! {}
