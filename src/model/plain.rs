//! A page that needs no client: text, tables and ordinary forms. Addresses are paths within the site.

use super::Error;

#[derive(Default)]
pub struct Page {
    pub title: String,
    /// Without a way back it is a card, for someone who is not signed in.
    pub back: Option<Link>,
    pub tabs: Vec<Link>,
    pub blocks: Vec<Block>,
    /// Its own, with its query. Its forms go there.
    pub address: String,
    /// Something was just done: the act of its form, or empty if that was on another page.
    pub done: Option<String>,
    /// It shows work that is under way, and loads itself again.
    pub is_live: bool,
    /// A card is for someone who is signed out, and so wipes the browser's copy of the chats, unless this is set.
    pub keeps_copy: bool,
    /// With the act of the form that has failed, if one has.
    pub error: Option<(Error, String)>,
}

#[derive(Clone)]
pub struct Link {
    pub label: String,
    pub to: String,
    pub current: bool,
}

pub enum Block {
    /// Begins a section.
    Heading(String),
    Text(String),
    Hint(String),
    /// With where to mend it.
    Warning(String, Link),
    Failure(String),
    Buttons(Vec<Link>),
    Tabs(Vec<Link>),
    Facts(Vec<(String, String)>),
    /// Someone's words, under their name.
    Quote(String, String),
    /// To be copied, under its name.
    Secret(String, String),
    /// Its name, how full it is from 0 to 1, and the words for that.
    Meter(String, f64, String),
    /// Its name, and each bar's name, height from 0 to 1, and figure.
    Chart(String, Vec<(String, f64, String)>),
    /// The rows of a QR code, in which `true` is dark.
    Code(Vec<Vec<bool>>),
    Table(Table),
    Form(Form),
    /// A form that sends one file: its field's label, its button, and where it goes.
    Upload(&'static str, &'static str, &'static str),
    /// Another page of the site, under its name.
    Frame(&'static str, String),
}

pub struct Table {
    pub name: &'static str,
    pub head: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
    /// Shown in its place if it has no rows.
    pub empty: &'static str,
}

pub enum Cell {
    Text(String),
    /// With a smaller line beneath.
    Noted(String, String),
    /// Kept on one line.
    Figure(String),
    Link(Link),
    /// From 0 to 1.
    Bar(f64),
    Form(Form),
}

#[derive(Default)]
pub struct Form {
    /// Empty for one that only narrows what the page shows.
    pub act: &'static str,
    pub fields: Vec<Field>,
    pub button: &'static str,
    pub is_grave: bool,
}

#[derive(Default)]
pub struct Field {
    pub label: String,
    pub name: String,
    /// Several only for `Checks`. A ticked `Check` has any one.
    pub values: Vec<String>,
    pub control: Control,
    pub hint: String,
    pub required: bool,
    pub locked: bool,
    /// It may share its line with the next.
    pub is_short: bool,
}

#[derive(Default, PartialEq)]
pub enum Control {
    #[default]
    Line,
    Lines,
    Hidden,
    Number,
    Email,
    /// With its `autocomplete`.
    Password(&'static str),
    OneTimeCode,
    Check,
    /// Each choice's value and label.
    Select(Vec<(String, String)>),
    Checks(Vec<(String, String)>),
}

impl Page {
    pub fn new(title: impl Into<String>, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), blocks, ..Self::default() }
    }
}

impl Link {
    pub fn new(label: impl Into<String>, to: impl Into<String>) -> Self {
        Self { label: label.into(), to: to.into(), current: false }
    }
}

impl Form {
    pub fn new(act: &'static str, button: &'static str, fields: Vec<Field>) -> Self {
        Self { act, button, fields, is_grave: false }
    }

    pub fn grave(self) -> Self {
        Self { is_grave: true, ..self }
    }
}

impl From<Form> for Block {
    fn from(form: Form) -> Self {
        Self::Form(form)
    }
}

impl Field {
    pub fn new(control: Control, label: impl Into<String>, name: impl Into<String>) -> Self {
        let required =
            matches!(control, Control::Email | Control::Password(_) | Control::OneTimeCode);
        Self { control, label: label.into(), name: name.into(), required, ..Self::default() }
    }

    pub fn hidden(name: &str, value: impl ToString) -> Self {
        Self::new(Control::Hidden, "", name).with(Some(value))
    }

    pub fn check(label: &str, name: &str, is_ticked: bool) -> Self {
        Self::new(Control::Check, label, name).with(is_ticked.then_some("on"))
    }

    pub fn with(self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { values: values.into_iter().map(|value| value.to_string()).collect(), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: hint.into(), ..self }
    }

    pub fn required(self, required: bool) -> Self {
        Self { required, ..self }
    }

    pub fn short(self) -> Self {
        Self { is_short: true, ..self }
    }

    pub fn pinned_by(self, variable: Option<&str>) -> Self {
        match variable {
            Some(variable) => Self { locked: true, ..self.hint(format!("Set by {variable}.")) },
            None => self,
        }
    }
}
