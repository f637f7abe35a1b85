use super::Part;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One step of a running reply. It names its place, so a repeat is harmless and a gap is noticed.
/// The journal stores this type's JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Delta {
    /// Adds a part, or replaces one that is no prose.
    Put { index: u32, part: Part },
    /// Adds text to a part. The offset counts UTF-8 bytes.
    Append { index: u32, offset: u32, text: String },
    /// Gives a part the provider's state for it.
    Seal { index: u32, opaque: Value },
    /// A text part turns out to have been reasoning.
    WasReasoning { index: u32 },
}

/// An earlier delta is missing.
#[derive(Debug, PartialEq)]
pub struct Gap;

impl Delta {
    pub fn apply(&self, parts: &mut Vec<Part>) -> Result<(), Gap> {
        match self {
            Self::Put { index, part } => {
                let count = parts.len();
                match parts.get_mut(*index as usize) {
                    // A repeat must not undo what has come since.
                    Some(held) if held.prose().is_some() || held.progress() > part.progress() => {}
                    Some(held) => held.clone_from(part),
                    None if *index as usize == count => parts.push(part.clone()),
                    None => return Err(Gap),
                }
            }
            Self::Append { index, offset, text } => {
                // What has stopped growing has this already.
                let Some(held) = parts.get_mut(*index as usize).ok_or(Gap)?.growing_mut() else {
                    return Ok(());
                };
                let known = held.len().checked_sub(*offset as usize).ok_or(Gap)?;
                if known < text.len() {
                    // Doubling would waste a third of the memory of every running reply.
                    if held.capacity() - held.len() < text.len() {
                        held.reserve_exact(text.len() + held.len() / 8);
                    }
                    held.push_str(text.get(known..).ok_or(Gap)?);
                }
            }
            Self::Seal { index, opaque } => {
                let held = parts.get_mut(*index as usize).and_then(Part::opaque_mut).ok_or(Gap)?;
                *held = Some(opaque.clone());
            }
            Self::WasReasoning { index } => {
                let held = parts.get_mut(*index as usize).ok_or(Gap)?;
                if let Part::Text { text, .. } = held {
                    *held = Part::reasoning(std::mem::take(text));
                }
            }
        }
        Ok(())
    }

    /// Adds this to a list, as part of the last entry where it carries straight on from it.
    pub fn push_to(self, deltas: &mut Vec<Self>) {
        if let Self::Append { index, offset, text } = &self
            && let Some(Self::Append { index: last, offset: start, text: held }) = deltas.last_mut()
            && last == index
            && *start as usize + held.len() == *offset as usize
        {
            return held.push_str(text);
        }
        deltas.push(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn append(offset: usize, text: &str) -> Delta {
        Delta::Append { index: 0, offset: offset as u32, text: text.into() }
    }

    #[test]
    fn repeated_and_merged_deltas_give_the_text_once() {
        let words = ["Kä", "se ", "名前", " 🙂", "!"];
        let mut deltas = vec![Delta::Put { index: 0, part: Part::text(words[0]) }];
        deltas.extend((1..words.len()).map(|i| append(words[..i].concat().len(), words[i])));
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut parts = Vec::new();
            for end in 0..deltas.len() {
                let mut batch = Vec::new();
                for delta in &deltas[random.usize(..=end)..=end] {
                    delta.clone().push_to(&mut batch);
                }
                batch.push(deltas[random.usize(..=end)].clone());
                batch.iter().for_each(|delta| delta.apply(&mut parts).unwrap());
                assert_eq!(parts, [Part::text(words[..=end].concat())], "seed {seed}");
            }
        }
    }

    #[test]
    fn a_repeat_undoes_neither_a_seal_nor_a_move_to_reasoning() {
        let put = Delta::Put { index: 0, part: Part::text("hm") };
        let (moved, seal) =
            (Delta::WasReasoning { index: 0 }, Delta::Seal { index: 0, opaque: "s".into() });
        let mut parts = Vec::new();
        [&put, &moved, &seal, &put, &moved].iter().for_each(|d| d.apply(&mut parts).unwrap());
        assert_eq!(parts, [Part::Reasoning { text: "hm".into(), opaque: Some("s".into()) }]);
    }

    #[test]
    fn a_repeat_does_not_take_a_call_back() {
        use crate::model::ToolState::*;
        let call = |state, input| Part::call("c".into(), "add".into(), state, input);
        let put = |state, input| Delta::Put { index: 0, part: call(state, input) };
        let deltas = [put(InputStreaming, "".into()), append(0, "{}"), put(Running, 1.into())];
        let mut parts = Vec::new();
        [0, 1, 0].iter().for_each(|at| deltas[*at].apply(&mut parts).unwrap());
        assert_eq!(parts, [call(InputStreaming, "{}".into())]);
        [2, 0, 1].iter().for_each(|at| deltas[*at].apply(&mut parts).unwrap());
        assert_eq!(parts, [call(Running, 1.into())]);
    }

    #[test]
    fn a_gap_is_noticed_and_changes_nothing() {
        let mut parts = vec![Part::text("é")];
        let late_part = Delta::Put { index: 2, part: Part::text("x") };
        for delta in [append(3, "x"), append(1, "éé"), late_part] {
            assert_eq!(delta.apply(&mut parts), Err(Gap));
        }
        assert_eq!(append(0, "x").apply(&mut Vec::new()), Err(Gap));
        assert_eq!(parts, [Part::text("é")]);
    }

    #[test]
    fn the_journal_format_is_unchanged() {
        let stored = r#"{"append":{"index":0,"offset":3,"text":"x"}}"#;
        assert_eq!(serde_json::to_string(&append(3, "x")).unwrap(), stored);
    }
}
