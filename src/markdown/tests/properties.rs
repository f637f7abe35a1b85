use super::*;

fn random_text(random: &mut fastrand::Rng) -> String {
    #[rustfmt::skip]
    let pieces = [
        "\n", "\n", "\n", "\n\n", "\r\n", "word", " ", "名前", "：", "# ", "- ", "1. ", "2", "> ", "    ", "  ",
        "\t", "```", "```md\n", "```js\n", "```html\n", "~~~", "~", "`", "**", "_", "---", "===", "| a | b |\n", "|---|:-:|", "|",
        "[x] ", "[a]", "[^1]", "[^1]: ", "[b](https://e.com)", "![c](javascript:alert(1))", "<div>",
        "<script>", "</script>", "<!--", "<img src=x onerror=y>", "<a@b.c>", "\"", "'", "&", "\\",
        "[a]: https://e.com/\"x", "$", "$$", "x^2", "\\(", "\\)", "\\[", "\\]", "\\text{", "}", "https://e.com/",
        "$\\href{javascript:x}{y}$", "$\\text{<img src=x onerror=y>}$", "$\\operatorname{\"<script>}$", "\u{fdd0}0\u{fdd1}",
    ];
    (0..random.usize(..40)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

/// The HTML after the text has come in pieces of the seed's choosing.
fn streamed(text: &str, seed: u64, piece: usize) -> String {
    let (extras, mut random) = (Extras::built_in(), fastrand::Rng::with_seed(seed));
    let (mut renderer, mut shown) = (Renderer::default(), Vec::new());
    let cuts =
        (0..text.len()).filter(|at| text.is_char_boundary(*at) && random.usize(..piece) == 0);
    for (end, ended) in
        cuts.map(|end| (end, false)).chain([(text.len(), false), (text.len(), true)])
    {
        // As the page does: only what is said to have changed is drawn again.
        let changed = renderer.update(&text[..end], ended, &extras);
        shown.truncate(changed);
        shown.extend(renderer.blocks()[changed..].iter().map(|block| block.as_str().to_owned()));
    }
    shown.concat()
}

#[test]
fn streaming_in_any_pieces_equals_rendering_whole() {
    for seed in 0..4000 {
        let text = random_text(&mut fastrand::Rng::with_seed(seed));
        assert_eq!(streamed(&text, seed, 3), html(&text), "seed {seed}: {text:?}");
    }
}

#[test]
fn fuzz_markdown() {
    let examples =
        Vec::from_iter((0..50).map(|seed| random_text(&mut fastrand::Rng::with_seed(seed))));
    crate::fuzz::fuzz(&examples, |bytes| {
        let text = String::from_utf8_lossy(bytes);
        let whole = html(&text);
        assert_harmless(&text, &whole);
        assert_eq!(streamed(&text, bytes.len() as u64, 2 + text.len() / 6), whole, "{text:?}");
    });
}

#[test]
fn finished_blocks_are_not_rendered_again() {
    let (mut text, extras) = ("A paragraph with $x$.\n\n".repeat(100), Extras::built_in());
    let mut renderer = Renderer::default();
    renderer.update(&text, false, &extras);
    // The renderer would notice this change if it parsed the start again.
    text.replace_range(..1, "B");
    assert_eq!(renderer.update(&(text + "More"), false, &extras), 100);
    assert!(!renderer.html().contains("B paragraph"));
}

fn assert_harmless(text: &str, html: &str) {
    let elements = "p h1 h2 h3 h4 h5 h6 ul ol li div span a em strong del code pre br hr input button \
        svg path rect blockquote table thead tbody tr th td";
    for tag in html.split('<').skip(1).map(|rest| rest.split('>').next().unwrap()) {
        let name = tag.trim_matches('/').split(' ').next().unwrap();
        let unquoted: String = tag.split('"').step_by(2).collect();
        let is_math = name.starts_with('m') && name != "meta";
        assert!(is_math || elements.split(' ').any(|known| known == name), "{name}: {text:?}");
        assert!(![" on", " style", " src"].iter().any(|bad| unquoted.contains(bad)), "{text:?}");
        assert!(tag.split(" href=\"").skip(1).all(is_safe_link), "{text:?}");
    }
    let marks = ['\u{fdd0}', '\u{fdd1}'];
    assert!(text.contains(marks) || text.contains("&#") || !html.contains(marks), "{text:?}");
}

#[test]
fn no_text_yields_a_script_a_handler_or_an_unsafe_link() {
    for seed in 0..4000 {
        let text = random_text(&mut fastrand::Rng::with_seed(seed));
        assert_harmless(&text, &rendered(&text, seed % 2 == 0));
    }
}

#[test]
fn highlighting_changes_no_text() {
    for seed in 0..1000 {
        let code = random_text(&mut fastrand::Rng::with_seed(seed));
        for language in ["rust", "python", "html", "yaml", "diff", "js"] {
            assert_eq!(seen(&format!("<p>{}", highlight(language, &code).as_str())), code.trim());
        }
    }
}

#[test]
fn deep_nesting_is_flattened_and_keeps_its_text() {
    let shown = html(&format!("{}deep", "> ".repeat(5000)));
    assert_eq!(shown.matches("<blockquote").count(), 64);
    assert!(shown.contains("deep"));
}

#[test]
fn no_formula_overflows_a_browsers_stack() {
    let nests = [
        "{",
        "\\hat",
        "\\frac1",
        "\\frac+",
        "\\frac{}",
        "\\sqrt[",
        "\\sqrt[+",
        "\\left(",
        "x^{",
        "\\color{red}+",
        "\\displaystyle+",
        "\\not",
        "\\begin{matrix}",
        "\\text{",
        "\\boxed",
        "\\boxed{",
        "\\mathbf",
        "\\overset=",
        "\\tiny+",
        "\\sf+",
        "1\\over",
        "\\binom,",
    ];
    let all = move || {
        for (nest, times) in
            nests.iter().flat_map(|nest| [36, 55, 110, 4_000 / nest.len()].map(|n| (nest, n)))
        {
            let html = html(&format!(
                "\\({} x{}\\)",
                nest.repeat(times),
                "}".repeat(times * usize::from(nest.ends_with('{')))
            ));
            assert!(html.contains("<math") || html.contains(" x"), "{nest}");
        }
    };
    std::thread::Builder::new().stack_size(900_000).spawn(all).unwrap().join().unwrap();
}

/// A benchmark, which `scripts/bench markdown` runs.
#[test]
#[ignore = "it measures time"]
fn time_grows_with_size_and_no_faster() {
    let cases = [
        ("", "> "),
        ("", "- "),
        ("", "*a "),
        ("", "["),
        ("", "[a]("),
        ("", "`a``"),
        ("", "$1 "),
        ("", "\\("),
        ("", "$$x\n"),
        ("", "$x$ "),
        ("", "www."),
        ("", "<a "),
        ("| a | b |\n|-|-|\n", "| **c** | d |\n"),
        ("|", "a|"),
        ("```md\n", "```sh\n"),
    ];
    for (start, piece) in cases {
        let [small, large] = [20_000, 200_000].map(|bytes| {
            let text = format!("{start}{}x", piece.repeat(bytes / piece.len()));
            let began = std::time::Instant::now();
            assert!(!rendered(&text, false).contains('\0') && !html(&text).is_empty());
            began.elapsed().as_secs_f64() * 1e3
        });
        println!("{:24} 20 KB: {small:6.1} ms, 200 KB: {large:7.1} ms", format!("{piece:?}"));
    }
}
