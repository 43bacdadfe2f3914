//! Decodes the commonest of Parquet's pages on all threads. The addon alone has this: `ts/io/parquet`
//! reads the footer and the page headers, and falls back on hyparquet for whatever is declined here.

pub mod codec;
mod hybrid;

use crate::data::ValidityBuilder;
use crate::door::{Array, Slice};
use crate::error::Result;
use crate::job::Job;
use crate::memory::reserved;
use codec::{PageCodec, Unpacker};
use hybrid::Run;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

#[derive(Clone, Copy, PartialEq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum PageKind {
    Dictionary,
    Plain,
    Codes,
}

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct ParquetPage {
    kind: PageKind,
    start: usize,
    end: usize,
    unpacked_size: usize,
    is_packed: bool,
    /// Of values and nulls together.
    count: usize,
    /// In a page of version 2, the sizes of the repetition and definition levels, which are never packed.
    level_sizes: Option<(usize, usize)>,
}

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct ParquetChunk<'a> {
    #[serde(borrow)]
    bytes: Slice<'a, u8>,
    pages: Vec<ParquetPage>,
    codec: PageCodec,
    /// The bytes in a value, or 0 where each has its length before it.
    width: usize,
    max_definition: u8,
    max_repetition: u8,
    /// A column outside any list or struct gets a place for each null, and a bitmap in place of levels.
    is_flat: bool,
}

#[derive(Serialize, TS)]
pub struct ParquetLeaf {
    /// The values' bytes, if they have one width.
    words: Array<u64>,
    text: Array<u8>,
    offsets: Array<i32>,
    definitions: Array<u8>,
    repetitions: Array<u8>,
    validity: Option<Array<u8>>,
}

#[derive(Default)]
struct Decoded {
    width: usize,
    words: Vec<u64>,
    text: Vec<u8>,
    offsets: Vec<i32>,
    count: usize,
}

/// A short text is copied as this many bytes, which takes no loop.
const SHORT_TEXT: usize = 16;

impl Decoded {
    fn new(width: usize, capacity: usize) -> Option<Self> {
        let words = reserved(capacity.checked_mul(width)?.div_ceil(8))?;
        let mut offsets = reserved(if width == 0 { capacity + 1 } else { 0 })?;
        offsets.extend((width == 0).then_some(0));
        Some(Self { width, words, offsets, ..Self::default() })
    }

    fn room(&mut self, count: usize) -> Option<&mut [u8]> {
        let start = self.count * self.width;
        self.count += count;
        self.words.resize((self.count * self.width).div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut self.words).get_mut(start..self.count * self.width)
    }

    #[inline]
    fn push_text(&mut self, text: &[u8]) -> Option<()> {
        self.text.try_reserve(text.len()).ok()?;
        self.text.extend_from_slice(text);
        self.count += 1;
        self.offsets.push(i32::try_from(self.text.len()).ok()?);
        Some(())
    }

    fn push_coded_texts(&mut self, dictionary: &Self, codes: &[u32]) -> Option<()> {
        let place =
            |code: u32| (dictionary.offsets[code as usize] as usize, dictionary.offsets[code as usize + 1] as usize);
        let (mut at, mut total) = (self.text.len(), self.text.len());
        self.offsets.extend(codes.iter().map(|&code| {
            let (start, end) = place(code);
            total += end - start;
            total as i32
        }));
        i32::try_from(total).ok()?;
        self.text.try_reserve(total - at + SHORT_TEXT).ok()?;
        self.text.resize(total + SHORT_TEXT, 0);
        let (from, out) = (dictionary.text.as_slice(), self.text.as_mut_slice());
        for &code in codes {
            let (start, end) = place(code);
            match from[start..].first_chunk::<SHORT_TEXT>() {
                Some(short) if end - start <= SHORT_TEXT => *out[at..].first_chunk_mut()? = *short,
                _ => out[at..at + end - start].copy_from_slice(&from[start..end]),
            }
            at += end - start;
        }
        self.text.truncate(total);
        self.count += codes.len();
        Some(())
    }

    fn push_plain(&mut self, mut bytes: &[u8], count: usize) -> Option<()> {
        if self.width > 0 {
            let values = bytes.get(..count * self.width)?;
            return self.room(count).map(|room| room.copy_from_slice(values));
        }
        for _ in 0..count {
            let (length, rest) = bytes.split_first_chunk()?;
            let length = u32::from_le_bytes(*length) as usize;
            bytes = rest.get(length..)?;
            self.push_text(&rest[..length])?;
        }
        Some(())
    }

    fn push_codes(&mut self, dictionary: &Self, codes: &[u32]) -> Option<()> {
        fn gather<const WIDTH: usize>(from: &[u8], codes: &[u32], out: &mut [u8]) {
            let from = from.as_chunks::<WIDTH>().0;
            out.as_chunks_mut().0.iter_mut().zip(codes).for_each(|(value, &code)| *value = from[code as usize]);
        }
        ((codes.iter().fold(0, |most, &code| code.max(most)) as usize) < dictionary.count).then_some(())?;
        let from: &[u8] = bytemuck::cast_slice(&dictionary.words);
        match self.width {
            0 => self.push_coded_texts(dictionary, codes)?,
            4 => gather::<4>(from, codes, self.room(codes.len())?),
            8 => gather::<8>(from, codes, self.room(codes.len())?),
            width => {
                for (value, &code) in self.room(codes.len())?.chunks_mut(width).zip(codes) {
                    value.copy_from_slice(&from[code as usize * width..][..width]);
                }
            }
        }
        Some(())
    }

