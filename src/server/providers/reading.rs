//! Turns an answer's bytes, cut anywhere, into outputs, and notices one that ends too soon.

use super::{
    Outcome, Output, failure,
    protocol::{Decoder, Protocol},
};
use crate::sse;

pub struct Reading {
    reader: sse::Reader,
    decoder: Box<dyn Decoder>,
    saw_event: bool,
    finished: bool,
    ended: bool,
}

impl Reading {
    pub fn new(protocol: &dyn Protocol) -> Self {
        let (reader, decoder) = (sse::Reader::default(), protocol.decoder());
        Self { reader, decoder, saw_event: false, finished: false, ended: false }
    }

    /// Whether the provider has said that nothing follows.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn read(&mut self, bytes: &[u8], outputs: &mut Vec<Output>) -> Outcome<()> {
        self.reader.read(bytes).iter().try_for_each(|data| self.decode(data, outputs))
    }

    /// For an answer that did not stream.
    pub fn read_whole(&mut self, body: &[u8], outputs: &mut Vec<Output>) -> Outcome<()> {
        self.decode(String::from_utf8_lossy(body).trim_start_matches('\u{feff}'), outputs)?;
        self.ended = true;
        Ok(())
    }

    /// The last call. `how` says whether the bytes ran out or failed.
    pub fn close(&mut self, how: Outcome<()>, outputs: &mut Vec<Output>) -> Outcome<()> {
        // The last event may lack its blank line. If it was cut off too, it does not parse.
        let how = how.and_then(|()| self.read(b"\n\n", outputs));
        self.decoder.flush(outputs);
        match how {
            // All that a failure after the finish can cost is the usage.
            _ if self.finished || self.ended => Ok(()),
            Ok(()) if self.saw_event => Err(failure::broke_off()),
            Ok(()) => Err(failure::unreadable("something other than a reply")),
            Err(failure) => Err(failure),
        }
    }

    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()> {
        if self.ended {
            return Ok(());
        }
        let before = outputs.len();
        self.decoder.decode(data, outputs)?;
        self.saw_event = true;
        self.finished |= outputs[before..].iter().any(|new| matches!(new, Output::Finish(_)));
        self.ended = outputs.last() == Some(&Output::End);
        Ok(())
    }
}
