//! Ends a text before the first stop sequence. Not every protocol has those, so Natter looks for them itself.

use crate::server::providers::Output;

pub struct Stopper<'a> {
    stops: &'a [String],
    /// The end of the text so far, which may be the start of one.
    held: String,
    has_stopped: bool,
}

impl<'a> Stopper<'a> {
    /// None of them is empty.
    pub fn new(stops: &'a [String]) -> Self {
        Self { stops, held: String::new(), has_stopped: false }
    }

    pub fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    pub fn pass(&mut self, outputs: Vec<Output>) -> Vec<Output> {
        let pass = |output| match output {
            _ if self.has_stopped => None,
            Output::Text(text) => Some(Output::Text(self.text(&text))),
            other => Some(other),
        };
        outputs.into_iter().filter_map(pass).collect()
    }

    /// What was held back, and turned out to be none.
    pub fn rest(&mut self) -> String {
        std::mem::take(&mut self.held)
    }

    fn text(&mut self, more: &str) -> String {
        let mut text = self.rest() + more;
        if let Some(at) = self.stops.iter().filter_map(|stop| text.find(stop)).min() {
            self.has_stopped = true;
            text.truncate(at);
            return text;
        }
        let longest = self.stops.iter().map(String::len).max().unwrap_or(0);
        let may_begin = |at: &usize| {
            text.get(*at..).is_some_and(|end| self.stops.iter().any(|stop| stop.starts_with(end)))
        };
        let from =
            (text.len().saturating_sub(longest)..text.len()).find(may_begin).unwrap_or(text.len());
        self.held = text.split_off(from);
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_ends_before_a_stop_wherever_it_is_cut() {
        let stops = ["ÉND".into(), "\n\n".into()];
        for (text, wanted) in [("one ÉN two ÉND three", "one ÉN two "), ("a\nb É", "a\nb É")] {
            for (cut, _) in text.char_indices() {
                let mut stopper = Stopper::new(&stops);
                let passed = stopper
                    .pass(vec![Output::Text(text[..cut].into()), Output::Text(text[cut..].into())]);
                let texts = passed.into_iter().map(|output| {
                    if let Output::Text(text) = output { text } else { unreachable!() }
                });
                assert_eq!(texts.collect::<String>() + &stopper.rest(), wanted);
            }
        }
    }
}
