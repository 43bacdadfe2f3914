//! Parquet's mix of run lengths and bit packing, in which it stores levels and dictionary codes.

pub enum Run<'a> {
    Repeated(u32, usize),
    Packed(&'a [u32]),
}

pub fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let length = 1 + bytes.iter().take(5).position(|&byte| byte < 0x80)?;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |sum, &byte| sum << 7 | usize::from(byte & 0x7f)))
}

#[inline]
fn unpack(bytes: &[u8], bits: usize, out: &mut [u32]) {
    let mask = (1u64 << bits) - 1;
    for (group, values) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let rest = bytes.get(group * bits..).unwrap_or_default();
        let mut padded = [0; 40];
        let window = rest.first_chunk::<40>().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        for (i, value) in values.iter_mut().enumerate() {
            let word = window[(i * bits / 8) % 32..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
            *value = (word >> (i * bits % 8) & mask) as u32;
        }
    }
}

/// Visits `count` values of `bits` bits each. `None` if the bytes run out, or `visit` says so.
pub fn decode(mut bytes: &[u8], bits: usize, mut count: usize, visit: &mut dyn FnMut(Run) -> Option<()>) -> Option<()> {
    let mut values = [0; 512];
    (bits <= 32).then_some(())?;
    while count > 0 {
        let header = varint(&mut bytes)?;
        let length = count.min(if header & 1 == 0 { header / 2 } else { header / 2 * 8 });
        count -= length;
        if header & 1 == 0 {
            let value =
                bytes.split_off(..bits.div_ceil(8))?.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
            visit(Run::Repeated(value, length))?;
            continue;
        }
        for first in (0..length).step_by(values.len()) {
            let taken = values.len().min(length - first);
            unpack(bytes.get(first / 8 * bits..)?, bits, &mut values[..taken.next_multiple_of(8)]);
            visit(Run::Packed(&values[..taken]))?;
        }
        bytes = bytes.get((length * bits).div_ceil(8)..)?;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_a_packed_run_and_a_repeated_one() {
        // 0 to 7 at three bits each, lowest bit first, and then five sixes.
        let bytes = [0b11, 0b1000_1000, 0b1100_0110, 0b1111_1010, 10, 6];
        let mut all = Vec::new();
        let mut gather = |run: Run| {
            match run {
                Run::Repeated(value, count) => all.extend(std::iter::repeat_n(value, count)),
                Run::Packed(values) => all.extend(values),
            }
            Some(())
        };
        assert_eq!(decode(&bytes, 3, 13, &mut gather), Some(()));
        assert_eq!(all, [0, 1, 2, 3, 4, 5, 6, 7, 6, 6, 6, 6, 6]);
        assert_eq!(decode(&bytes, 3, 14, &mut |_| Some(())), None);
    }
}
