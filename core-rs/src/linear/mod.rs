//! Linear and generalised linear models.

crate::operations! {}
