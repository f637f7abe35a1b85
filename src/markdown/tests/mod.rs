mod commonmark;
mod dialect;
mod properties;

use super::*;

fn rendered(text: &str, ended: bool) -> String {
    let mut renderer = Renderer::default();
    renderer.update(text, ended, &Extras::built_in());
    renderer.blocks().iter().map(SafeHtml::as_str).collect()
}

fn html(text: &str) -> String {
    rendered(text, true)
}

/// What a reader sees, with each formula as `∑`.
fn seen(html: &str) -> String {
    let mut in_math = false;
    let pieces = html.split('<').filter_map(|piece| piece.split_once('>')).map(|(tag, text)| {
        in_math = (in_math || tag.starts_with("math")) && tag != "/math";
        if tag.starts_with("math") {
            "∑"
        } else if in_math {
            ""
        } else {
            text
        }
    });
    let text: String = pieces.collect();
    text.replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&quot;", "\"")
        .replace("&amp;", "&")
        .trim()
        .into()
}
