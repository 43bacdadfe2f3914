//! The statistics and transforms behind the feature stages.

mod assemble;

use crate::door::Array;
use serde::Deserialize;
use ts_rs::TS;

crate::operations! {
    "feature.assemble" => assemble::rows_to_keep(assemble::AssembleRequest) -> Option<Array<u32>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum HandleInvalid {
    Error,
    Skip,
    Keep,
}
