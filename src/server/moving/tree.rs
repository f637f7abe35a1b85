//! Makes a sound chat of what an export has, whose links may dangle, repeat or go in circles.

use crate::{
    model::{
        Chat, ChatId, ChatSettings, Message, MessageId, Part, Place, Refusal, Role, Status,
        clean_title, grouped, limits,
    },
    server::{calendar::DAY_MS, secrets::digest, store::now},
};
use std::collections::{HashMap, HashSet};

/// A chat as its export has it.
#[derive(Default)]
pub struct Outline {
    /// Empty if it has none.
    pub key: String,
    pub title: String,
    /// Unix milliseconds, like all times here.
    pub created: Option<i64>,
    pub updated: Option<i64>,
    pub place: Option<Place>,
    /// The key of the node on display.
    pub current: Option<String>,
    pub settings: ChatSettings,
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub key: String,
    pub parent: Option<String>,
    /// Orders versions. Of two with the same, the first in the file is the older.
    pub time: Option<i64>,
    /// `None` for one that is not shown. Its children take its place.
    pub message: Option<Message>,
    pub files: Vec<Attachment>,
}

pub struct Attachment {
    pub name: String,
    pub content: Content,
}

pub enum Content {
    /// In the archive, under a name that begins with this id.
    Packed(String),
    Base64(String),
    Text(String),
    /// The export only names it.
    Absent,
}

/// A chat that is ready to be stored, once its files are.
pub struct Incoming {
    pub app: &'static str,
    pub chat: Chat,
    pub settings: ChatSettings,
    /// Each after its parent.
    pub messages: Vec<(Message, Vec<Attachment>)>,
}

/// The key itself, where that is an id.
fn id_from<T: std::str::FromStr>(key: &str) -> T {
    let id = key.parse().ok().or_else(|| digest(key).parse().ok());
    id.unwrap_or_else(|| unreachable!("a digest is an id"))
}

/// For a node. Its place in the chat is given later.
pub fn message(role: Role, parts: Vec<Part>) -> Message {
    Message::new(id_from("-"), id_from("-"), role, parts)
}

/// What is kept of the nodes, each after its parent, and which of that stands for each node.
struct Kept {
    /// With the place of its parent among these, and its own in the file.
    nodes: Vec<(Node, Option<usize>, usize)>,
    by_key: HashMap<String, Option<usize>>,
}

fn walk(mut nodes: Vec<Node>, start: i64) -> Kept {
    let mut keys = HashSet::new();
    nodes.retain(|node| keys.insert(node.key.clone()));
    let mut children = HashMap::<_, Vec<_>>::new();
    for (at, node) in nodes.iter().enumerate().rev() {
        children
            .entry(node.parent.clone().filter(|parent| keys.contains(parent)))
            .or_default()
            .push(at);
    }
    // What no root leads to goes in a circle, and is cut where it is first met.
    let roots = (0..nodes.len()).rev().chain(children.remove(&None).unwrap_or_default());
    let mut waiting = Vec::from_iter(roots.map(|at| (at, None, start)));
    let (mut nodes, mut kept) = (
        Vec::from_iter(nodes.into_iter().map(Some)),
        Kept { nodes: Vec::new(), by_key: HashMap::new() },
    );
    while let Some((at, above, time)) = waiting.pop() {
        let Some(mut node) = nodes[at].take() else { continue };
        let (time, own) =
            (*node.time.get_or_insert(time), node.message.as_ref().map(|_| kept.nodes.len()));
        let below = children.remove(&Some(node.key.clone())).unwrap_or_default();
        waiting.extend(below.into_iter().map(|child| (child, own.or(above), time)));
        kept.by_key.insert(node.key.clone(), own.or(above));
        kept.nodes.extend(own.map(|_| (node, above, at)));
    }
    kept
}

/// Marks the end of each round of calls, as a reply of Natter's does.
fn with_steps(parts: Vec<Part>) -> Vec<Part> {
    let (mut marked, mut has_calls) = (Vec::new(), false);
    for part in parts {
        marked.extend(
            (part.prose().is_some() && std::mem::take(&mut has_calls)).then_some(Part::Step),
        );
        has_calls |= part.call_state().is_some();
        marked.push(part);
    }
    marked
}

