//! A binary search of eight values at once, over thresholds that stay in registers.

use super::mask::ROWS;
use super::thresholds::prefetch;
use crate::simd::Level;
use std::arch::x86_64::*;

/// Thresholds as a complete tree: node 1 is the root, and node `i` has children `2i` and `2i + 1`.
/// One is made only where the processor has AVX-512.
pub struct SearchTree {
    nodes: [f64; 32],
}

impl SearchTree {
    pub fn new(sorted: &[f64], level: Level) -> Option<Self> {
        let threshold = |node: usize| {
            let depth = node.max(1).ilog2();
            let rank = ((2 * node.max(1) + 1) << (4 - depth)) - 33;
            sorted.get(rank).copied().unwrap_or(f64::INFINITY)
        };
        (level == Level::Avx512 && sorted.len() < 32).then(|| Self { nodes: std::array::from_fn(threshold) })
    }

    /// Counts the thresholds below each value, which is none for NaN. Returns whether there is a NaN.
    pub fn count_below(&self, values: &[f64; ROWS], upcoming: *const f64, counts: &mut [u8; ROWS]) -> bool {
        // SAFETY: `new` has seen that the processor has these features.
        unsafe { self.search(values, upcoming, counts) }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
    fn search(&self, values: &[f64; ROWS], upcoming: *const f64, counts: &mut [u8; ROWS]) -> bool {
        let vector = |eight: [f64; 8]| {
            // SAFETY: both types are eight doubles.
            unsafe { std::mem::transmute::<[f64; 8], __m512d>(eight) }
        };
        let [top, fourth, fifth_left, fifth_right] = bytemuck::cast::<_, [[f64; 8]; 4]>(self.nodes).map(vector);
        let [root, left, right] = [1, 2, 3].map(|node| _mm512_set1_pd(self.nodes[node]));
        let [one, four, six] = [1, 4, 6].map(|number| _mm512_set1_epi64(number));
        let mut all_ordered = 0xff;
        let eights = counts.as_chunks_mut::<8>().0.iter_mut().zip(values.as_chunks::<8>().0);
        for (line, (counts, &values)) in eights.enumerate() {
            prefetch(upcoming.wrapping_add(8 * line));
            let values = vector(values);
            let above = |thresholds| _mm512_cmp_pd_mask::<_CMP_GT_OQ>(values, thresholds);
            let child = |nodes, thresholds| {
                let left = _mm512_add_epi64(nodes, nodes);
                _mm512_mask_add_epi64(left, above(thresholds), left, one)
            };
            all_ordered &= _mm512_cmp_pd_mask::<_CMP_ORD_Q>(values, values);
            let upper = above(root);
            let nodes = _mm512_mask_blend_epi64(upper, four, six);
            let nodes = _mm512_mask_add_epi64(nodes, above(_mm512_mask_blend_pd(upper, left, right)), nodes, one);
            // A permute reads only the low bits of its index, which are the node's place in its register.
            let nodes = child(nodes, _mm512_permutexvar_pd(nodes, top));
            let nodes = child(nodes, _mm512_permutexvar_pd(nodes, fourth));
            let leaves = child(nodes, _mm512_permutex2var_pd(fifth_left, nodes, fifth_right));
            *counts = (_mm_cvtsi128_si64(_mm512_cvtepi64_epi8(leaves)) & 0x1f1f_1f1f_1f1f_1f1f).to_le_bytes();
        }
        all_ordered != 0xff
    }
}
