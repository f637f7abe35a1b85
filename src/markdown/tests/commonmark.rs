//! The examples of the npm package `commonmark-spec`, which `scripts/test` installs.

use super::*;

/// By example number. `docs/markdown.md` gives the reasons.
const DIFFERENT: &[(&str, &[usize])] = &[
    ("an image's words keep their emphasis", &[573, 576, 577, 585, 589]),
    ("a bare address is a link", &[602, 608, 611]),
    (
        "an unused definition is shown",
        &[207, 208, 210, 317, 537, 538, 545, 563, 565, 567, 571, 592],
    ),
];

/// Each as its Markdown and its HTML.
fn examples(spec: &str) -> Vec<(String, String)> {
    let fence = "`".repeat(32);
    let (open, close) = (format!("{fence} example\n"), format!("{fence}\n"));
    let bodies = spec.split(&open).skip(1).map(|rest| rest.split(&close).next().unwrap());
    let example = |body: &str| {
        let body = format!("\n{}", body.replace('→', "\t"));
        let (markdown, html) = body.split_once("\n.\n").unwrap();
        (format!("{markdown}\n")[1..].to_owned(), html.to_owned())
    };
    bodies.map(example).collect()
}

/// The elements, addresses and text, without Natter's dressing.
fn outline(html: &str) -> String {
    let (mut out, mut in_bar, mut in_pre, mut links) = (String::new(), false, false, Vec::new());
    for (tag, text) in html.split('<').filter_map(|piece| piece.split_once('>')) {
        let name = tag.split(' ').next().unwrap();
        let value = |name: &str| {
            Some(tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?.to_owned())
        };
        in_bar = (in_bar || tag.contains("code-bar")) && name != "/div";
        in_pre = (in_pre || name == "pre") && name != "/pre";
        match name {
            _ if in_bar => continue,
            "div" | "/div" | "br" | "span" | "/span" => {}
            "a" => {
                let url = value("href").filter(|url| is_safe_link(url)).map(decoded);
                links.push(url.is_some());
                out.extend(url.map(|url| format!("<a {url}>")));
            }
            "/a" => out += if links.pop() == Some(true) { "</a>" } else { "" },
            "img" => {
                let (url, alt) =
                    (value("src").unwrap_or_default(), value("alt").unwrap_or_default());
                out += &if is_safe_link(&url) { format!("<a {url}>{alt}</a>") } else { alt };
            }
            "ol" => out += &format!("<ol {}>", value("start").unwrap_or("1".into())),
            _ => out += &format!("<{name}>"),
        }
        out += &if in_pre { text.to_owned() } else { text.replace('\n', "") };
    }
    out
}

fn decoded(url: String) -> String {
    [("%5C", "\\"), ("%5B", "["), ("%5D", "]"), ("%60", "`")]
        .iter()
        .fold(url, |url, (a, b)| url.replace(a, b))
}

fn has_raw_html(markdown: &str) -> bool {
    use pulldown_cmark::{Event, Parser};
    Parser::new(markdown).any(|event| matches!(event, Event::Html(_) | Event::InlineHtml(_)))
}

#[test]
fn the_examples_of_commonmark_pass() {
    let path =
        concat!(env!("CARGO_MANIFEST_DIR"), "/end2end/node_modules/commonmark-spec/spec.txt");
    let Ok(spec) = std::fs::read_to_string(path) else {
        return crate::skipped("commonmark-spec is not installed");
    };
    let (examples, mut wrong, mut raw) = (examples(&spec), Vec::new(), 0);
    for ((markdown, expected), number) in examples.iter().zip(1..) {
        let got = html(markdown);
        let listed = DIFFERENT.iter().any(|(_, numbers)| numbers.contains(&number));
        if has_raw_html(markdown) {
            raw += 1;
            assert!(seen(&got).contains('<'), "example {number} has lost its HTML");
        } else if (outline(&got) == outline(expected)) == listed {
            wrong.push(format!(
                "{number}: {markdown:?}\n  {}\n  {}",
                outline(&got),
                outline(expected)
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!((examples.len(), raw), (652, 72));
}
