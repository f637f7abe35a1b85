//! What a public data set knows of the big vendors' models. `scripts/refresh-prices` writes it.

use crate::{
    model::{Facts, Money, Price, Rates},
    server::providers::PictureTokens,
};
use std::{collections::HashMap, sync::LazyLock};

const TABLE: &str = include_str!("../../../data/prices.tsv");
const PICTURES: &str = include_str!("../../../data/picture-prices.tsv");
const SPEECH: &str = include_str!("../../../data/speech-prices.tsv");

/// Each row's cells after the vendor and the model.
static ROWS: LazyLock<HashMap<(&str, &str), &str>> = LazyLock::new(|| {
    let rows = TABLE.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
        let (vendor, rest) = line.split_once('\t')?;
        let (model, cells) = rest.split_once('\t')?;
        Some(((vendor, model), cells))
    });
    rows.collect()
});

/// By vendor too: a server of one's own may give any model the name `gpt-4o`.
pub fn facts(vendor: &str, model: &str) -> Facts {
    let cells: Vec<_> = ROWS.get(&(vendor, model)).unwrap_or(&"").split('\t').collect();
    let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
    let rates = |first: usize| {
        let rate = |offset: usize| cell(first + offset).parse().ok().map(Money);
        Some(Rates { input: rate(0)?, output: rate(1)?, cached: rate(2), cache_write: rate(3) })
    };
    Facts {
        context: cell(0).parse().ok(),
        max_output: cell(1).parse().ok(),
        images: cell(2).parse().ok(),
        tools: cell(3).parse().ok(),
        reasoning: cell(4).parse().ok(),
        price: rates(5)
            .map(|usual| Price { rates: usual, long: cell(9).parse().ok().zip(rates(10)) }),
        ..Facts::default()
    }
}

pub fn of_picture(vendor: &str, model: &str, tokens: PictureTokens) -> Option<Money> {
    let counts = [tokens.text_in, tokens.picture_in, tokens.text_out, tokens.picture_out];
    total(PICTURES, vendor, model, &counts.map(u128::from))
}

/// Takes the seconds and the characters.
pub fn of_speech(vendor: &str, model: &str, counts: [usize; 2]) -> Option<Money> {
    total(SPEECH, vendor, model, &counts.map(|count| count as u128))
}

/// The model's row has a rate for a million of each of the `counts`.
fn total(table: &str, vendor: &str, model: &str, counts: &[u128]) -> Option<Money> {
    let start = format!("{vendor}\t{model}\t");
    let rates = table.lines().find_map(|line| line.strip_prefix(&start))?.split('\t');
    let line = |(rate, count): (&str, &u128)| Some(rate.parse::<u128>().ok()? * count);
    let sum: u128 = rates.zip(counts).map(line).sum::<Option<_>>()?;
    sum.div_ceil(1_000_000).try_into().ok().map(Money)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vendors_model_has_its_price_and_a_namesake_elsewhere_has_none() {
        let known = facts("openai", "gpt-4o-2024-08-06");
        let rates = known.price.unwrap().rates;
        let shown = [rates.input, rates.output, rates.cached.unwrap()].map(Money::exact);
        assert_eq!(shown, ["2.5", "10", "1.25"]);
        assert_eq!((known.context, known.images), (Some(128_000), Some(true)));
        assert_eq!(facts("chat", "gpt-4o-2024-08-06"), Facts::default());
    }

    #[test]
    fn a_picture_has_a_rate_for_each_kind_of_token() {
        let tokens =
            PictureTokens { text_in: 10, picture_in: 100, text_out: 0, picture_out: 1_000 };
        assert_eq!(of_picture("openai", "gpt-image-1", tokens).unwrap().exact(), "0.04105");
        assert_eq!(of_picture("chat", "gpt-image-1", tokens), None);
    }

    #[test]
    fn speech_is_priced_by_the_second_or_the_character() {
        let costs = [("whisper-1", [60, 0]), ("tts-1", [0, 1_000])]
            .map(|(model, counts)| of_speech("openai", model, counts).unwrap().exact());
        assert_eq!(costs, ["0.006", "0.015"]);
    }

    #[test]
    fn every_cell_reads_and_no_unknown_price_is_zero() {
        assert!(ROWS.len() > 200);
        for ((vendor, model), cells) in ROWS.iter() {
            let reads =
                |c: &str| c.is_empty() || c.parse::<u64>().is_ok() || c.parse::<bool>().is_ok();
            assert!(cells.split('\t').all(reads), "{model}: {cells}");
            let rates = facts(vendor, model).price.map(|price| price.rates);
            assert!(rates.is_none_or(|rates| rates.input.plus(rates.output).0 > 0), "{model}");
        }
    }
}
