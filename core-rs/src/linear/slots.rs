//! The slots that a one-hot block's rows set.

use crate::data::{OneHot, Values};
use crate::door::AnySlice;
use crate::simd::vectorised;
use std::ops::Range;

/// Begins `slots` with `first` plus [`OneHot::slot`] of each row's code, in forms that vectorise.
pub fn find_slots(block: &OneHot, rows: Range<usize>, first: u32, slots: &mut [u32], scratch: &mut Vec<f64>) {
    let last = block.categories.min(block.width) as u32;
    for (chunk, local, start) in block.codes.pieces(rows.clone()) {
        let slots = &mut slots[start - rows.start..][..local.len()];
        match (chunk.values, chunk.validity) {
            // StringIndexer's usual output, which need not pass through doubles.
            (Values::Numbers(AnySlice::U8(codes)), None) => from_integers(&codes[local], first, last, slots),
            (Values::Numbers(AnySlice::U16(codes)), None) => from_integers(&codes[local], first, last, slots),
            _ => from_doubles(block.codes.numbers(start..start + local.len(), scratch), first, last.into(), slots),
        }
    }
}

fn from_integers<T: Copy + Into<u32>>(codes: &[T], first: u32, last: u32, slots: &mut [u32]) {
    vectorised(
        #[inline(always)]
        move || slots.iter_mut().zip(codes).for_each(|(slot, &code)| *slot = first + last.min(code.into())),
    );
}

fn from_doubles(codes: &[f64], first: u32, last: f64, slots: &mut [u32]) {
    /// Adding it leaves a whole number in the low bits.
    const SHIFT: f64 = (1u64 << 52) as f64;
    vectorised(
        #[inline(always)]
        move || {
            for (slot, &code) in slots.iter_mut().zip(codes) {
                let code = if code >= 0.0 && code < last { code } else { last };
                let nearest = code + SHIFT;
                *slot = first + nearest.to_bits() as u32 - u32::from(nearest - SHIFT > code);
            }
        },
    );
}
