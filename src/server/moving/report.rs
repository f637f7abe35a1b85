//! An import's report in words.

use crate::{model::grouped, server::store::Report};

const NOTES: usize = 50;

impl Report {
    pub fn note(&mut self, note: String) {
        match self.notes.len() < NOTES {
            _ if self.notes.contains(&note) => {}
            true => self.notes.push(note.chars().filter(|c| !c.is_control()).take(400).collect()),
            false => self.more_notes += 1,
        }
    }

    pub fn lose_file(&mut self, note: String) {
        self.lost_files += 1;
        self.note(note);
    }

    pub fn chats(&self) -> u64 {
        self.added + self.updated + self.known + self.skipped
    }

    /// Each count under its name. Those of no interest are left out while they are zero.
    pub fn counts(&self) -> Vec<(String, String)> {
        let counts = [
            ("Imported", self.added, true),
            ("Given new messages", self.updated, false),
            ("Already here", self.known, false),
            ("Skipped", self.skipped, true),
            ("Files", self.files, false),
            ("Files left out", self.lost_files, false),
        ];
        let shown = counts.into_iter().filter(|(_, count, always)| *always || *count > 0);
        let apps = (!self.apps.is_empty()).then(|| ("From".into(), self.apps.join(", ")));
        apps.into_iter()
            .chain(shown.map(|(name, count, _)| (name.into(), grouped(count))))
            .collect()
    }

    pub fn all_notes(&self) -> Vec<String> {
        self.notes
            .iter()
            .cloned()
            .chain((self.more_notes > 0).then(|| format!("And {} more.", grouped(self.more_notes))))
            .collect()
    }
}
