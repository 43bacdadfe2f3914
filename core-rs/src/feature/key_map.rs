//! A hash table for a column's values. Numbers and short texts are packed into words, which spares comparing bytes.

use rustc_hash::FxHashMap;
use std::ops::Range;

const WORDS: usize = 3;
const PACKED_BYTES: usize = 8 * WORDS;

/// For each length, the bits of each word that text of that length fills.
const MASKS: [[u64; WORDS]; PACKED_BYTES] = {
    let (mut masks, mut length) = ([[0; WORDS]; PACKED_BYTES], 1);
    while length < PACKED_BYTES {
        masks[length] = masks[length - 1];
        masks[length][(length - 1) / 8] |= 0xff << ((length - 1) % 8 * 8);
        length += 1;
    }
    masks
};

/// What tells one value of a column from another.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    Words([u64; WORDS]),
    Bytes(&'a [u8]),
}

impl<'a> Key<'a> {
    #[inline(always)]
    pub fn of_bits(bits: u64) -> Self {
        Self::Words([bits, 0, 0])
    }

    /// Reads past the text's end where `bytes` goes on, which is faster than stopping. The last byte holds the length.
    #[inline(always)]
    pub fn of_text(bytes: &'a [u8], range: Range<usize>) -> Self {
        let text = &bytes[range.clone()];
        let Some(mask) = MASKS.get(text.len()) else { return Self::Bytes(text) };
        let pack = |window: &[u8; PACKED_BYTES]| {
            let word = |i: usize| u64::from_le_bytes(window.as_chunks().0[i]) & mask[i];
            Self::Words([word(0), word(1), word(2) | (text.len() as u64) << 56])
        };
        match bytes[range.start..].first_chunk() {
            Some(window) => pack(window),
            None => pack(&padded(text)),
        }
    }
}

#[cold]
fn padded(text: &[u8]) -> [u8; PACKED_BYTES] {
    let mut window = [0; PACKED_BYTES];
    window[..text.len()].copy_from_slice(text);
    window
}

#[derive(Clone, Copy, Default)]
struct Slot {
    words: [u64; WORDS],
    number: Option<u32>,
}

/// A number for each key.
pub struct KeyMap<'a> {
    /// Open addressing over a power of two, of which at least half is empty.
    slots: Vec<Slot>,
    used: usize,
    texts: FxHashMap<&'a [u8], u32>,
}

impl Default for KeyMap<'_> {
    fn default() -> Self {
        Self { slots: vec![Slot::default(); 64], used: 0, texts: FxHashMap::default() }
    }
}

impl<'a> KeyMap<'a> {
    /// The slot that holds these words, or else the empty one where they belong.
    #[inline(always)]
    fn place(&self, [a, b, c]: [u64; WORDS]) -> usize {
        const ODD: [u64; WORDS] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
        let mixed = a ^ b.wrapping_mul(ODD[1]).rotate_left(21) ^ c.wrapping_mul(ODD[2]).rotate_left(42);
        let spread = (mixed ^ mixed >> 32).wrapping_mul(ODD[0]);
        let mut at = ((spread ^ spread >> 32).wrapping_mul(ODD[1]) >> 32) as usize;
        loop {
            at &= self.slots.len() - 1;
            let Slot { words, number } = &self.slots[at];
            if (words[0] ^ a) | (words[1] ^ b) | (words[2] ^ c) == 0 || number.is_none() {
                return at;
            }
            at += 1;
        }
    }

    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<u32> {
        match key {
            Key::Words(words) => self.slots[self.place(words)].number,
            Key::Bytes(text) => self.texts.get(text).copied(),
        }
    }

    #[cold]
    pub fn insert(&mut self, key: Key<'a>, number: u32) {
        let words = match key {
            Key::Words(words) => words,
            Key::Bytes(text) => {
                self.texts.insert(text, number);
                return;
            }
        };
        // While the table fits in cache, a collision costs more than the room that avoids it.
        let room = if self.slots.len() < 8192 { 16 } else { 2 };
        if room * self.used >= self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot.number.is_some()) {
                let at = self.place(slot.words);
                self.slots[at] = slot;
            }
        }
        let at = self.place(words);
        (self.slots[at], self.used) = (Slot { words, number: Some(number) }, self.used + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_of_every_length_are_told_apart_whatever_follows_them() {
        let (zeros, noisy) = ([0; 40], [[0; 40], [7; 40]].concat());
        let mut map = KeyMap::default();
        (0..=40).for_each(|length| map.insert(Key::of_text(&zeros, 40 - length..40), length as u32));
        assert!((0..=40).all(|length| map.get(Key::of_text(&noisy, 40 - length..40)) == Some(length as u32)));
        assert!((1..=40).all(|length| map.get(Key::of_text(&noisy, 41 - length..41)).is_none()));
    }
}
