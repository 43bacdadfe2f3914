//! The histogram tree engine behind every tree model.

crate::operations! {}
