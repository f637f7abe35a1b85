//! Finding one's way among many chats.

use super::{Chat, FolderId, MessageId, Place};
use serde::{Deserialize, Serialize};

/// One of the lists that chats are shown in.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shelf {
    All,
    /// Neither pinned, archived nor in a folder.
    Recent,
    Pinned,
    Folder(FolderId),
    Archive,
    Shared,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Move {
    Pin,
    Archive,
    /// Back from the pins or the archive. A temporary chat becomes an ordinary one.
    List,
    IntoFolder(FolderId),
    OutOfFolder,
}

/// A page of a search, newest chat first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub hits: Vec<Hit>,
    pub next: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hit {
    pub chat: Chat,
    /// `None` if only the title has the words.
    pub message: Option<MessageId>,
    /// Every second piece is a word that was looked for.
    pub snippet: Vec<String>,
}

/// The user's calendar.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// Days since 1970.
    today: i32,
    pub minutes_ahead_of_utc: i16,
}

impl Chat {
    /// Where the sidebar shows it, or would.
    pub fn shelf(&self) -> Option<Shelf> {
        match (self.place, &self.folder) {
            (Place::Temporary, _) => None,
            (Place::Pinned, _) => Some(Shelf::Pinned),
            (Place::Archived, _) => Some(Shelf::Archive),
            (Place::Listed, Some(folder)) => Some(Shelf::Folder(folder.clone())),
            (Place::Listed, None) => Some(Shelf::Recent),
        }
    }

    pub fn moved(self, to: &Move) -> Self {
        let titled = self.titled && !self.is_temporary();
        let (place, folder) = match to {
            Move::Pin => (Place::Pinned, self.folder),
            Move::Archive => (Place::Archived, self.folder),
            Move::List => (Place::Listed, self.folder),
            Move::IntoFolder(folder) => (Place::Listed, Some(folder.clone())),
            Move::OutOfFolder => (Place::Listed, None),
        };
        Self { place, folder, titled, ..self }
    }
}

impl Clock {
    /// Times are Unix milliseconds.
    pub fn new(now: i64, minutes_ahead_of_utc: i16) -> Self {
        let zone = Self { today: 0, minutes_ahead_of_utc };
        Self { today: zone.day(now), ..zone }
    }

    fn day(self, time: i64) -> i32 {
        (time / 60_000 + i64::from(self.minutes_ahead_of_utc)).div_euclid(24 * 60) as i32
    }

    /// The heading that a chat from `time` stands under.
    pub fn period(self, time: i64) -> String {
        let months = "January February March April May June July August September October \
            November December";
        match self.today - self.day(time) {
            ..=0 => "Today".into(),
            1 => "Yesterday".into(),
            2..=7 => "Previous 7 days".into(),
            8..=30 => "Previous 30 days".into(),
            _ => {
                let (year, month) = year_and_month(self.day(time));
                format!("{} {year}", months.split(' ').nth(month).unwrap_or_default())
            }
        }
    }
}

/// January is 0. Every fourth year is a leap year, which holds until 2100.
fn year_and_month(day: i32) -> (i32, usize) {
    // From 1 March 1968, so that a leap day ends its year.
    let day = day + 671;
    let year = (4 * day + 3).div_euclid(1_461);
    let month = (5 * (day - (1_461 * year).div_euclid(4)) + 2) / 153 + 2;
    (1968 + year + month / 12, (month % 12) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: i64 = 86_400_000;
    /// 1 March 2024, 00:00 UTC.
    const MARCH: i64 = 19_783 * DAY;

    #[test]
    fn chats_are_grouped_by_the_users_own_days() {
        let periods =
            |clock: Clock, times: &[i64]| Vec::from_iter(times.iter().map(|t| clock.period(*t)));
        assert_eq!(
            periods(
                Clock::new(MARCH, 0),
                &[MARCH + DAY, MARCH - 1, MARCH - 7 * DAY, MARCH - 30 * DAY]
            ),
            ["Today", "Yesterday", "Previous 7 days", "Previous 30 days"]
        );
        assert_eq!(periods(Clock::new(MARCH, -300), &[MARCH - 1]), ["Today"]);
        assert_eq!(
            periods(
                Clock::new(MARCH + 999 * DAY, 0),
                &[MARCH, MARCH - 1, MARCH - 60 * DAY, MARCH - 61 * DAY, 0]
            ),
            ["March 2024", "February 2024", "January 2024", "December 2023", "January 1970"]
        );
    }
}
