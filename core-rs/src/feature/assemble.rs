//! VectorAssembler's only work: finding the rows that hold a null or NaN.

use super::HandleInvalid;
use crate::data::{Column, first_non_finite};
use crate::door::Array;
use crate::error::Result;
use crate::fail;
use crate::job::Job;
use serde::Deserialize;
use ts_rs::TS;

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct AssembleRequest<'a> {
    #[serde(borrow)]
    columns: Vec<Column<'a>>,
    rows: usize,
    handle_invalid: HandleInvalid,
}

/// `None` when every row stays.
pub fn rows_to_keep(request: AssembleRequest, job: &Job) -> Result<Option<Array<u32>>> {
    let invalid = job.map_rows(request.rows, 32_768, |rows| {
        let (mut scratch, mut invalid) = (Vec::new(), Vec::new());
        for column in request.columns.iter().filter(|_| request.handle_invalid != HandleInvalid::Keep) {
            let values = column.numbers(rows.clone(), &mut scratch);
            if first_non_finite(values).is_some() {
                invalid.extend(rows.clone().zip(values).filter(|(_, x)| x.is_nan()).map(|(row, _)| (row, column)));
            }
        }
        if request.handle_invalid == HandleInvalid::Error
            && let Some(&(row, column)) = invalid.iter().min_by_key(|(row, _)| *row)
        {
            let (name, found) = (&column.name, if column.is_null(row) { "null" } else { "NaN" });
            fail!(
                InvalidValue,
                "column \"{name}\", row {row} is {found}. Fill it with Imputer or fillna(), or set handleInvalid to \"skip\" or \"keep\"."
            );
        }
        Ok(invalid.into_iter().map(|(row, _)| row).collect::<Vec<_>>())
    })?;
    if invalid.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    let mut stays = vec![true; request.rows];
    invalid.iter().flatten().for_each(|&row| stays[row] = false);
    Ok(Some((0..request.rows as u32).filter(|&row| stays[row as usize]).collect()))
}
