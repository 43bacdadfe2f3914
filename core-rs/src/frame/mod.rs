//! The numeric work behind DataFrame verbs.

crate::operations! {}
