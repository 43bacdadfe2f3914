//! A quicker way to split the rows of a shallow tree on few features, where moving row numbers costs
//! more than the histograms do. Rows stay in place and carry their node's number, so every pass
//! reads memory in order, 64 rows at a time. It needs AVX-512, and gives the tree that sorting does.

use super::bins::{Bins, Rule};
use super::histogram::{add, by_last_group};
use super::layout::{NARROW_PITCH, WIDE_PITCH};
use super::partition::BinSet;
use crate::error::Result;
use crate::memory::zeroed;
use crate::simd::{Level, level, prefetch};
use std::ops::Range;

const TILE: usize = 256;
const MOST_FEATURES: usize = 16;
/// Its 255 nodes leave one tag over.
const DEEPEST: usize = 7;
/// The tag of a row that is not in the bag.
const IDLE: u8 = u8::MAX;

/// What a round does with one node's rows.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Move {
    tag: u8,
    column: usize,
    /// The left bins, and their least and greatest if they leave no gap.
    set: BinSet,
    between: Option<(u8, u8)>,
    children: [u8; 2],
    built_side: Option<usize>,
}

impl Move {
    pub fn split(node: usize, column: usize, rule: &Rule, left_child: usize, built_side: Option<usize>) -> Self {
        let between = if let Rule::Between { low, high } = *rule { Some((low as u8, high as u8)) } else { None };
        let children = [left_child as u8, left_child as u8 + 1];
        Self { tag: node as u8, column, set: rule.left_bins(), between, children, built_side }
    }

    /// Leaves the node's rows as they are, as its left side.
    pub fn stay(node: usize, built_side: Option<usize>) -> Self {
        let tag = node as u8;
        Self { tag, column: 0, set: [u32::MAX; 8], between: Some((0, u8::MAX)), children: [tag; 2], built_side }
    }
}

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
        Self::CAN_RUN && level() == Level::Avx512 && is_narrow && max_depth <= DEEPEST && bins.rows >= 16 * TILE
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
            if let (Some(side), Some(histogram)) = (each.built_side, histogram) {
                assert!(histogram.len() >= ((self.width - 1) * self.pitch + 256) * lanes);
                slots_of_tag[usize::from(each.children[side])] = histogram.as_mut_ptr();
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
            let count = retag(tags, tile, moves, &mut lefts, &mut chosen);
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

/// Makes the moves in one tile, and lists the rows of the built sides in `chosen`. Returns their number.
fn retag(
    tags: &mut [u8; TILE],
    tile: &[[u8; TILE]],
    moves: &[Move],
    lefts: &mut [usize],
    chosen: &mut [u32; TILE + 16],
) -> usize {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has just been asked, and any that has AVX-512 has POPCNT.
        return unsafe { x86::retag(tags, tile, moves, lefts, chosen) };
    }
    let mut count = 0;
    for (row, tag) in tags.iter_mut().enumerate() {
        let Some(index) = moves.iter().position(|each| each.tag == *tag) else { continue };
        let (each, bin) = (&moves[index], tile[moves[index].column][row]);
        let side = usize::from(each.set[usize::from(bin / 32)] >> (bin % 32) & 1 == 0);
        (*tag, chosen[count]) = (each.children[side], row as u32);
        lefts[index] += 1 - side;
        count += usize::from(each.built_side == Some(side));
    }
    count
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Move, TILE};
    use bytemuck::cast;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[inline(always)]
    fn vectors_of(bytes: [u8; TILE]) -> [__m512i; 4] {
        // SAFETY: any bits are a vector.
        unsafe { transmute(bytes) }
    }

    #[target_feature(enable = "avx512f,avx512bw,popcnt")]
    pub fn retag(
        tags: &mut [u8; TILE],
        tile: &[[u8; TILE]],
        moves: &[Move],
        lefts: &mut [usize],
        chosen: &mut [u32; TILE + 16],
    ) -> usize {
        let splat = |byte: u8| _mm512_set1_epi8(byte as i8);
        let (mut vectors, mut built) = (vectors_of(*tags), [0u64; 4]);
        for (each, lefts) in moves.iter().zip(lefts) {
            let here = vectors.map(|tags| _mm512_cmpeq_epi8_mask(tags, splat(each.tag)));
            let bins = vectors_of(tile[each.column]);
            let left: [u64; 4] = match each.between {
                Some((low, high)) => std::array::from_fn(|i| {
                    _mm512_mask_cmple_epu8_mask(here[i], _mm512_sub_epi8(bins[i], splat(low)), splat(high - low))
                }),
                None => {
                    let [lower, upper] = cast::<_, [__m128i; 2]>(each.set).map(|half| _mm512_broadcast_i32x4(half));
                    let powers = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
                    std::array::from_fn(|i| {
                        let at = _mm512_and_si512(_mm512_srli_epi16::<3>(bins[i]), splat(15));
                        let byte = _mm512_mask_shuffle_epi8(
                            _mm512_shuffle_epi8(lower, at),
                            _mm512_movepi8_mask(bins[i]),
                            upper,
                            at,
                        );
                        _mm512_mask_test_epi8_mask(
                            here[i],
                            byte,
                            _mm512_shuffle_epi8(powers, _mm512_and_si512(bins[i], splat(7))),
                        )
                    })
                }
            };
            for i in 0..4 {
                let right = _mm512_mask_mov_epi8(vectors[i], here[i], splat(each.children[1]));
                vectors[i] = _mm512_mask_mov_epi8(right, left[i], splat(each.children[0]));
                *lefts += left[i].count_ones() as usize;
                built[i] |= each.built_side.map_or(0, |side| if side == 0 { left[i] } else { here[i] ^ left[i] });
            }
        }
        // SAFETY: any bits are bytes.
        *tags = unsafe { transmute::<[__m512i; 4], [u8; TILE]>(vectors) };
        let (mut rows, mut count) = (_mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), 0);
        for mask in cast::<_, [u16; 16]>(built) {
            let out = &mut chosen[count..count + 16];
            // SAFETY: `out` is as long as a vector.
            unsafe { _mm512_storeu_si512(out.as_mut_ptr().cast(), _mm512_maskz_compress_epi32(mask, rows)) };
            (rows, count) = (_mm512_add_epi32(rows, _mm512_set1_epi32(16)), count + mask.count_ones() as usize);
        }
        count
    }
}
