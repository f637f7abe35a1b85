//! The ways that files get into the composer: picked, dropped or pasted.

use super::ComposerHandle;
use crate::client::browser;
use leptos::{ev, prelude::*};
use wasm_bindgen::JsCast;
use web_sys::{DataTransfer, FileList, HtmlInputElement};

const PICKER: &str = ".composer input[type=file]";

fn picker() -> Option<HtmlInputElement> {
    browser::find(PICKER).map(JsCast::unchecked_into)
}

/// Opens the device's picker of files, or its camera.
pub fn pick(camera: bool) {
    let Some(picker) = picker() else { return };
    picker.set_accept(if camera { "image/*" } else { "" });
    browser::report(if camera {
        picker.set_attribute("capture", "environment")
    } else {
        picker.remove_attribute("capture")
    });
    picker.click();
}

fn has(data: &DataTransfer, kind: &str) -> bool {
    data.types().includes(&kind.into(), 0)
}

impl ComposerHandle {
    fn take(self, files: Option<FileList>) {
        for file in (0..).map_while(|at| files.as_ref()?.get(at)) {
            self.client.attach_file(self.chat.get_untracked(), file);
            self.focus();
        }
    }

    pub(super) fn take_picked(self) {
        if let Some(picker) = picker() {
            self.take(picker.files());
            // So that the same file can be picked again.
            picker.set_value("");
        }
    }

    pub(super) fn pasted(self, event: ev::ClipboardEvent) {
        // A copy from a spreadsheet or a document brings a picture of its text along.
        let is_text = |data: &DataTransfer| has(data, "text/html") && has(data, "text/plain");
        if let Some(data) =
            event.clipboard_data().filter(|data| has(data, "Files") && !is_text(data))
        {
            event.prevent_default();
            self.take(data.files());
        }
    }

    /// For `dragover`, `dragleave` and `drop`.
    pub fn dragged(self, event: ev::DragEvent) {
        let Some(data) = event.data_transfer().filter(|data| has(data, "Files")) else { return };
        event.prevent_default();
        let over = event.type_() == "dragover";
        browser::find(".chat").inspect(|chat| {
            browser::report(chat.toggle_attribute_with_force("data-dropping", over))
        });
        if event.type_() == "drop" {
            self.take(data.files());
        }
    }
}
