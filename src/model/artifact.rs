use super::Part;
use serde_json::json;

/// One version of a document, a program, a page or a drawing that stands beside the chat. It is a data
/// part, so the JSON in `part` is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Artifact<'a> {
    pub id: &'a str,
    pub name: &'a str,
    /// One of `KINDS`.
    pub kind: &'a str,
    pub language: &'a str,
    pub text: &'a str,
    pub version: u64,
    pub by_user: bool,
    /// The model has not come to its end.
    pub writing: bool,
}

impl<'a> Artifact<'a> {
    const PART: &'static str = "artifact";
    pub const KINDS: [&'static str; 4] = ["document", "code", "html", "svg"];

    pub fn of(part: &'a Part) -> Option<Self> {
        let Part::Data { name, id: Some(id), data } = part else { return None };
        let text = |key: &str| data[key].as_str().unwrap_or_default();
        (name == Self::PART && data["text"].is_string()).then(|| Self {
            id,
            name: text("name"),
            kind: text("kind"),
            language: text("language"),
            text: text("text"),
            version: data["version"].as_u64().unwrap_or(1),
            by_user: data["by"] == "user",
            writing: data["writing"] == true,
        })
    }

    /// The last whole version of `id`.
    pub fn newest(parts: impl Iterator<Item = &'a Part>, id: &str) -> Option<Self> {
        parts.filter_map(Self::of).filter(|one| one.id == id && !one.writing).last()
    }

    pub fn part(self) -> Part {
        let Self { id, name, kind, language, text, version, by_user, writing } = self;
        let data = json!({
            "name": name, "kind": kind, "language": language, "text": text, "version": version,
            "by": if by_user { "user" } else { "model" }, "writing": writing,
        });
        Part::Data { name: Self::PART.into(), id: Some(id.into()), data }
    }

    /// As a block of code would be labelled.
    pub fn syntax(self) -> &'a str {
        match self.kind {
            "document" => "markdown",
            "code" if self.language.contains(|c: char| c.is_whitespace() || c == '`') => "",
            "code" => self.language,
            "svg" => "svg",
            _ => "html",
        }
    }

    /// A document as it is, and the rest as a block of code.
    pub fn markdown(self) -> String {
        if self.kind == "document" {
            return self.text.into();
        }
        // Longer than any fence in the text, and the same however much of that has come.
        let longest = self.text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest.max(7) + 1);
        let open = format!("{fence}{}\n{}", self.syntax(), self.text);
        if self.writing { open } else { format!("{}\n{fence}", open.trim_end_matches('\n')) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_format_reads_and_writes_unchanged() {
        let stored = json!({"type": "data", "name": "artifact", "id": "a", "data": {
            "name": "Hi", "kind": "code", "language": "sh", "text": "```\n", "version": 2, "by": "user", "writing": false,
        }});
        let part: Part = serde_json::from_value(stored).unwrap();
        let artifact = Artifact::of(&part).unwrap();
        assert_eq!((artifact.version, artifact.by_user, artifact.part()), (2, true, part.clone()));
        assert_eq!(artifact.markdown(), "````````sh\n```\n````````");
    }
}
