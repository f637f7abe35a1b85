//! A token names its reply, its place in it and when it was sent, so any text can be checked.

use std::{fmt, ops::AddAssign, sync::LazyLock, time::Instant};

/// Milliseconds on the clock that the model and the readers share.
pub fn now() -> u32 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_millis() as u32
}

pub struct Token {
    pub reply: u32,
    pub place: u32,
    pub sent: u32,
}

impl fmt::Display for Token {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{}.{} ", self.reply, self.place, self.sent)
    }
}

impl Token {
    fn parse(word: &str) -> Option<Self> {
        let mut numbers = word.splitn(3, '.');
        let mut next = || numbers.next()?.parse().ok();
        Some(Self { reply: next()?, place: next()?, sent: next()? })
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Faults {
    lost: usize,
    doubled: usize,
    /// Garbled, out of order or another reply's.
    stray: usize,
}

impl AddAssign for Faults {
    fn add_assign(&mut self, more: Self) {
        self.lost += more.lost;
        self.doubled += more.doubled;
        self.stray += more.stray;
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} lost, {} doubled, {} out of place", self.lost, self.doubled, self.stray)
    }
}

/// Checks one reply's text as it comes.
pub struct Tally {
    reply: u32,
    seen: Vec<bool>,
    /// The place after the furthest token.
    pub reached: u32,
    unfinished_word: String,
    faults: Faults,
}

impl Tally {
    pub fn new(reply: u32, tokens: u32) -> Self {
        let (seen, faults) = (vec![false; tokens as usize], Faults::default());
        Self { reply, seen, reached: 0, unfinished_word: String::new(), faults }
    }

    pub fn add(&mut self, text: &str, mut on_new: impl FnMut(&Token)) {
        for piece in text.split_inclusive(' ') {
            self.unfinished_word += piece;
            let Some(word) = self.unfinished_word.strip_suffix(' ') else { continue };
            let token = Token::parse(word).filter(|token| token.reply == self.reply);
            self.unfinished_word.clear();
            match token.and_then(|token| Some((self.seen.get_mut(token.place as usize)?, token))) {
                None => self.faults.stray += 1,
                Some((true, _)) => self.faults.doubled += 1,
                Some((seen, token)) => {
                    *seen = true;
                    self.faults.stray += usize::from(token.place < self.reached);
                    self.reached = self.reached.max(token.place + 1);
                    on_new(&token);
                }
            }
        }
    }

    /// The first `expected` tokens should all have come.
    pub fn faults(&self, expected: u32) -> Faults {
        let lost = self.seen.iter().take(expected as usize).filter(|seen| !**seen).count();
        Faults { lost, ..self.faults }
    }
}

#[test]
fn a_tally_finds_each_kind_of_fault() {
    let mut tally = Tally::new(7, 5);
    for text in ["7.0.1 7.", "2.1 7.2.1 ", "7.1.1 8.3.1 7.9.1 word "] {
        tally.add(text, |_| {});
    }
    assert_eq!(tally.faults(5).to_string(), "2 lost, 1 doubled, 4 out of place");
}
