//! Scores trees and ensembles of them.

use crate::data::FeatureMatrix;
use crate::door::{Array, Compiled, RowFunction};
use crate::error::{Error, Result, zeroed};
use crate::job::Job;
use crate::tree::forest::Forest;
use serde::Deserialize;
use ts_rs::TS;

crate::operations! {
    "scoring.predict" => predict(ForestRequest) -> Array<f64>,
    "scoring.leaves" => leaves(ForestRequest) -> Array<f64>,
    "scoring.compile" => compile(Forest) -> Compiled,
}

#[derive(Deserialize, TS)]
pub struct ForestRequest<'a> {
    pub forest: Forest,
    #[serde(borrow)]
    pub features: FeatureMatrix<'a>,
}

impl ForestRequest<'_> {
    pub fn check(&self) -> Result<()> {
        if self.features.width() != self.forest.num_features {
            return Err(Error::internal("the features do not have the forest's size"));
        }
        self.forest.check()
    }

    fn fill(&self, width: usize, job: &Job, write: impl Fn(&[f64], &mut [f64]) + Sync) -> Result<Array<f64>> {
        let mut out = zeroed(self.features.rows().saturating_mul(width), "the trees' outputs")?;
        job.fill_rows(&mut out, width, 1024, |rows, out| {
            let mut values = vec![0.0; self.features.width()];
            for (row, out) in rows.zip(out.chunks_mut(width)) {
                self.features.copy_dense(row..row + 1, &mut values);
                write(&values, out);
            }
            Ok(())
        })?;
        Ok(out.into())
    }
}

fn predict(request: ForestRequest, job: &Job) -> Result<Array<f64>> {
    request.check()?;
    request.fill(1, job, |row, out| out[0] = request.forest.predict(row))
}

/// Row by row, the leaf that each tree ends in, counted from the left within its tree.
fn leaves(request: ForestRequest, job: &Job) -> Result<Array<f64>> {
    request.check()?;
    let forest = &request.forest;
    let mut ordinals = Vec::with_capacity(forest.feature.len());
    for tree in 0..forest.num_trees() {
        let mut seen = 0.0;
        for node in forest.nodes(tree) {
            ordinals.push(seen);
            seen += f64::from(u8::from(forest.is_leaf(node)));
        }
    }
    request.fill(forest.num_trees(), job, |row, out| {
        out.iter_mut().enumerate().for_each(|(tree, out)| *out = ordinals[forest.leaf(tree, |feature| row[feature])]);
    })
}

fn compile(forest: Forest, _: &Job) -> Result<Compiled> {
    forest.check()?;
    Ok(Compiled::new(forest))
}

impl RowFunction for Forest {
    fn input_len(&self) -> usize {
        self.num_features
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        output[0] = self.predict(input);
        Ok(())
    }
}
