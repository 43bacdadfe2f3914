//! The histogram tree engine behind every tree model.

pub mod forest;

use crate::error::Result;
use crate::job::Job;
use forest::Forest;

crate::operations! {
    "tree.check" => check(Forest) -> (),
}

fn check(forest: Forest, _: &Job) -> Result<()> {
    forest.check()
}
