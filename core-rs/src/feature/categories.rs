//! StringIndexer: counting a column's labels, and turning labels into indices.

use super::key_map::{Key, KeyMap};
use super::spelling::Spelling;
use super::{COLUMN_BLOCK, Encoded};
use crate::data::{Column, Values};
use crate::door::{AnySlice, Array};
use crate::error::Result;
use crate::job::Job;
use crate::with_numbers;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use ts_rs::TS;

/// Calls `visit(row, key)` for each of `rows` that is stored plainly and is not null.
#[inline(always)]
fn for_each_key<'a>(column: &Column<'a>, rows: Range<usize>, mut visit: impl FnMut(usize, Key<'a>)) {
    let mut scratch = Vec::new();
    for (chunk, local, first) in column.pieces(rows) {
        let valid = local.clone().zip(first..).filter(|&(i, _)| chunk.is_valid(i));
        match chunk.values {
            Values::Text { offsets, bytes } => {
                for (i, row) in valid {
                    visit(row, Key::of_text(bytes.0, offsets[i] as usize..offsets[i + 1] as usize));
                }
            }
            Values::Numbers(numbers) => {
                let words: &[u64] = match numbers {
                    AnySlice::I64(_) | AnySlice::U64(_) => &bytemuck::cast_slice(numbers.bytes())[local.clone()],
                    _ => bytemuck::cast_slice(column.numbers(first..first + local.len(), &mut scratch)),
                };
                valid.for_each(|(i, row)| visit(row, Key::of_bits(words[i - local.start])));
            }
            _ => {}
        }
    }
}

/// Calls `visit(dictionary, first row, codes)` for each run of dictionary codes. A null's code is `u32::MAX`.
fn for_each_coded(column: &Column, rows: Range<usize>, visit: &mut dyn FnMut(usize, usize, &[u32])) {
    const RUN: usize = 2048;
    let mut widened = [0; RUN];
    for (chunk, local, first) in column.pieces(rows) {
        let Values::Codes { codes, dictionary } = chunk.values else { continue };
        for run in crate::job::blocks(local.clone(), RUN) {
            let out = &mut widened[..run.len()];
            with_numbers!(codes, codes => out.iter_mut().zip(&codes[run.clone()]).for_each(|(to, &code)| *to = code as u32));
            if let Some(bits) = chunk.validity {
                out.iter_mut().zip(run.clone()).filter(|(_, i)| !bits.get(*i)).for_each(|(to, _)| *to = u32::MAX);
            }
            visit(dictionary, first + run.start - local.start, out);
        }
    }
}

#[derive(Deserialize, TS)]
pub struct CategoryColumn<'a> {
    #[serde(borrow)]
    column: Column<'a>,
    spelling: Spelling,
}

#[derive(Serialize, TS)]
pub struct LabelCounts {
    labels: Vec<String>,
    counts: Array<f64>,
}

#[derive(Default)]
struct Tally<'a, 'c> {
    places: KeyMap<'a>,
    counts: Vec<u64>,
    /// Each key, with a column and row that hold it.
    examples: Vec<(Key<'a>, &'c Column<'a>, usize)>,
}

impl<'a, 'c> Tally<'a, 'c> {
    #[inline(always)]
    fn add(&mut self, key: Key<'a>, column: &'c Column<'a>, row: usize, count: u64) {
        match self.places.get(key) {
            Some(place) => self.counts[place as usize] += count,
            None => self.add_new(key, column, row, count),
        }
    }

    #[cold]
    fn add_new(&mut self, key: Key<'a>, column: &'c Column<'a>, row: usize, count: u64) {
        self.places.insert(key, self.counts.len() as u32);
        self.counts.push(count);
        self.examples.push((key, column, row));
    }

