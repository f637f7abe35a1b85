//! Numbers, written for people.

use crate::model::{Collection, Facts, Money, counted};

pub fn tokens(count: u32) -> String {
    counted(count.into(), "token")
}

pub fn cost(cost: Option<Money>) -> String {
    match cost {
        None => "price unknown".into(),
        Some(Money(0)) => "free".into(),
        Some(cost) => cost.to_string(),
    }
}

/// `128K`, as the vendors write it, for 128,000 and for 131,072 alike.
pub fn context_size(tokens: u32) -> String {
    let thousands = tokens
        / if tokens.is_multiple_of(1_024) && !tokens.is_multiple_of(1_000) { 1_024 } else { 1_000 };
    match thousands {
        0 => tokens.to_string(),
        1..1_000 => format!("{thousands}K"),
        _ if thousands % 1_000 < 100 => format!("{}M", thousands / 1_000),
        _ => format!("{}.{}M", thousands / 1_000, thousands % 1_000 / 100),
    }
}

/// One line on what a model can do and what it costs.
pub fn about_model(facts: &Facts) -> String {
    let abilities = [
        (facts.images, "Images"),
        (facts.video, "Video"),
        (facts.sound, "Sound"),
        (facts.tools, "Tools"),
        (facts.reasoning, "Reasoning"),
    ];
    let abilities = abilities.into_iter().filter(|(has, _)| *has == Some(true));
    let price = match facts.price.map(|price| (price.rates.input, price.rates.output)) {
        None => "Price unknown".into(),
        Some((Money(0), Money(0))) => "Free".into(),
        Some((input, output)) => format!("{input} in, {output} out"),
    };
    let context = facts.context.map(|size| format!("{} context", context_size(size)));
    let all = abilities.map(|(_, name)| name.to_owned()).chain(context).chain([price]);
    all.collect::<Vec<_>>().join(" · ")
}

pub fn about_collection(Collection { files, shared, owner, .. }: &Collection) -> String {
    let whose = match owner {
        Some(owner) => format!("Shared by {owner}"),
        None => if *shared { "Shared with everyone" } else { "Private" }.into(),
    };
    format!("{} · {whose}", counted((*files).into(), "file"))
}

/// `806 MB` or `2.5 GB`.
pub fn file_size(bytes: u64) -> String {
    match (bytes + 500_000) / 1_000_000 {
        megabytes @ ..1_000 => format!("{megabytes} MB"),
        megabytes => format!("{}.{} GB", (megabytes + 50) / 1_000, (megabytes + 50) % 1_000 / 100),
    }
}

/// The same, but `12 KB` for a small one.
pub fn small_file_size(bytes: u64) -> String {
    if bytes < 999_000 { format!("{} KB", bytes.div_ceil(1_000)) } else { file_size(bytes) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_people_write_them() {
        let sizes = [512, 1_024, 128_000, 131_072, 1_048_576, 1_500_000];
        assert_eq!(sizes.map(context_size), ["512", "1K", "128K", "128K", "1M", "1.5M"]);
        assert_eq!([806_058_240, 2_497_281_120].map(file_size), ["806 MB", "2.5 GB"]);
        assert_eq!(about_model(&Facts::default()), "Price unknown");
    }
}
