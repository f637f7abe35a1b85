//! Answers a prompt with a picture. Each sketch shows in its place until the next one comes.

use super::{
    attempts::{self, Attempts, Next},
    bill::Bill,
    writer::Pen,
};
use crate::{
    model::{
        Delta, Details, Error, ErrorKind, FileId, Medium, Message, Part, PictureWish, Result,
        UserId, limits,
    },
    server::{
        App, chunk,
        connections::Route,
        files::{self, Arrival, Origin, payload},
        objects::Object,
        providers::{Commission, Payload, PictureTokens, Stroke},
        secrets::random_bytes,
        store::failure,
    },
};
use base64::{Engine, engine::general_purpose::STANDARD};
use std::time::{Duration, Instant};

const MOST_SOURCES: usize = 16;
const TICK: Duration = Duration::from_secs(2);

pub struct Easel<'a> {
    pub app: &'a App,
    pub user: &'a UserId,
    pub reply: &'a Message,
    pub pen: &'a Pen,
}

/// Stores a picture that a model has sent as Base64, for as long as its reply.
pub async fn keep(
    easel: &Easel<'_>,
    name: &str,
    base64: String,
    replaced: Option<&FileId>,
) -> Result<Part> {
    let unreadable =
        || Error::new(ErrorKind::Network, "The provider sent a picture that Natter cannot read.");
    let bytes = tokio::task::spawn_blocking(move || STANDARD.decode(base64))
        .await
        .map_err(failure)?
        .map_err(|_| unreadable())?;
    let id = FileId::from_bytes(random_bytes());
    let arrival = Arrival {
        id,
        name: name.into(),
        claimed: String::new(),
        bytes: None,
        origin: Origin::Drawn,
    };
    let file = files::receive(easel.app, easel.user, arrival, &mut chunk(bytes)).await;
    let file =
        file.map_err(|error| if error.kind == ErrorKind::Invalid { unreadable() } else { error })?;
    easel.app.store.give_file(easel.user, easel.reply, &file.id, replaced).await?;
    Ok(file.part())
}

impl Easel<'_> {
    pub async fn draw(
        &self,
        prompt: &Message,
        wish: PictureWish,
        details: &mut Details,
        bill: &mut Bill,
    ) -> Result<()> {
        let route = self.app.connections.image_route().await?;
        let commission = Commission {
            model: route.model.clone(),
            prompt: prompt.text(),
            wish,
            sources: self.sources(prompt).await?,
        };
        let (began, verb) = (
            Instant::now(),
            if commission.sources.is_empty() { "Drawing" } else { "Changing the picture" },
        );
        let mut work = std::pin::pin!(self.persist(&route, &commission));
        let tokens = loop {
            details.activity = Some(format!("{verb}… {} s", began.elapsed().as_secs()));
            self.pen.report(&route.full_name, details);
            if let Ok(outcome) = tokio::time::timeout(TICK, &mut work).await {
                break outcome?;
            }
        };
        let usage = tokens.map(PictureTokens::usage);
        bill.add(usage, tokens.and_then(|tokens| route.picture_cost(tokens)).or(route.cost(usage)));
        Ok(())
    }

    async fn sources(&self, prompt: &Message) -> Result<Vec<Payload>> {
        let (mut view, mut sources) = (self.app.store.view(self.user).await?, Vec::new());
        for id in prompt.parts.iter().filter_map(Part::file_id) {
            let file = view.file(&id).await?;
            if file.info.medium() != Medium::Picture {
                return Err(Error::invalid(format!(
                    "Only pictures can go into a picture, and {} is none.",
                    file.info.name
                )));
            }
            sources.push(payload(self.app, &file, Object::Content, file.info.bytes));
        }
        match sources.len() > MOST_SOURCES {
            true => Err(Error::invalid(format!(
                "A picture can be made from {MOST_SOURCES} others at most."
            ))),
            false => Ok(sources),
        }
    }

    async fn persist(
        &self,
        route: &Route,
        commission: &Commission,
    ) -> Result<Option<PictureTokens>> {
        let mut tries = Attempts::default();
        let mut drawing = loop {
            let failure = match self.app.ledger.draw(self.user, route, commission).await {
                Ok(drawing) => break drawing,
                Err(failure) => failure,
            };
            match tries.next(&failure, false, 0.5) {
                // After a time-out the picture may have been drawn, and charged for.
                Next::Wait(wait) if failure.error.kind != ErrorKind::Timeout => {
                    tokio::time::sleep(wait).await
                }
                _ => return Err(attempts::last_word(failure)),
            }
        };
        let mut shown = self.reply.parts.first().and_then(Part::file_id);
        loop {
            let (name, picture, end) = match drawing.next().await? {
                Stroke::Sketch(sketch) => (PictureWish::SKETCH, sketch, None),
                Stroke::Done { picture, words, tokens } => {
                    ("picture", picture, Some((words, tokens)))
                }
            };
            let part = match keep(self, name, picture, shown.as_ref()).await {
                // The picture is paid for, and may still come.
                Err(error) if end.is_none() => {
                    tracing::warn!("a sketch is left out: {error}");
                    continue;
                }
                kept => kept?,
            };
            shown = part.file_id();
            self.pen.write([Delta::Put { index: 0, part }].into_iter());
            if let Some((words, tokens)) = end {
                let words = words[..words.floor_char_boundary(limits::MESSAGE_BYTES)].trim();
                self.pen.write(
                    (!words.is_empty())
                        .then(|| Delta::Put { index: 1, part: Part::text(words) })
                        .into_iter(),
                );
                return Ok(tokens);
            }
        }
    }
}
