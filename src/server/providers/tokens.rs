//! Guesses token counts without a tokenizer.

pub fn guess_tokens(text: &str) -> u32 {
    hundredths_of_tokens(text).div_ceil(100).try_into().unwrap_or(u32::MAX)
}

/// By each character's first byte.
pub fn hundredths_of_tokens(text: &str) -> u64 {
    let weight = |byte: u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' => 24_u64,
        b' ' => 6,
        b'0'..=b'9' => 50,
        0..=0x7f => 70,
        0x80..=0xbf => 0,
        0xc0..=0xdf => 40,
        0xe0..=0xef => 90,
        0xf0.. => 200,
    };
    text.bytes().map(weight).sum()
}
