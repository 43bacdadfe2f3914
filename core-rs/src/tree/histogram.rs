//! Adds rows' cells to the slots of their bins. A histogram is `layout.slots` cells.

use super::bins::Bins;
use super::layout::{NARROW_PITCH, WIDE_PITCH};
use super::shard::Shard;
use crate::error::Result;
use crate::job::Job;

/// Rows are taken this many at a time, so that they stay in the second cache while each tile of features passes over them.
const CHUNK_ROWS: usize = 2048;
/// The part of a histogram that one pass fills, sized for the first cache.
const TILE_BYTES: usize = 34 << 10;
const PREFETCH_ROWS: usize = 16;

/// Some rows of one node, from any shards, with their cells in the same order.
#[derive(Default)]
pub struct Gathered {
    pub rows: Vec<u32>,
    pub cells: Vec<i64>,
}

impl Gathered {
    /// Hands `visit` all the rows, a chunk at a time. The last chunk stays here.
    pub fn for_each_chunk<'a>(
        &mut self,
        pieces: &mut dyn Iterator<Item = (&'a Shard, &'a [u32])>,
        lanes: usize,
        job: &Job,
        visit: &mut dyn FnMut(&Self),
    ) -> Result<()> {
        self.clear();
        for (shard, rows) in pieces {
            for rows in rows.chunks(CHUNK_ROWS) {
                if self.rows.len() >= CHUNK_ROWS {
                    job.check()?;
                    visit(self);
                    self.clear();
                }
                self.rows.extend_from_slice(rows);
                shard.gather(rows, lanes, &mut self.cells);
            }
        }
        visit(self);
        Ok(())
    }

    fn clear(&mut self) {
        self.rows.clear();
        self.cells.clear();
    }
}

#[inline(always)]
fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint, and reads nothing at any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _address, options(nostack, readonly, preserves_flags));
    }
}

#[inline(always)]
fn add<const LANES: usize>(slot: &mut [i64; LANES], cell: [i64; LANES]) {
    *slot = std::array::from_fn(|lane| slot[lane].wrapping_add(cell[lane]));
}

/// Adds the rows to every feature.
pub fn add_rows(bins: &Bins, chunk: &Gathered, lanes: usize, histogram: &mut [i64]) {
    match (lanes, bins.layout.pitch) {
        (1, NARROW_PITCH) => add_bytes::<1, NARROW_PITCH>(bins, chunk, histogram),
        (1, _) => add_bytes::<1, WIDE_PITCH>(bins, chunk, histogram),
        (_, NARROW_PITCH) => add_bytes::<2, NARROW_PITCH>(bins, chunk, histogram),
        _ => add_bytes::<2, WIDE_PITCH>(bins, chunk, histogram),
    }
    match lanes {
        1 => add_entries::<1>(bins, chunk, histogram, |_| {}),
        _ => add_entries::<2>(bins, chunk, histogram, |_| {}),
    }
}

/// Adds the rows to the byte features of `columns`, and to all the others. Appends to `touched` each entry's slot that was empty.
pub fn add_rows_to_some(
    bins: &Bins,
    chunk: &Gathered,
    lanes: usize,
    columns: &[u32],
    histogram: &mut [i64],
    touched: &mut Vec<u64>,
) {
    let touch = |slot: u32| touched.push(slot.into());
    if lanes == 1 {
        add_columns::<1>(bins, chunk, columns, histogram);
        add_entries::<1>(bins, chunk, histogram, touch);
    } else {
        add_columns::<2>(bins, chunk, columns, histogram);
        add_entries::<2>(bins, chunk, histogram, touch);
    }
}

