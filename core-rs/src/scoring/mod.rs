//! Scores trees and ensembles of them.

crate::operations! {}
