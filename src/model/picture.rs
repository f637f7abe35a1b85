use super::{Error, Part, Result};
use serde::{Deserialize, Serialize};

/// Asks for a picture in place of words. It is a data part of the prompt, so its JSON is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PictureWish {
    pub size: Shape,
    pub quality: Quality,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    #[default]
    Auto,
    Square,
    Landscape,
    Portrait,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quality {
    #[default]
    Auto,
    Low,
    Medium,
    High,
}

impl PictureWish {
    const PART: &str = "natter-picture";
    /// The name of a picture that is still being drawn.
    pub const SKETCH: &str = "sketch";

    pub fn is(part: &Part) -> bool {
        matches!(part, Part::Data { name, .. } if name == Self::PART)
    }

    pub fn among(parts: &[Part]) -> Result<Option<Self>> {
        let Some(Part::Data { data, .. }) = parts.iter().find(|part| Self::is(part)) else {
            return Ok(None);
        };
        let malformed =
            |why| Error::invalid(format!("The wish for a picture is malformed: {why}."));
        Self::deserialize(data).map(Some).map_err(malformed)
    }

    pub fn part(self) -> Part {
        Part::Data { name: Self::PART.into(), id: None, data: serde_json::json!(self) }
    }
}
