//! Times in words. They are Unix milliseconds.

use crate::model::{Error, Result};
use jiff::{
    Timestamp, ZonedDateTime,
    tz::{Offset, TimeZone},
};

const WHOLE: &str = "%A, %-d %B %Y, %H:%M:%S (UTC%:z)";
pub const SHORT: &str = "%-d %b %Y, %H:%M";

/// By a user's clock. `pattern` is one for `strftime`.
pub fn written(time: i64, minutes_ahead_of_utc: i16, pattern: &str) -> String {
    let offset = Offset::from_seconds(i32::from(minutes_ahead_of_utc) * 60).unwrap_or(Offset::UTC);
    in_words(time, offset.to_time_zone(), pattern)
}

/// Without a zone, by the user's clock.
pub fn in_zone(time: i64, minutes_ahead_of_utc: i16, zone: &str) -> Result<String> {
    if zone.trim().is_empty() {
        return Ok(written(time, minutes_ahead_of_utc, WHOLE));
    }
    let unknown = |_| Error::invalid("There is no such time zone. Give one like Europe/Paris.");
    Ok(in_words(time, TimeZone::get(zone.trim()).map_err(unknown)?, WHOLE))
}

fn in_words(time: i64, zone: TimeZone, pattern: &str) -> String {
    ZonedDateTime::new(Timestamp::from_millisecond(time).unwrap_or_default(), zone)
        .strftime(pattern)
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_has_its_summer_time_and_the_user_their_own_offset() {
        let july = 1_719_792_000_000;
        assert_eq!(in_zone(july, -330, "").unwrap(), "Sunday, 30 June 2024, 18:30:00 (UTC-05:30)");
        assert_eq!(
            in_zone(july, 0, "europe/paris").unwrap(),
            "Monday, 1 July 2024, 02:00:00 (UTC+02:00)"
        );
        assert!(in_zone(july, 0, "../Mars").is_err());
    }
}
