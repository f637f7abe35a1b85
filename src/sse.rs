//! Reads server-sent events, for providers' streams and for our own.

/// Takes bytes as the network cuts them, and gives each event's data.
#[derive(Default)]
pub struct Reader {
    line: Vec<u8>,
    data: String,
    after_cr: bool,
    /// The event is JSON without `data:`, which is how Gemini reports a failure in mid-stream.
    bare: bool,
}

impl Reader {
    /// Returns the events that these bytes complete.
    pub fn read(&mut self, mut bytes: &[u8]) -> Vec<String> {
        let mut events = Vec::new();
        while let Some(end) = bytes.iter().position(|b| matches!(b, b'\n' | b'\r')) {
            let ends_crlf = self.after_cr && end == 0 && bytes[0] == b'\n' && self.line.is_empty();
            self.after_cr = bytes[end] == b'\r';
            if !ends_crlf {
                self.line.extend_from_slice(&bytes[..end]);
                events.extend(self.end_line());
            }
            bytes = &bytes[end + 1..];
        }
        self.line.extend_from_slice(bytes);
        events
    }

    fn end_line(&mut self) -> Option<String> {
        if self.line.is_empty() {
            let data = std::mem::take(&mut self.data);
            self.bare = false;
            return (!data.trim().is_empty()).then_some(data);
        }
        // The strict check is several times faster.
        let line = str::from_utf8(&self.line)
            .map_or_else(|_| String::from_utf8_lossy(&self.line), Into::into);
        let line = line.trim_start_matches('\u{feff}');
        if let Some(data) = line.strip_prefix("data:") {
            if !self.data.is_empty() {
                self.data.push('\n');
            }
            self.data.push_str(data.strip_prefix(' ').unwrap_or(data));
        } else if let Some(error) = line.strip_prefix("error:") {
            // Older llama.cpp servers report a failure in a field of their own.
            self.data = format!("{{\"error\":{error}}}");
        } else if self.bare || (self.data.is_empty() && line.starts_with(['{', '['])) {
            self.bare = true;
            self.data.push_str(line);
        }
        self.line.clear();
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_cut_and_any_line_end_gives_the_same_events() {
        let stream = "\u{feff}data: Käse 名前\n\n: ping\n\ndata:\n\nevent: x\ndata:a\ndata: b\n\n";
        for line_end in ["\n", "\r\n", "\r"] {
            let stream = stream.replace('\n', line_end);
            for size in 1..=stream.len() {
                let mut reader = Reader::default();
                let pieces = stream.as_bytes().chunks(size);
                let events: Vec<_> = pieces.flat_map(|piece| reader.read(piece)).collect();
                assert_eq!(events, ["Käse 名前", "a\nb"], "{line_end:?} by {size}");
            }
        }
    }

    #[test]
    fn json_without_a_field_name_is_an_event() {
        let events = Reader::default().read(b"data: 1\n\n{\n \"error\": 2\n}\n\nnoise\n\n");
        assert_eq!(events, ["1", "{ \"error\": 2}"]);
    }

    #[test]
    fn an_unfinished_event_is_held_back() {
        assert!(Reader::default().read(b"data: {\"a\":1}\n").is_empty());
    }
}