fn add_bytes<const LANES: usize, const PITCH: usize>(bins: &Bins, chunk: &Gathered, histogram: &mut [i64]) {
    let (slots, cells) = (histogram.as_chunks_mut::<LANES>().0, chunk.cells.as_chunks::<LANES>().0);
    let (width, stride, rows) = (bins.layout.byte_features.len(), bins.layout.stride, &chunk.rows);
    assert!(width == 0 || slots.len() >= (width - 1) * PITCH + 256);
    let tile = TILE_BYTES / (PITCH * LANES * size_of::<i64>()) / 8 * 8;
    for first in (0..width).step_by(tile) {
        let (count, slots) = (tile.min(width - first), slots[first * PITCH..].as_mut_ptr());
        for (i, (&row, &cell)) in rows.iter().zip(cells).enumerate() {
            if let Some(&ahead) = rows.get(i + PREFETCH_ROWS) {
                let start = bins.bytes.as_ptr().wrapping_add(ahead as usize * stride + first);
                prefetch(start);
                if count > 64 {
                    prefetch(start.wrapping_add(64));
                }
                prefetch(start.wrapping_add(count - 1));
            }
            let bytes = &bins.bytes[row as usize * stride + first..][..count];
            let mut done = 0;
            let mut add_next = |features: usize| {
                for column in done..done + features {
                    // SAFETY: the calls below take `count` columns in all, and the assertion above
                    // leaves room for whatever byte the last feature holds.
                    unsafe { add(&mut *slots.add(column * PITCH + usize::from(*bytes.get_unchecked(column))), cell) };
                }
                done += features;
            };
            (0..count / 8).for_each(|_| add_next(8));
            if count & 4 != 0 {
                add_next(4);
            }
            if count & 2 != 0 {
                add_next(2);
            }
            if count & 1 != 0 {
                add_next(1);
            }
        }
    }
}

fn add_columns<const LANES: usize>(bins: &Bins, chunk: &Gathered, columns: &[u32], histogram: &mut [i64]) {
    let (slots, cells) = (histogram.as_chunks_mut::<LANES>().0, chunk.cells.as_chunks::<LANES>().0);
    let (stride, pitch) = (bins.layout.stride, bins.layout.pitch);
    for (i, (&row, &cell)) in chunk.rows.iter().zip(cells).enumerate() {
        if let Some(&ahead) = chunk.rows.get(i + PREFETCH_ROWS) {
            let start = bins.bytes.as_ptr().wrapping_add(ahead as usize * stride);
            prefetch(start);
            prefetch(start.wrapping_add(stride.saturating_sub(1)));
        }
        let bytes = bins.row_bytes(row);
        for column in columns.iter().map(|&column| column as usize) {
            add(&mut slots[column * pitch + usize::from(bytes[column])], cell);
        }
    }
}

#[inline(always)]
fn add_entries<const LANES: usize>(bins: &Bins, chunk: &Gathered, histogram: &mut [i64], mut touch: impl FnMut(u32)) {
    if bins.layout.entry_features.is_empty() {
        return;
    }
    let (slots, cells) = (histogram.as_chunks_mut::<LANES>().0, chunk.cells.as_chunks::<LANES>().0);
    for (&row, &cell) in chunk.rows.iter().zip(cells) {
        for &entry in bins.row_entries(row) {
            let slot = &mut slots[entry as usize];
            if slot[0] == 0 {
                touch(entry);
            }
            add(slot, cell);
        }
    }
}

/// The plain builder that tests hold the others against.
#[cfg(test)]
pub fn plain_histogram(bins: &Bins, chunk: &Gathered, lanes: usize) -> Vec<i64> {
    let layout = &bins.layout;
    let mut histogram = vec![0; layout.slots * lanes];
    for (&row, cell) in chunk.rows.iter().zip(chunk.cells.chunks(lanes)) {
        let features = layout.byte_features.iter().map(|&feature| layout.features[feature as usize]);
        let bytes =
            features.map(|feature| feature.first_slot + u32::from(bins.row_bytes(row)[feature.column as usize]));
        let entries = if layout.entry_features.is_empty() { &[] } else { bins.row_entries(row) };
        for slot in bytes.chain(entries.iter().copied()) {
            (0..lanes).for_each(|lane| histogram[slot as usize * lanes + lane] += cell[lane]);
        }
    }
    histogram
}
