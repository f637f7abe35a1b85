use super::{html::SafeHtml, *};

fn blocks(text: &str) -> Vec<SafeHtml> {
    Renderer::default().update(text).iter().map(|block| block.html.clone()).collect()
}

fn html(text: &str) -> String {
    blocks(text).into_iter().map(|block| block.into_inner().to_string()).collect()
}

fn random_text(random: &mut fastrand::Rng) -> String {
    #[rustfmt::skip]
    let pieces = [
        "\n", "\n", "\n\n", "\r\n", "word", " ", "名前", "# ", "- ", "1. ", "2", "> ", "    ", "  ",
        "\t", "```", "~~~", "`", "**", "_", "---", "===", "| a | b |\n", "|---|:-:|", "|", "[x] ",
        "[a]", "[^1]", "[^1]: ", "[b](https://e.com)", "![c](javascript:alert(1))", "<div>", "<script>", "</script>",
        "<!--", "<img src=x onerror=y>", "<a@b.c>", "\"", "&", "\\", "[a]: https://e.com/\"x",
    ];
    (0..random.usize(..40)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

#[test]
fn streaming_in_any_pieces_equals_rendering_whole() {
    for seed in 0..1500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = random_text(&mut random);
        let (mut renderer, mut shown) = (Renderer::default(), Vec::new());
        let cuts = (0..text.len()).filter(|at| text.is_char_boundary(*at) && random.bool());
        for end in cuts.chain([text.len()]) {
            shown = renderer.update(&text[..end]).iter().map(|block| block.html.clone()).collect();
        }
        assert_eq!(shown, blocks(&text), "seed {seed}: {text:?}");
    }
}

#[test]
fn finished_blocks_are_not_rendered_again() {
    let mut text = "A paragraph.\n\n".repeat(100);
    let mut renderer = Renderer::default();
    let before = renderer.update(&text).to_vec();
    // The renderer would notice this change if it parsed the start again.
    text.replace_range(..1, "B");
    let after = renderer.update(&(text + "More"));
    assert_eq!((&after[..100], after.len()), (&before[..], 101));
}

#[test]
fn no_text_yields_a_script_a_handler_or_an_unsafe_link() {
    for seed in 0..1500 {
        let text = random_text(&mut fastrand::Rng::with_seed(seed));
        for tag in html(&text).split('<').skip(1).map(|rest| rest.split('>').next().unwrap()) {
            let unquoted: String = tag.split('"').step_by(2).collect();
            assert!(!["script", "img", "!--"].iter().any(|bad| tag.starts_with(bad)), "{text:?}");
            assert!(!unquoted.contains(" on"), "{text:?}");
            assert!(tag.split("href=\"").skip(1).all(is_safe_link), "{text:?}");
        }
    }
}

#[test]
fn words_in_angle_brackets_stay_visible() {
    let shown = html("Use Vec<String> and replace\n<your-name>");
    assert!(shown.contains("Vec&lt;String&gt;") && shown.contains("&lt;your-name&gt;"));
    assert!(html("<script>\nalert(1)\n</script>").contains("&lt;script&gt;\nalert(1)"));
}

#[test]
fn a_footnote_keeps_its_text() {
    let shown = html("note[^1]\n\n[^1]: foot");
    assert!(shown.contains("note[^1]") && shown.contains("[^1]: ") && shown.contains("foot</p>"));
}

#[test]
fn only_web_and_mail_links_are_links() {
    assert!(html("[a](HTTPS://e.com?a=1&b)").contains(r#"href="HTTPS://e.com?a=1&amp;b""#));
    assert!(html("<me@e.com>").contains(r#"href="mailto:me@e.com""#));
    for url in ["javascript:x", "JaVa&#115;cript:x", "data:text/html,x", "//e.com", "/fn/x"] {
        assert_eq!(html(&format!("[a]({url})")), "<p dir=\"auto\">a</p>\n");
    }
}

#[test]
fn an_image_is_a_link_that_loads_nothing() {
    let shown = html("![cat](https://e.com/cat.png)");
    assert!(shown.contains(r#"class="image" href="https://e.com/cat.png""#));
    assert!(!shown.contains("<img"));
}

#[test]
fn a_table_cell_may_break_a_line() {
    let shown = html("| a | b |\n|---|--:|\n| wash<br>dry | `a<br>b` |");
    assert!(shown.contains("<td>wash<br>dry</td>"));
    assert!(shown.contains(r#"<td class="right"><code>a&lt;br&gt;b</code></td>"#));
}

#[test]
fn deep_nesting_is_flattened_and_keeps_its_text() {
    let shown = html(&format!("{}deep", "> ".repeat(5000)));
    assert_eq!(shown.matches("<blockquote>").count(), 64);
    assert!(shown.contains("deep"));
}