impl Outline {
    /// Another app's chat gets the `prefix` before its id, and its replies in a row are joined. An error says why
    /// it is skipped.
    pub fn build(self, app: &'static str, prefix: Option<&str>) -> Result<Incoming, String> {
        if self.nodes.len() > limits::IMPORTED_MESSAGES {
            return Err(format!(
                "it has more than {} messages",
                grouped(limits::IMPORTED_MESSAGES as u64)
            ));
        }
        let sane = |time: Option<i64>| time.filter(|time| (1..now() + DAY_MS).contains(time));
        let first_time = self.nodes.iter().filter_map(|node| sane(node.time)).min();
        let start = sane(self.created).or(first_time).or(sane(self.updated)).unwrap_or_else(now);
        let Kept { nodes, by_key } = walk(self.nodes, start);
        let first = nodes.first().map(|(node, ..)| &node.key);
        let key = if self.key.is_empty() {
            format!("{} {}", first.map_or("", String::as_str), self.title)
        } else {
            self.key
        };
        let id: ChatId = id_from(&prefix.map_or(key.clone(), |prefix| format!("{prefix}-{key}")));

        let mut children = vec![0_usize; nodes.len()];
        nodes.iter().filter_map(|(_, above, _)| *above).for_each(|above| children[above] += 1);
        let (mut messages, mut places, mut ages) =
            (Vec::<(Message, Vec<Attachment>)>::new(), Vec::<usize>::new(), Vec::new());
        for (Node { key, time, message, files, .. }, above, at) in nodes {
            let Some(message) = message else { continue };
            let joins = |above: &usize| {
                prefix.is_some()
                    && children[*above] == 1
                    && [message.role, messages[places[*above]].0.role] == [Role::Assistant; 2]
            };
            if let Some(place) = above.filter(joins).map(|above| places[above]) {
                let (whole, all_files) = &mut messages[place];
                whole.parts.extend(message.parts);
                (whole.status, whole.error, whole.model) =
                    (message.status, message.error, message.model.or(whole.model.take()));
                all_files.extend(files);
                places.push(place);
                continue;
            }
            let parent = above.map(|above| messages[places[above]].0.id.clone());
            let created_at = sane(Some(message.created_at)).or(sane(time)).unwrap_or(start);
            ages.push((time, at, messages.len()));
            places.push(messages.len());
            messages.push((
                Message { chat: id.clone(), id: id_from(&key), parent, created_at, ..message },
                files,
            ));
        }
        // Below zero, so before whatever is written here.
        ages.sort();
        for (rank, (.., place)) in (-(ages.len() as i64)..).zip(ages) {
            messages[place].0.created_rev = rank;
        }
        let messages = messages
            .into_iter()
            .map(|(message, files)| Ok((finished(message, prefix.is_some())?, files)));
        let messages = messages.collect::<Result<Vec<_>, String>>()?;
        let current =
            self.current.and_then(|key| *by_key.get(&key)?).map(|kept| &messages[places[kept]].0);
        let leaf = leaf(&messages, current, prefix.is_some());
        if leaf.is_none() && prefix.is_some() {
            return Err("it has no messages".into());
        }

        let subject = messages
            .iter()
            .find(|(message, _)| message.role == Role::User)
            .map(|(first, _)| first.subject());
        let last_time = messages.iter().map(|(message, _)| message.created_at).max();
        let chat = Chat::new(
            id,
            &subject.unwrap_or_default(),
            sane(self.updated).or(last_time).unwrap_or(start),
        );
        let title = clean_title(&String::from_iter(self.title.chars().take(limits::TITLE_CHARS)))
            .unwrap_or(chat.title);
        let place = self.place.filter(|place| *place != Place::Temporary).unwrap_or(Place::Listed);
        self.settings.check().map_err(|error| format!("of its settings. {error}"))?;
        Ok(Incoming {
            app,
            chat: Chat { title, titled: true, place, leaf, ..chat },
            settings: self.settings,
            messages,
        })
    }
}

/// Nothing in it runs, or waits to.
fn finished(mut message: Message, is_foreign: bool) -> Result<Message, String> {
    if is_foreign {
        message.parts = with_steps(message.parts);
    }
    message.model = message.model.filter(|model| is_model(model));
    let status = if message.status.has_ended() { message.status } else { Status::Stopped };
    match message.check() {
        Err(error) if error.is(Refusal::TooLarge) => {
            Err("one of its messages is larger than Natter takes".into())
        }
        _ => Ok(message.ended(status)),
    }
}

pub fn is_model(name: &str) -> bool {
    (1..=limits::MODEL_BYTES).contains(&name.len()) && !name.contains(char::is_control)
}

/// The end of the newest branch through the `current` message, or else the newest of all ends.
fn leaf(
    messages: &[(Message, Vec<Attachment>)],
    current: Option<&Message>,
    descends: bool,
) -> Option<MessageId> {
    let mut newest_child = HashMap::<&MessageId, &Message>::new();
    for (message, _) in messages {
        let Some(parent) = &message.parent else { continue };
        newest_child
            .entry(parent)
            .and_modify(|known| {
                *known = if known.created_rev > message.created_rev { known } else { message }
            })
            .or_insert(message);
    }
    let ends = messages
        .iter()
        .map(|(message, _)| message)
        .filter(|message| !newest_child.contains_key(&message.id));
    let from = current.or_else(|| ends.max_by_key(|end| end.created_rev));
    std::iter::successors(from, |message| {
        newest_child.get(&message.id).copied().filter(|_| descends)
    })
    .last()
    .map(|end| end.id.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_links_give_a_tree_with_every_text_once() {
        for seed in 0..500 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut node = |number: usize| {
                let role = random.choice([Some(Role::User), Some(Role::Assistant), None]).unwrap();
                let message = role.map(|role| message(role, vec![Part::text(number.to_string())]));
                Node {
                    key: format!("n {number}"),
                    parent: Some(format!("n {}", random.usize(..14))),
                    time: random.bool().then(|| random.i64(..)),
                    message,
                    files: Vec::new(),
                }
            };
            let nodes = Vec::from_iter((0..12).map(&mut node));
            let mut wanted =
                Vec::from_iter(nodes.iter().filter_map(|node| Some(node.message.as_ref()?.text())));
            let Incoming { chat, messages, .. } =
                Outline { nodes, current: Some("n 3".into()), ..Outline::default() }
                    .build("X", Some("x"))
                    .unwrap();
            let (mut seen, mut texts) = (HashSet::new(), Vec::new());
            for (message, _) in &messages {
                assert!(
                    message.parent.as_ref().is_none_or(|parent| seen.contains(parent))
                        && seen.insert(&message.id),
                    "seed {seed}"
                );
                assert!(message.parent != chat.leaf && message.created_at > 0, "seed {seed}");
                texts.extend(message.texts().map(str::to_owned));
            }
            [&mut texts, &mut wanted].into_iter().for_each(|all| all.sort());
            assert_eq!((texts, seen.contains(&chat.leaf.unwrap())), (wanted, true), "seed {seed}");
        }
    }
}
