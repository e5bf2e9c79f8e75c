//! The first words of ChaCha8, which key the stream of a spawned object.
//!
//! `rand` gives the same words, but makes four blocks of them where half of one is needed. That
//! would be a tenth of the cost of a short-lived object.

/// One row of the cipher's state.
type Row = [u32; 4];

/// "expand 32-byte k"
const CONSTANTS: Row = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];

/// The first 32 bytes for a key whose second half is zero.
#[inline]
pub(super) fn first_bytes(key: [u64; 2]) -> [u8; 32] {
    let key = [key[0] as u32, (key[0] >> 32) as u32, key[1] as u32, (key[1] >> 32) as u32];
    let mut bytes = [0; 32];
    let words = lanes::rounds(CONSTANTS, key);
    for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(words.as_flattened()) {
        *bytes = word.to_le_bytes();
    }
    bytes
}

#[cfg(target_arch = "x86_64")]
mod lanes {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::Row;

    /// The first two rows of the block, whose other two start as zero.
    #[inline]
    pub fn rounds(first: Row, second: Row) -> [Row; 2] {
        macro_rules! step {
            ($sum:ident += $other:ident, $mixed:ident, $bits:literal) => {
                $sum = _mm_add_epi32($sum, $other);
                $mixed = _mm_xor_si128($mixed, $sum);
                $mixed =
                    _mm_or_si128(_mm_slli_epi32($mixed, $bits), _mm_srli_epi32($mixed, 32 - $bits));
            };
        }
        // SAFETY: every x86-64 processor has these, and any bits are a row or a vector.
        unsafe {
            let start = transmute::<[Row; 2], [__m128i; 2]>([first, second]);
            let ([mut a, mut b], mut c, mut d) = (start, _mm_setzero_si128(), _mm_setzero_si128());
            for round in 0..8 {
                step!(a += b, d, 16);
                step!(c += d, b, 12);
                step!(a += b, d, 8);
                step!(c += d, b, 7);
                // Turning the rows makes columns of the diagonals, and back.
                (b, d) = match round % 2 {
                    0 => (_mm_shuffle_epi32(b, 0x39), _mm_shuffle_epi32(d, 0x93)),
                    _ => (_mm_shuffle_epi32(b, 0x93), _mm_shuffle_epi32(d, 0x39)),
                };
                c = _mm_shuffle_epi32(c, 0x4e);
            }
            transmute([_mm_add_epi32(a, start[0]), _mm_add_epi32(b, start[1])])
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod lanes {
    use rand::rngs::ChaCha8Rng;
    use rand::{Rng, SeedableRng};

    use super::Row;

    pub fn rounds(_: Row, key: Row) -> [Row; 2] {
        let mut seed = [0; 32];
        seed[..16].copy_from_slice(key.map(u32::to_le_bytes).as_flattened());
        let mut cipher = ChaCha8Rng::from_seed(seed);
        [(); 2].map(|()| [(); 4].map(|()| cipher.next_u32()))
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::{ChaCha8Rng, Xoshiro256PlusPlus};
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_bytes_are_those_of_the_whole_cipher() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..100 {
            let (key, mut seed, mut bytes) = ([rng.next_u64(), rng.next_u64()], [0; 32], [0; 32]);
            seed[..16].copy_from_slice(key.map(u64::to_le_bytes).as_flattened());
            ChaCha8Rng::from_seed(seed).fill_bytes(&mut bytes);
            assert_eq!(super::first_bytes(key), bytes);
        }
    }
}