    /// Moves the values apart, last first, to leave a place for each null.
    fn spread(&mut self, definitions: &[u8]) -> Option<Array<u8>> {
        let mut validity = ValidityBuilder::new(definitions.len());
        self.words.resize((definitions.len() * self.width).div_ceil(8), 0);
        self.offsets.resize(if self.width == 0 { definitions.len() + 1 } else { 0 }, 0);
        let (bytes, width, mut left) = (bytemuck::cast_slice_mut::<_, u8>(&mut self.words), self.width, self.count);
        let mut end = definitions.len();
        while left < end {
            let start = memchr::memrchr(0, &definitions[..end]).map_or(0, |null| null + 1);
            let first = left - (end - start);
            if width == 0 {
                self.offsets.copy_within(first..=left, start);
            }
            bytes.copy_within(first * width..left * width, start * width);
            bytes[(start - 1) * width..start * width].fill(0);
            validity.set_null(start - 1);
            (left, end) = (first, start - 1);
        }
        validity.finish()
    }
}

/// The levels read so far. None are stored while all are the highest.
struct Levels {
    highest: u8,
    stored: Vec<u8>,
    count: usize,
}

impl Levels {
    /// Takes one page's levels off `bytes`, and says how many are the highest.
    fn read(&mut self, bytes: &mut &[u8], size: Option<usize>, count: usize) -> Option<usize> {
        let size = match size {
            None if self.highest > 0 => u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?) as usize,
            _ => size.unwrap_or(0),
        };
        let encoded = bytes.split_off(..size)?;
        let (highest, mut full) = (self.highest, 0);
        if highest == 0 {
            return Some(count);
        }
        hybrid::decode(encoded, highest.ilog2() as usize + 1, count, &mut |run| {
            let before = self.count;
            match run {
                Run::Repeated(level, count) => {
                    self.count += count;
                    full += if level == u32::from(highest) { count } else { 0 };
                    if level != u32::from(highest) {
                        self.stored.resize(before, highest);
                        self.stored.resize(self.count, u8::try_from(level).ok().filter(|&level| level < highest)?);
                    }
                }
                Run::Packed(levels) => {
                    self.count += levels.len();
                    full += levels.iter().filter(|&&level| level == u32::from(highest)).count();
                    self.stored.resize(before, highest);
                    self.stored.extend(levels.iter().map(|&level| level as u8));
                }
            }
            Some(())
        })?;
        Some(full)
    }

    fn finish(mut self) -> Vec<u8> {
        self.stored.resize(self.count, self.highest);
        self.stored
    }
}

impl ParquetChunk<'_> {
    fn count(&self) -> usize {
        self.pages.iter().filter(|page| page.kind != PageKind::Dictionary).map(|page| page.count).sum()
    }
}

fn decode_chunk(chunk: &ParquetChunk, mut values: Decoded, job: &Job) -> Option<ParquetLeaf> {
    let (total, mut dictionary) = (chunk.count(), Decoded::default());
    let [mut repetitions, mut definitions] =
        [chunk.max_repetition, chunk.max_definition].map(|highest| Levels { highest, stored: Vec::new(), count: 0 });
    let (mut unpacker, mut scratch) = (Unpacker::new(chunk.codec), Vec::new());
    for page in &chunk.pages {
        job.check().ok()?;
        let mut bytes = chunk.bytes.get(page.start..page.end)?;
        if page.is_packed && chunk.codec != PageCodec::Uncompressed {
            let levels = bytes.split_off(..page.level_sizes.map_or(0, |(first, second)| first + second))?;
            if scratch.len() < page.unpacked_size {
                scratch = bytemuck::try_zeroed_vec(page.unpacked_size).ok()?;
            }
            let (head, rest) = scratch[..page.unpacked_size].split_at_mut_checked(levels.len())?;
            head.copy_from_slice(levels);
            unpacker.unpack(bytes, rest)?;
            bytes = &scratch[..page.unpacked_size];
        }
        if page.kind == PageKind::Dictionary {
            dictionary = Decoded::new(chunk.width, page.count)?;
            dictionary.push_plain(bytes, page.count)?;
            continue;
        }
        repetitions.read(&mut bytes, page.level_sizes.map(|sizes| sizes.0), page.count)?;
        let present = definitions.read(&mut bytes, page.level_sizes.map(|sizes| sizes.1), page.count)?;
        if page.kind == PageKind::Plain || present == 0 {
            values.push_plain(bytes, present)?;
            continue;
        }
        let (&bits, codes) = bytes.split_first()?;
        hybrid::decode(codes, bits.into(), present, &mut |run| match run {
            Run::Packed(codes) => values.push_codes(&dictionary, codes),
            Run::Repeated(code, count) => {
                let codes = [code; 64];
                crate::job::blocks(0..count, 64)
                    .try_for_each(|part| values.push_codes(&dictionary, &codes[..part.len()]))
            }
        })?;
    }
    let definitions = if chunk.is_flat && values.count == total { Vec::new() } else { definitions.finish() };
    let validity = (chunk.is_flat && values.count < total).then(|| values.spread(&definitions)).flatten();
    Some(ParquetLeaf {
        words: values.words.into(),
        text: values.text.into(),
        offsets: values.offsets.into(),
        definitions: if chunk.is_flat { Vec::new() } else { definitions }.into(),
        repetitions: repetitions.finish().into(),
        validity,
    })
}

/// A chunk that is damaged, or unusual, gives `None`.
pub fn decode(chunks: Vec<ParquetChunk>, job: &Job) -> Result<Vec<Option<ParquetLeaf>>> {
    let outputs = chunks.iter().map(|chunk| (chunk, Decoded::new(chunk.width, chunk.count()))).collect();
    job.map_items(outputs, |(chunk, values)| Ok(values.and_then(|values| decode_chunk(chunk, values, job))))
}
