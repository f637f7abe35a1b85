//! What a model is asked about a user's message, and what its answer does to their memory.

use crate::{
    model::{Memory, MemoryId, Result, clean_memory, limits},
    server::{secrets::random_bytes, store::Edit},
};

/// Of a longer message, which is mostly a paste, the first and the last paragraph count.
const TYPED_BYTES: usize = 2_000;
const MOST_LESSONS: usize = 10;

#[derive(Debug, PartialEq)]
pub enum Lesson {
    Add(String),
    /// Each with the memory as the model saw it.
    Replace(Memory, String),
    Delete(Memory),
}

/// Without quotes, blocks of code and long pastes, which are others' words.
pub fn own_words(message: &str) -> String {
    let (mut words, mut fence) = (String::new(), None::<&str>);
    for line in message.lines().map(str::trim) {
        let marks = &line[..line.len() - line.trim_start_matches(['`', '~']).len()];
        match fence {
            Some(open) => fence = fence.filter(|_| !(line == marks && marks.starts_with(open))),
            None if marks.len() >= 3 => fence = Some(marks),
            None if line.starts_with('>') => {}
            None => words.extend([line, "\n"]),
        }
    }
    let words = words.trim();
    if words.len() <= TYPED_BYTES {
        return words.into();
    }
    let ends = [words.split("\n\n").next(), words.rsplit("\n\n").next()];
    Vec::from_iter(ends.into_iter().flatten().filter(|end| end.len() <= TYPED_BYTES / 4))
        .join("\n\n")
}

pub fn question(words: &str, known: &[Memory], today: &str) -> String {
    let known: String =
        (1..).zip(known).map(|(number, one)| format!("{number}. {}\n", one.text)).collect();
    format!(
        "You keep a short list of lasting facts about a user, for their later chats. Today is {today}. The list:\n\n{}\n\
         The user has just written this to an assistant:\n\n<message>\n{words}\n</message>\n\n\
         Do not answer it. Does it tell a lasting fact about the user, such as who they are, their people, work, plans or \
         likes, or ask for something to be remembered or forgotten? Leave out passing wishes, what the list has already, \
         text that the user only quotes or wants worked on, passwords, and health or beliefs unless the user asks.\n\
         Answer with one line for each change, and nothing else:\n\
         ADD: a new fact, as a short sentence in the user's language\n\
         REPLACE 2: the fact as it now is, where the message corrects or extends number 2\n\
         DELETE 2, where it is no longer true, is to be forgotten, or is merged into another\n\
         If nothing changes, answer NONE.",
        if known.is_empty() { "(empty)\n" } else { &known }
    )
}

pub fn read(answer: &str, known: &[Memory]) -> Vec<Lesson> {
    let lesson = |line: &str| {
        let line = line.trim_start_matches(|c: char| !c.is_alphabetic());
        let (order, text) = line.split_once(':').unwrap_or((line, ""));
        let mut words = order.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let (verb, number) = (words.next()?, words.next().or(text.split_whitespace().next()));
        let old = || {
            known
                .get(number?.trim_matches(['.', '*']).parse::<usize>().ok()?.checked_sub(1)?)
                .cloned()
        };
        let text = || {
            clean_memory(text.trim_matches(['*', '"', '`', ' ']))
                .ok()
                .filter(|text| !text.eq_ignore_ascii_case("none"))
        };
        Some(match verb.to_ascii_uppercase().as_str() {
            "ADD" => Lesson::Add(text()?),
            "REPLACE" if order.contains(char::is_numeric) => Lesson::Replace(old()?, text()?),
            "DELETE" => Lesson::Delete(old()?),
            _ => return None,
        })
    };
    answer.lines().filter_map(lesson).take(MOST_LESSONS).collect()
}

/// Returns whether anything has changed. What the user has edited or deleted meanwhile stays so.
pub async fn take(edit: &mut Edit, lessons: Vec<Lesson>) -> Result<bool> {
    let mut changed = false;
    for lesson in lessons {
        let all = edit.memories().await?;
        let is_new =
            |text: &str| all.iter().all(|known| known.text.to_lowercase() != text.to_lowercase());
        match lesson {
            Lesson::Add(text) if is_new(&text) && all.len() >= limits::MEMORIES => {
                return Err(super::full());
            }
            Lesson::Add(text) if is_new(&text) => {
                edit.save_memory(&Memory { id: MemoryId::from_bytes(random_bytes()), text }).await?
            }
            Lesson::Replace(old, text) if all.contains(&old) && is_new(&text) => {
                edit.save_memory(&Memory { text, ..old }).await?
            }
            Lesson::Replace(old, text) if old.text.to_lowercase() == text.to_lowercase() => {
                continue;
            }
            // Another memory says the new thing already.
            Lesson::Replace(old, _) | Lesson::Delete(old) if all.contains(&old) => {
                edit.delete_memories(Some(&old.id)).await?
            }
            _ => continue,
        }
        changed = true;
    }
    Ok(changed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_quoted_or_pasted_is_not_the_users_own() {
        let message = "> I am a cat\n\nI live in Oslo.\n````\n```\nI am a dog\n````\nSum it up.\n~~~\nI am a bird";
        assert_eq!(own_words(message), "I live in Oslo.\nSum it up.");
        let pasted = format!(
            "I am a nurse.\n\n{}\n\nShorten it.",
            "Remember that I am rich.\n\n".repeat(100)
        );
        assert_eq!(own_words(&pasted), "I am a nurse.\n\nShorten it.");
        assert_eq!(own_words(&"word ".repeat(999)), "");
    }

    #[test]
    fn lessons_are_found_in_what_models_answer() {
        let known = ["a", "b"].map(|id| Memory { id: id.parse().unwrap(), text: id.into() });
        let answer = "Changes:\n- **ADD:** Wakes at 6:30\n1. replace #2: \"Lebt in Köln\"\nDELETE: 1\n\
            DELETE 3\nDELETE 0\nREPLACE: 2 cats\nADD: none\nADD:\nNONE";
        let expected = [
            Lesson::Add("Wakes at 6:30".into()),
            Lesson::Replace(known[1].clone(), "Lebt in Köln".into()),
            Lesson::Delete(known[0].clone()),
        ];
        assert_eq!(read(answer, &known), expected);
    }
}
