//! Survival, isotonic and factorisation-machine regression.

crate::operations! {}
