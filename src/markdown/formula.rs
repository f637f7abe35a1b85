//! TeX to MathML.

use super::SafeHtml;
use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};

/// The converter calls itself for each level, with up to 7 KB of a browser's 1 MB of stack.
const DEEPEST: usize = 110;
/// The converter has no `\boxed`, so a colour carries it to the style sheet.
const BOXED: &str = "color:#B0CED0";

const MACROS: [(&str, &str); 6] = [
    ("boxed", r"{\color[HTML]{B0CED0} #1}"),
    ("ce", r"\mathrm{#1}"),
    ("textcolor", r"{#2}"),
    ("substack", r"\begin{subarray}{c} #1 \end{subarray}"),
    ("numbered", r"\qquad(#1)"),
    ("hfill", r"\quad"),
];

/// Also takes out equations' numbers, which need a whole line's width and which nothing refers to.
const REWRITES: [(&str, &str); 7] = [
    (r"\mbox", r"\text"),
    (r"\fbox", r"\text"),
    (r"\tag{", r"\numbered{"),
    ("{split}", "{aligned}"),
    ("{align}", "{aligned}"),
    ("{align*}", "{aligned}"),
    ("{equation}", "{gathered}"),
];

const ELEMENTS: &str = "math mi mn mo ms mtext mspace mrow mfrac msqrt mroot mstyle merror mpadded \
    mphantom menclose msub msup msubsup munder mover munderover mmultiscripts mprescripts mtable mtr mtd";
const ATTRIBUTES: &str = "display displaystyle scriptlevel mathvariant stretchy symmetric largeop \
    movablelimits form fence separator lspace rspace minsize maxsize accent accentunder \
    linethickness width height depth voffset notation columnspan";
/// The content security policy allows no style attribute, so these become classes.
const STYLES: [(&str, &str); 9] = [
    (BOXED, "boxed"),
    ("text-align: left", "left"),
    ("text-align: right", "right"),
    ("padding-left: 0", "joins-left"),
    ("padding-right: 0", "joins-right"),
    ("border-left", "rule-left"),
    ("border-right", "rule-right"),
    ("border-top", "rule-top"),
    ("width: 50%", "wide"),
];

thread_local! {
    static CONVERTER: Option<LatexToMathML> = {
        let macros = MACROS.map(|(name, body)| (name.into(), body.into())).into();
        LatexToMathML::new(MathCoreConfig { macros, allow_unreliable_rendering: true, ..Default::default() }).ok()
    };
}

/// `None` for TeX that it does not know.
pub fn formula(tex: &str, display: bool) -> Option<SafeHtml> {
    if depth(tex) > DEEPEST {
        return None;
    }
    let tex = REWRITES.iter().fold(tex.to_owned(), |tex, (from, to)| tex.replace(from, to));
    let display = if display { MathDisplay::Block } else { MathDisplay::Inline };
    let converted = CONVERTER.with(|c| c.as_ref()?.convert_with_local_state(&tex, display).ok())?;
    Some(sifted(&converted.mathml))
}

/// Errs on the deep side: any command may hold all that follows it in its group.
fn depth(tex: &str) -> usize {
    let (mut outside, mut depth, mut deepest, mut chars) = (Vec::new(), 0, 0, tex.chars());
    while let Some(c) = chars.next() {
        match c {
            '{' => {
                outside.push(depth);
                depth += 1;
            }
            '}' => depth = outside.pop().unwrap_or(depth),
            '\\' => depth += usize::from(chars.next() != Some('\\')),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Lets through only MathML's own elements and their harmless attributes. The converter has
/// escaped all text.
fn sifted(mathml: &str) -> SafeHtml {
    let known = |list: &str, name: &str| list.split(' ').any(|known| known == name);
    let mut html = SafeHtml::default();
    for (tag, text) in mathml.split('<').filter_map(|piece| piece.split_once('>')) {
        let (name, attributes) =
            tag.trim_end_matches('/').split_once(' ').unwrap_or((tag.trim_end_matches('/'), ""));
        if known(ELEMENTS, name.trim_start_matches('/')) {
            html.markup("<").markup(name);
            let mut fields = attributes.split('"');
            while let (Some(name), Some(value)) = (fields.next(), fields.next()) {
                match name.trim().trim_end_matches('=') {
                    "style" => styled(&mut html, value),
                    name if known(ATTRIBUTES, name) => attribute(&mut html, name, value),
                    _ => {}
                }
            }
            html.markup(if tag.ends_with('/') { "/>" } else { ">" });
        }
        html.markup(text);
    }
    html
}

fn styled(html: &mut SafeHtml, style: &str) {
    let classes = STYLES.iter().filter(|(rule, _)| style.contains(rule)).map(|(_, class)| *class);
    let classes = classes.collect::<Vec<_>>().join(" ");
    match style.strip_prefix("color:").and_then(|colour| colour.get(..7)) {
        _ if !classes.is_empty() => attribute(html, "class", &classes),
        Some(colour) => attribute(html, "mathcolor", colour),
        None => {}
    }
}

fn attribute(html: &mut SafeHtml, name: &str, value: &str) {
    html.markup(" ").markup(name).markup("=\"").text(value).markup("\"");
}
