//! A bit for each row of a block. Plain loops over its words compile to each instruction set's widest operations.

/// The rows in a block.
pub const ROWS: usize = 512;

/// Row `64 * k + j` is bit `k` of byte `j`, which is the order that [`transpose`] gives a byte for each row.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Mask(pub [u64; 8]);

// SAFETY: it is 64 bytes of integers, with no padding.
unsafe impl bytemuck::Zeroable for Mask {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Mask {}

macro_rules! bitwise {
    ($($name:ident $method:ident $sign:tt),*) => {$(
        impl std::ops::$name for Mask {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..8 {
                    self.0[i] $sign other.0[i];
                }
                self
            }
        }
    )*};
}

bitwise!(BitAnd bitand &=, BitOr bitor |=, BitXor bitxor ^=);

impl Mask {
    pub const NONE: Self = Self([0; 8]);
    pub const ALL: Self = Self([u64::MAX; 8]);
}

/// Eight masks as a byte for each row.
#[inline(always)]
pub fn bytes_of(masks: &mut [Mask; 8]) -> &mut [u8; ROWS] {
    bytemuck::cast_mut(masks)
}

/// Swaps the upper `S` bits of each run of `2 * S` in one mask with the lower ones in the mask `S` further on.
#[inline(always)]
fn exchange<const S: usize, const N: usize>(masks: &mut [Mask; N]) {
    let lower = u64::MAX / ((1 << S) + 1);
    for run in 0..N / (2 * S) {
        for first in 2 * S * run..2 * S * run + S {
            let (mut a, mut b) = (masks[first], masks[first + S]);
            for i in 0..8 {
                let swapped = (a.0[i] >> S ^ b.0[i]) & lower;
                a.0[i] ^= swapped << S;
                b.0[i] ^= swapped;
            }
            (masks[first], masks[first + S]) = (a, b);
        }
    }
}

/// Turns a byte for each row into a mask for each of its bits, or back.
#[inline(always)]
pub fn transpose(masks: &mut [Mask; 8]) {
    exchange::<4, 8>(masks);
    exchange::<2, 8>(masks);
    exchange::<1, 8>(masks);
}

/// Turns a word for each row, placed by [`word_of_row`], into a mask for each of its bits.
#[inline(always)]
pub fn transpose_words(masks: &mut [Mask; 64]) {
    exchange::<32, 64>(masks);
    exchange::<16, 64>(masks);
    exchange::<8, 64>(masks);
    masks.as_chunks_mut().0.iter_mut().for_each(
        #[inline(always)]
        |eight| transpose(eight),
    );
}

/// The mask and the word in it that belong to a row before [`transpose_words`].
#[inline(always)]
pub const fn word_of_row(row: usize) -> (usize, usize) {
    (row % 8 * 8 + row / 64, row % 64 / 8)
}
