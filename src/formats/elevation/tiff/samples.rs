//! From the decompressed bytes of a strip or tile to numbers: byte order, predictors and sample formats.

use super::codec::damaged;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

/// How an image's samples are stored.
#[derive(Clone, Copy)]
pub(super) struct SampleFormat {
    pub bits: usize,
    kind: Kind,
    predictor: Predictor,
    is_big_endian: bool,
}

impl SampleFormat {
    /// From the values of the tags.
    pub fn new(bits: u16, format: u16, predictor: u16, is_big_endian: bool) -> Result<Self, String> {
        let kind = match (format, bits) {
            (1 | 4, 1..=32 | 64) if bits != 24 => Kind::Unsigned,
            (2, 8 | 16 | 32 | 64) => Kind::Signed,
            (3, 16 | 32 | 64) => Kind::Float,
            _ => return Err(damaged(format!("samples of {bits} bits in format {format} are not read"))),
        };
        let predictor = match (predictor, bits) {
            (1, _) => Predictor::None,
            (2, 8 | 16 | 32 | 64) => Predictor::Horizontal,
            (3, _) if kind == Kind::Float => Predictor::FloatingPoint,
            _ => return Err(damaged(format!("predictor {predictor} does not suit its samples"))),
        };
        Ok(Self { bits: bits.into(), kind, predictor, is_big_endian })
    }

    fn is_whole_bytes(self) -> bool {
        matches!(self.bits, 8 | 16 | 32 | 64)
    }

    /// The bytes of a sample once it is [restored](Self::restore).
    fn width(self) -> usize {
        if self.is_whole_bytes() { self.bits / 8 } else { 4 }
    }

    pub fn row_bytes(self, samples: usize) -> usize {
        samples.saturating_mul(self.bits).div_ceil(8)
    }

    /// Makes rows of so many `samples` plain little-endian numbers. A pixel has `channels` of them.
    pub fn restore(self, mut bytes: Vec<u8>, samples: usize, channels: usize) -> Vec<u8> {
        let row_bytes = self.row_bytes(samples);
        if !self.is_whole_bytes() {
            let unpack = |row| (0..samples).flat_map(move |at| bit_field(row, at * self.bits, self.bits).to_le_bytes());
            return bytes.chunks(row_bytes).flat_map(unpack).collect();
        }
        if self.is_big_endian && self.predictor != Predictor::FloatingPoint {
            bytes.chunks_exact_mut(self.width()).for_each(<[u8]>::reverse);
        }
        for row in bytes.chunks_mut(row_bytes) {
            match self.predictor {
                Predictor::None => {}
                Predictor::Horizontal => accumulate(row, self.width(), channels),
                Predictor::FloatingPoint => {
                    accumulate(row, 1, channels);
                    interleave(row, self.width());
                }
            }
        }
        bytes
    }

    /// One of the `channels` of restored pixels, with NaN for `no_data`.
    pub fn channel(self, bytes: &[u8], channel: usize, channels: usize, no_data: Option<f64>) -> Vec<f32> {
        // The mark is text, and often has more or fewer digits than a single-precision sample.
        let exact = no_data.unwrap_or(f64::NAN);
        let single = if self.kind == Kind::Float { f64::from(exact as f32) } else { exact };
        let value = |sample: f64| if sample == exact || sample == single { f32::NAN } else { sample as f32 };
        macro_rules! values {
            ($number:ty) => {
                values!(|sample| <$number>::from_le_bytes(sample) as f64)
            };
            ($decode:expr) => {
                match channels {
                    1 => bytes.as_chunks().0.iter().copied().map($decode).map(value).collect(),
                    _ => bytes.as_chunks().0[channel..]
                        .iter()
                        .step_by(channels)
                        .copied()
                        .map($decode)
                        .map(value)
                        .collect(),
                }
            };
        }
        match (self.kind, self.width()) {
            (Kind::Unsigned, 1) => values!(u8),
            (Kind::Unsigned, 2) => values!(u16),
            (Kind::Unsigned, 4) => values!(u32),
            (Kind::Unsigned, _) => values!(u64),
            (Kind::Signed, 1) => values!(i8),
            (Kind::Signed, 2) => values!(i16),
            (Kind::Signed, 4) => values!(i32),
            (Kind::Signed, _) => values!(i64),
            (Kind::Float, 2) => values!(|sample| half::f16::from_le_bytes(sample).to_f64()),
            (Kind::Float, 4) => values!(f32),
            (Kind::Float, _) => values!(f64),
        }
    }
}

/// The number in `count` bits from bit `first`, most significant first.
fn bit_field(bytes: &[u8], first: usize, count: usize) -> u32 {
    (first..first + count).fold(0, |number, bit| number << 1 | u32::from(bytes[bit / 8] >> (7 - bit % 8) & 1))
}

/// Undoes the differences between samples of `width` bytes that are `stride` apart.
fn accumulate(row: &mut [u8], width: usize, stride: usize) {
    macro_rules! sums {
        ($number:ty) => {
            for channel in 0..stride {
                let samples = row.as_chunks_mut().0;
                let mut sum: $number = 0;
                let mut at = channel;
                while let Some(sample) = samples.get_mut(at) {
                    sum = sum.wrapping_add(<$number>::from_le_bytes(*sample));
                    *sample = sum.to_le_bytes();
                    at += stride;
                }
            }
        };
    }
    match width {
        1 => sums!(u8),
        2 => sums!(u16),
        4 => sums!(u32),
        _ => sums!(u64),
    }
}

/// The floating-point predictor stores all the samples' most significant bytes first, then all the next ones.
fn interleave(row: &mut [u8], width: usize) {
    let planes = row.to_vec();
    for (place, plane) in planes.chunks(row.len() / width).rev().enumerate() {
        row.chunks_exact_mut(width).zip(plane).for_each(|(sample, &byte)| sample[place] = byte);
    }
}