    fn of(column: &'c Column<'a>, rows: Range<usize>) -> Self {
        let mut tally = Self::default();
        for_each_key(
            column,
            rows.clone(),
            #[inline(always)]
            |row, key| tally.add(key, column, row, 1),
        );
        let dictionaries = column.dictionaries();
        let mut uses = vec![Vec::new(); dictionaries.len()];
        for_each_coded(column, rows, &mut |dictionary, _, codes| {
            let uses = &mut uses[dictionary];
            uses.resize(dictionaries[dictionary].len(), 0u64);
            for &code in codes {
                if let Some(count) = uses.get_mut(code as usize) {
                    *count += 1;
                }
            }
        });
        for (dictionary, uses) in dictionaries.iter().zip(uses) {
            for_each_key(dictionary, 0..uses.len(), |entry, key| {
                if uses[entry] > 0 {
                    tally.add(key, dictionary, entry, uses[entry]);
                }
            });
        }
        tally
    }
}

/// Nulls and NaNs are left out. The labels come in no stated order.
pub fn count(CategoryColumn { column, spelling }: CategoryColumn, job: &Job) -> Result<LabelCounts> {
    let mut tallies = job.map_rows(column.len(), 8 * COLUMN_BLOCK, |rows| Ok(Tally::of(&column, rows)))?.into_iter();
    let mut all = tallies.next().unwrap_or_default();
    for tally in tallies {
        job.check()?;
        for (&(key, column, row), count) in tally.examples.iter().zip(tally.counts) {
            all.add(key, column, row, count);
        }
    }
    let spelled = all.examples.iter().zip(all.counts);
    let (labels, counts): (_, Vec<_>) =
        spelled.filter_map(|(&(_, column, row), count)| Some((spelling.spell(column, row)?, count as f64))).unzip();
    Ok(LabelCounts { labels, counts: counts.into() })
}

#[derive(Deserialize, TS)]
#[ts(rename = "LabelIndexRequest")]
pub struct IndexRequest<'a> {
    #[serde(borrow)]
    input: CategoryColumn<'a>,
    labels: Column<'a>,
    /// The index of a null or an unseen label: a number, or NaN.
    unknown: f64,
}

struct Indexer<'a> {
    labels: KeyMap<'a>,
    spelling: Spelling,
    unknown: f64,
}

impl Indexer<'_> {
    /// A number is also looked up as the other number types write it, since a JavaScript row has only one.
    #[cold]
    fn by_spelling(&self, column: &Column, row: usize) -> u32 {
        let others = [Spelling::Integer, Spelling::Double, Spelling::Float].into_iter();
        let mut spellings = [self.spelling].into_iter().chain(others.filter(|_| self.spelling != Spelling::Text));
        let find = |label: String| self.labels.get(Key::of_text(label.as_bytes(), 0..label.len()));
        spellings.find_map(|way| find(way.spell(column, row)?)).unwrap_or(u32::MAX)
    }

    fn fill(&self, column: &Column, rows: Range<usize>, out: &mut [f64]) {
        out.fill(self.unknown);
        let mut spelled = KeyMap::default();
        let is_text = self.spelling == Spelling::Text;
        for_each_key(
            column,
            rows.clone(),
            #[inline(always)]
            |row, key| {
                let direct = if is_text { self.labels.get(key) } else { None };
                let index = direct.or_else(|| spelled.get(key)).unwrap_or_else(|| {
                    let index = self.by_spelling(column, row);
                    spelled.insert(key, index);
                    index
                });
                if index != u32::MAX {
                    out[row - rows.start] = f64::from(index);
                }
            },
        );
    }
}

pub fn index(IndexRequest { input, labels, unknown }: IndexRequest, job: &Job) -> Result<Encoded> {
    let CategoryColumn { column, spelling } = input;
    let mut indexer = Indexer { labels: KeyMap::default(), spelling, unknown };
    for_each_key(&labels, 0..labels.len(), |index, key| indexer.labels.insert(key, index as u32));
    let dictionaries = job.map(column.dictionaries().len(), |i| {
        let dictionary = &column.dictionaries()[i];
        let mut indices = vec![0.0; dictionary.len()];
        indexer.fill(dictionary, 0..dictionary.len(), &mut indices);
        Ok(indices)
    })?;
    Encoded::build(column.len(), job, &|rows, out| {
        indexer.fill(&column, rows.clone(), out);
        for_each_coded(&column, rows.clone(), &mut |dictionary, first, codes| {
            let indices = &dictionaries[dictionary];
            for (index, &code) in out[first - rows.start..].iter_mut().zip(codes) {
                *index = indices.get(code as usize).copied().unwrap_or(unknown);
            }
        });
    })
}
