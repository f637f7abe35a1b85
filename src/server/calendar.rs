//! Times in words. They are Unix milliseconds.

use crate::model::{Error, Result, counted};
use jiff::{
    Timestamp, ZonedDateTime,
    tz::{Offset, TimeZone},
};

pub const HOUR_MS: i64 = 3_600_000;
pub const DAY_MS: i64 = 24 * HOUR_MS;
const WHOLE: &str = "%A, %-d %B %Y, %H:%M:%S (UTC%:z)";
pub const SHORT: &str = "%-d %b %Y, %H:%M";

/// For programs.
pub fn iso(time: i64) -> String {
    written(time, 0, "%Y-%m-%dT%H:%M:%S%.3fZ")
}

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

/// The start and the end of the month that `time` is in, in UTC.
pub fn month_around(time: i64) -> (i64, i64) {
    let date =
        ZonedDateTime::new(Timestamp::from_millisecond(time).unwrap_or_default(), TimeZone::UTC)
            .date();
    let start = (time / DAY_MS - i64::from(date.day() - 1)) * DAY_MS;
    (start, start + i64::from(date.days_in_month()) * DAY_MS)
}

/// A wait, by its two largest units.
pub fn span(milliseconds: i64) -> String {
    let minutes = (milliseconds.max(1) + 59_999) / 60_000;
    let units = [(minutes / 1_440, "day"), (minutes / 60 % 24, "hour"), (minutes % 60, "minute")];
    let units = units.into_iter().skip_while(|unit| unit.0 == 0).take(2).filter(|unit| unit.0 > 0);
    Vec::from_iter(units.map(|(count, unit)| counted(count as u64, unit))).join(" and ")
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

    #[test]
    fn a_month_has_its_own_length_and_a_wait_two_units() {
        let (february, march) = (1_706_745_600_000, 1_709_251_200_000);
        assert_eq!([february, march - 1].map(month_around), [(february, march); 2]);
        assert_eq!(
            [1, HOUR_MS, 49 * HOUR_MS + 60_000].map(span),
            ["1 minute", "1 hour", "2 days and 1 hour"]
        );
    }
}
