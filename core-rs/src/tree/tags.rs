//! A quicker way to split the rows of a shallow tree on few features, where moving row numbers costs
//! more than the histograms do. Rows stay in place and carry their node's number, so every pass
//! reads memory in order, a vector of rows at a time. It needs AVX2, and gives the tree that sorting does.

use super::bins::Bins;
use super::histogram::{add, by_last_group};
use super::layout::{NARROW_PITCH, WIDE_PITCH};
use super::retag::{Move, TILE, retag};
use crate::error::Result;
use crate::memory::zeroed;
use crate::simd::{Level, level, prefetch};
use std::ops::Range;

const MOST_FEATURES: usize = 16;
/// Its 255 nodes leave one tag over.
const DEEPEST: usize = 7;
/// The tag of a row that is not in the bag.
const IDLE: u8 = u8::MAX;

/// The rows of one shard, in whole tiles.
pub struct Tags {
    tags: Vec<u8>,
    /// Tile by tile, and within a tile feature by feature.
    tiles: Vec<u8>,
    width: usize,
    pitch: usize,
}

impl Tags {
    /// Lets the other builds drop this code.
    pub const CAN_RUN: bool = cfg!(target_arch = "x86_64");

    pub fn suit(bins: &Bins, max_depth: usize) -> bool {
        let layout = &bins.layout;
        let is_narrow = (1..=MOST_FEATURES).contains(&layout.stride) && layout.entry_features.is_empty();
        Self::CAN_RUN && level() >= Level::Avx2 && is_narrow && max_depth <= DEEPEST && bins.rows >= 16 * TILE
    }

    pub fn new(bins: &Bins, span: Range<usize>) -> Result<Self> {
        let (width, rows) = (bins.layout.stride, span.len().next_multiple_of(TILE));
        let mut tiles = zeroed(rows * width, "the features' bins")?;
        let sources = bins.bytes[span.start * width..span.end * width].chunks(TILE * width);
        for (tile, source) in tiles.chunks_mut(TILE * width).zip(sources) {
            for (column, out) in tile.chunks_mut(TILE).enumerate() {
                out.iter_mut().zip(source.chunks_exact(width)).for_each(|(bin, row)| *bin = row[column]);
            }
        }
        Ok(Self { tags: vec![IDLE; rows], tiles, width, pitch: bins.layout.pitch })
    }

    /// Puts all the rows of `span` at the root, but for the idle ones.
    pub fn reset(&mut self, span: &Range<usize>, idle_rows: &[u32]) {
        self.tags[..span.len()].fill(0);
        idle_rows.iter().for_each(|&row| self.tags[row as usize - span.start] = IDLE);
    }

    pub fn tags(&self) -> &[u8] {
        &self.tags
    }

    /// Retags the rows, and adds those of each built side to its move's histogram. Returns how many went left in each move.
    pub fn sweep(
        &mut self,
        moves: &[Move],
        cells: &[i64],
        lanes: usize,
        histograms: &mut [Option<Vec<i64>>],
    ) -> Vec<usize> {
        let mut lefts = vec![0; moves.len()];
        let mut slots_of_tag = [std::ptr::null_mut(); 256];
        for (each, histogram) in moves.iter().zip(histograms) {
            if let (Some(tag), Some(histogram)) = (each.built_tag(), histogram) {
                assert!(histogram.len() >= ((self.width - 1) * self.pitch + 256) * lanes);
                slots_of_tag[usize::from(tag)] = histogram.as_mut_ptr();
            }
        }
        let add_tile = match (lanes, self.pitch) {
            (1, NARROW_PITCH) => by_last_group!(self.width, add_tile::<1, NARROW_PITCH>),
            (1, _) => by_last_group!(self.width, add_tile::<1, WIDE_PITCH>),
            (_, NARROW_PITCH) => by_last_group!(self.width, add_tile::<2, NARROW_PITCH>),
            _ => by_last_group!(self.width, add_tile::<2, WIDE_PITCH>),
        };
        let tiles = self.tiles.as_chunks::<TILE>().0.chunks(self.width);
        let mut chosen = [0; TILE + 16];
        for ((tags, tile), cells) in
            self.tags.as_chunks_mut::<TILE>().0.iter_mut().zip(tiles).zip(cells.chunks(TILE * lanes))
        {
            let count = retag(tags, tile, moves, &mut lefts, &mut chosen, level());
            // SAFETY: each pointer is null, or a histogram that is borrowed here and has the length asserted above.
            unsafe { add_tile(&chosen[..count], tags, tile, cells, &slots_of_tag) };
        }
        lefts
    }
}

/// # Safety
/// Each of `slots_of_tag` is null, or has room for any byte in the last of `tile`'s columns.
unsafe fn add_tile<const LANES: usize, const PITCH: usize, const LAST: usize>(
    chosen: &[u32],
    tags: &[u8; TILE],
    tile: &[[u8; TILE]],
    cells: &[i64],
    slots_of_tag: &[*mut i64; 256],
) {
    let (cells, (group, last)) = (cells.as_chunks::<LANES>().0, tile.split_at(tile.len() - LAST));
    // The next tile is fetched a line at a time, while this one's additions run.
    let (next_tile, next_cells) = (tile.as_ptr_range().end.cast::<u8>(), cells.as_ptr_range().end.cast::<u8>());
    let last_line = 4 * tile.len() - 1;
    prefetch(tags.as_ptr().wrapping_add(2 * TILE));
    for (i, row) in chosen.iter().map(|&row| row as usize % TILE).enumerate() {
        prefetch(next_tile.wrapping_add(64 * i.min(last_line)));
        prefetch(next_cells.wrapping_add(64 * (i % (32 * LANES))));
        let (cell, mut slots) = (cells[row], slots_of_tag[usize::from(tags[row])].cast::<[i64; LANES]>());
        assert!(!slots.is_null());
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(group) = group.first_chunk::<8>() {
                (0..8).for_each(|column| add(&mut *slots.add(column * PITCH + usize::from(group[column][row])), cell));
                slots = slots.add(8 * PITCH);
            }
            (0..LAST).for_each(|column| add(&mut *slots.add(column * PITCH + usize::from(last[column][row])), cell));
        }
    }
    (chosen.len()..=last_line).for_each(|line| prefetch(next_tile.wrapping_add(64 * line)));
}
