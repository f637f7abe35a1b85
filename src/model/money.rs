use super::{Error, Result, Usage};
use serde::{Deserialize, Serialize};
use std::fmt;

const DOLLAR: u64 = 1_000_000_000;

/// US dollars, in billionths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Money(pub u64);

impl Money {
    /// Reads dollars as people type them: `2.5`, `$2.50` or `2,50`.
    pub fn parse(text: &str) -> Result<Self> {
        let number = text.trim().trim_start_matches('$').trim_start();
        let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((number, ""));
        let digits = format!("{whole}{fraction:0<9}");
        // `1,000` is a thousand to some and one to others.
        let ambiguous = number.contains(',') && fraction.len() == 3 && whole != "0";
        let plain = digits.bytes().all(|b| b.is_ascii_digit())
            && number.bytes().any(|b| b.is_ascii_digit())
            && fraction.len() <= 9
            && whole.len() <= 6;
        match digits.parse() {
            Ok(billionths) if plain && !ambiguous => Ok(Self(billionths)),
            _ => Err(Error::invalid("A price is a number of dollars, such as 2.50.")),
        }
    }

    /// For programs.
    #[cfg(feature = "ssr")]
    pub fn dollars(self) -> f64 {
        self.0 as f64 / DOLLAR as f64
    }

    /// Every digit, as `parse` reads it.
    pub fn exact(self) -> String {
        let text = format!("{}.{:09}", self.0 / DOLLAR, self.0 % DOLLAR);
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// To the cent, or to two figures below ten cents, so that a small sum never shows as zero.
impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(magnitude) = self.0.checked_ilog10() else { return f.write_str("$0") };
        let unit = 10_u64.pow(magnitude.saturating_sub(1).min(7));
        let rounded = Self(self.0.saturating_add(unit / 2) / unit * unit);
        let exact = rounded.exact();
        let (whole, fraction) = exact.split_once('.').unwrap_or((&exact, ""));
        write!(f, "${whole}.{fraction:0<2}")
    }
}

/// What a million tokens of each kind cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    pub input: Money,
    pub output: Money,
    /// For reading and for writing the provider's cache. Without them, the input's rate applies.
    pub cached: Option<Money>,
    pub cache_write: Option<Money>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Price {
    pub rates: Rates,
    /// The rates for a whole request whose input has more than this many tokens.
    pub long: Option<(u32, Rates)>,
}

impl Price {
    pub fn rates_for(&self, input: u32) -> Rates {
        self.long.filter(|(above, _)| input > *above).map_or(self.rates, |long| long.1)
    }

    /// Rounded up, so that nothing paid for counts as free.
    pub fn of(&self, usage: Usage) -> Money {
        let Rates { input, output, cached, cache_write } = self.rates_for(usage.input);
        let fresh = usage.input.saturating_sub(usage.cached).saturating_sub(usage.cache_written);
        let lines = [
            (fresh, input),
            (usage.cached, cached.unwrap_or(input)),
            (usage.cache_written, cache_write.unwrap_or(input)),
            (usage.output, output),
        ];
        let sum: u128 = lines.iter().map(|(n, rate)| u128::from(*n) * u128::from(rate.0)).sum();
        Money(sum.div_ceil(1_000_000).try_into().unwrap_or(u64::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dollars(text: &str) -> Money {
        Money::parse(text).unwrap()
    }

    #[test]
    fn dollars_read_exactly_as_people_type_them() {
        for text in ["2.5", " $2.50 ", "2,50", "$ 2.500000000"] {
            assert_eq!(dollars(text), Money(2_500_000_000), "{text}");
        }
        assert_eq!(
            [".075", "0,075", "0"].map(|text| dollars(text).exact()),
            ["0.075", "0.075", "0"]
        );
        for bad in ["", ".", "-1", "+1", "1e3", "1,000", "1.2.3", "0.0000000001", "9999999", "NaN"]
        {
            assert!(Money::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_small_sum_never_shows_as_zero() {
        let sums = ["0", "0.000000001", "0.001249", "0.0996", "0.125", "12", "10.5"];
        let shown = ["$0", "$0.000000001", "$0.0012", "$0.10", "$0.13", "$12.00", "$10.50"];
        assert_eq!(sums.map(|sum| dollars(sum).to_string()), shown);
    }

    #[test]
    fn each_kind_of_token_has_its_rate() {
        let (cached, cache_write) = (Some(dollars("0.3")), Some(dollars("3.75")));
        let rates = Rates { input: dollars("3"), output: dollars("15"), cached, cache_write };
        let long = Rates { input: dollars("6"), output: dollars("22.5"), ..Rates::default() };
        let price = Price { rates, long: Some((200_000, long)) };
        let usage =
            Usage { input: 9_632, output: 198, cached: 6_289, cache_written: 3_337, reasoning: 9 };
        assert_eq!(price.of(usage), dollars("0.01738845"));
        let usage = Usage { input: 300_000, output: 1_000, cached: 100_000, ..Usage::default() };
        assert_eq!(price.of(usage), dollars("1.8225"));
    }
}
