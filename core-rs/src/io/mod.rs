//! File formats.

crate::operations! {}
