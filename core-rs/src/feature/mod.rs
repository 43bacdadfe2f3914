//! The statistics and transforms behind the feature stages.
//!
//! An operation that meets a value it cannot use mostly returns the row, and the stage words the error.

mod assemble;
mod categories;
mod indices;
mod spelling;

use crate::door::Array;
use serde::Serialize;
use ts_rs::TS;

crate::operations! {
    "feature.findGaps" => assemble::find_gaps(assemble::GapRequest) -> assemble::Gaps,
    "feature.countLabels" => categories::count(categories::CategoryColumn) -> categories::LabelCounts,
    "feature.indexLabels" => categories::index(categories::IndexRequest) -> Encoded,
    "feature.checkIndices" => indices::check(indices::IndexCheck) -> indices::IndexRange,
}

/// Rows in one piece of work on a single column.
const COLUMN_BLOCK: usize = 65_536;

/// A column of doubles made from another.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "EncodedColumn")]
pub struct Encoded {
    values: Array<f64>,
    /// The first row whose value is NaN, which stands for "cannot be encoded".
    first_invalid: Option<usize>,
}

impl Encoded {
    /// `fill` writes the values of each run of rows.
    fn build(
        rows: usize,
        job: &crate::job::Job,
        fill: &(dyn Fn(std::ops::Range<usize>, &mut [f64]) + Sync),
    ) -> crate::error::Result<Self> {
        let mut values = crate::error::zeroed(rows, "a column")?;
        let parts = values.chunks_mut(COLUMN_BLOCK).enumerate().collect();
        let invalid = job.map_items(parts, |(i, out): (usize, &mut [f64])| {
            let start = i * COLUMN_BLOCK;
            fill(start..start + out.len(), out);
            Ok(first_nan(out).map(|at| start + at))
        })?;
        Ok(Self { values: values.into(), first_invalid: invalid.into_iter().flatten().next() })
    }
}

fn first_nan(values: &[f64]) -> Option<usize> {
    let from = crate::data::first_non_finite(values)?;
    values[from..].iter().position(|x| x.is_nan()).map(|at| from + at)
}
