//! Whole numbers, written for people.

/// `12,345`.
pub fn grouped(number: u64) -> String {
    match number / 1_000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1_000),
    }
}

/// `1 file`, `1,200 files`.
pub fn counted(count: u64, thing: &str) -> String {
    format!("{} {thing}{}", grouped(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_commas_and_their_things_a_plural() {
        assert_eq!([0, 999, 1_005, 12_000_300].map(grouped), ["0", "999", "1,005", "12,000,300"]);
        assert_eq!([0, 1, 1_200].map(|n| counted(n, "file")), ["0 files", "1 file", "1,200 files"]);
    }
}
