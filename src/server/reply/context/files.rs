//! Puts in the place of each attached file what one model can take of it.

use super::{History, history::UNSEEN_FILE};
use crate::{
    model::{Error, Facts, FileInfo, Medium, Part, Result, Role, UserId},
    server::{
        App,
        files::{self, payload},
        objects::Object,
        providers::Payload,
        store::StoredFile,
    },
};

/// What the model gets of a long document besides the passages that are found.
const OPENING_BYTES: u64 = 600;

type FileOrPart = std::result::Result<StoredFile, Part>;

impl History {
    /// Returns the documents that are too long to go whole, and have to be searched.
    pub async fn unpack_files(
        &mut self,
        app: &App,
        user: &UserId,
        facts: &Facts,
    ) -> Result<Vec<StoredFile>> {
        let (mut long, found) =
            (Vec::<StoredFile>::new(), self.take_files(app, user, facts).await?);
        let changed = !found.is_empty();
        for (place, parts, longest) in found.into_iter().rev() {
            for part in parts {
                let unpacked = match part {
                    Err(part) => vec![part],
                    Ok(file) if file.info.text_bytes == 0 => {
                        self.as_it_is(app, &file, facts, place == self.prompt).await?
                    }
                    Ok(file) if file.info.text_bytes <= longest => {
                        let text = files::text(app, &file, 0, longest).await?;
                        vec![Part::text(format!("Attached, {}:\n\n{text}", file.info.name))]
                    }
                    Ok(file) => {
                        let (name, opening) = (
                            file.info.name.clone(),
                            files::text(app, &file, 0, OPENING_BYTES).await?,
                        );
                        long.extend(long.iter().all(|known| known.key != file.key).then_some(file));
                        vec![Part::text(format!(
                            "Attached, {name}. It is too long to give whole, so you get only passages of it. It begins:\n\n{opening}…"
                        ))]
                    }
                };
                self.messages[place].parts.extend(unpacked);
            }
        }
        if changed {
            self.recount();
        }
        Ok(long)
    }

    /// The prompts that have files, from the last backwards: each one's place, its parts, and its longest
    /// text that goes whole. Newer documents get the room first, and older ones are then searched.
    async fn take_files(
        &mut self,
        app: &App,
        user: &UserId,
        facts: &Facts,
    ) -> Result<Vec<(usize, Vec<FileOrPart>, u64)>> {
        let half = |tokens| u64::from(tokens) / 2 * FileInfo::BYTES_IN_A_TOKEN;
        let (mut found, mut left) = (Vec::new(), facts.context.map_or(u64::MAX, half));
        for (place, message) in self.messages.iter_mut().enumerate().rev() {
            if message.role != Role::User
                || message.parts.iter().all(|part| part.file_id().is_none())
            {
                continue;
            }
            let (mut view, mut parts) = (app.store.view(user).await?, Vec::new());
            for part in std::mem::take(&mut message.parts) {
                parts.push(match part.file_id() {
                    Some(id) => view.find_file(&id).await?.ok_or(Part::text(UNSEEN_FILE)),
                    None => Err(part),
                });
            }
            let lengths = parts.iter().flatten().map(|file| file.info.text_bytes);
            let longest =
                FileInfo::longest_whole(lengths.clone(), left.min(FileInfo::room(facts.context)));
            left -= lengths.filter(|length| *length <= longest).sum::<u64>();
            found.push((place, parts, longest));
        }
        Ok(found)
    }

    /// For a file without text. One that the model cannot take fails the reply only if it `is_new`.
    async fn as_it_is(
        &mut self,
        app: &App,
        file: &StoredFile,
        facts: &Facts,
        is_new: bool,
    ) -> Result<Vec<Part>> {
        let FileInfo { name, frames, .. } = &file.info;
        let why = match file.info.medium() {
            Medium::Sound if facts.sound != Some(true) => {
                format!("This model cannot hear {name}. Pick one that takes sound.")
            }
            Medium::Video if facts.video != Some(true) && frames.is_empty() => {
                format!(
                    "This model takes no video, and {name} has no frames to stand for it. Pick one that does."
                )
            }
            Medium::Video if facts.video != Some(true) => {
                let times = Vec::from_iter(
                    frames.iter().map(|at| format!("{:.1} s", f64::from(*at) / 1_000.0)),
                );
                let mut parts = vec![Part::text(format!(
                    "Frames of the video {name}, without its sound, at {}:",
                    times.join(", ")
                ))];
                for frame in frames.iter().copied().map(Object::Frame) {
                    parts.push(self.mark(
                        name,
                        payload(app, file, frame, app.objects.size(&file.key, frame).await?),
                    ));
                }
                return Ok(parts);
            }
            _ => {
                return Ok(vec![
                    self.mark(name, payload(app, file, Object::Content, file.info.bytes)),
                ]);
            }
        };
        if is_new { Err(Error::invalid(why)) } else { Ok(vec![Part::text(UNSEEN_FILE)]) }
    }

    fn mark(&mut self, name: &str, payload: Payload) -> Part {
        let (media_type, url) = (payload.media_type.clone(), payload.url(self.payloads.len()));
        self.payloads.push(payload);
        Part::File { media_type, name: Some(name.into()), url }
    }
}
