//! Markdown as models write it.

use super::*;

fn assert_seen(cases: &[(&str, &str)]) {
    let got: Vec<_> = cases.iter().map(|(text, _)| (*text, seen(&html(text)))).collect();
    let wrong: Vec<_> = got.iter().zip(cases).filter(|(got, want)| got.1 != want.1).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn prices_and_shell_variables_are_not_formulas() {
    let text = "Tea is **$3.20** and cake is $5. Area: $r^2$. Run echo $HOME/$USER.";
    assert_seen(&[(text, "Tea is $3.20 and cake is $5. Area: ∑. Run echo $HOME/$USER.")]);
    assert!(html(text).contains("<strong>$3.20</strong>"));
    let plain = [
        "$5-$10",
        "from $5 to $10.",
        "5$ or 6$",
        "US$5 and US$6",
        "$1,000/$2,000",
        "${A}/${B}",
        "$(a)/$(b)",
        "$a$b",
        "$ 5 or $ 6",
        "costs $5 and 6$",
        "rated $$ or $$$",
        "pid $$, then $$.",
        "$PATH:$HOME",
        "价格是$5，另一个是$6。",
        "$",
        "$$",
    ];
    assert_seen(&plain.map(|text| (text, text)));
    assert_seen(&[(r"\$x\$", "$x$"), ("| a | b |\n|-|-|\n| $5 | 6$ |", "a\nb\n$5\n6$")]);
}

#[test]
fn formulas_are_found_in_every_delimiter() {
    let text = r"Let \(a_1+b_1\) hold. \[\frac{1}{2}\] The regex is `\(x\)`.";
    assert_seen(&[
        (text, r"Let ∑ hold. ∑ The regex is \(x\)."),
        ("$x$, $2x+1$, ($a*b*c$), the $n$th, $ y = 1 $", "∑, ∑, (∑), the ∑th, ∑"),
        ("设$x$为$y_1$。", "设∑为∑。"),
        ("$$\na\n- b\n=\nc\n$$", "∑"),
        ("> \\[\n> a \\\\[2pt] b\n> \\]", "∑"),
        ("1. so\n   $$\n   x\n   $$\n2. **$y$**", "so\n∑\n∑"),
        ("| a |\n|-|\n| $|x|$ |", "a\n∑"),
        (r"$$c = \$5$$ and \begin{align} a &= b \\ c &= d \tag{1} \end{align}", "∑ and ∑"),
        (r"see \[1\] and \[sic\]", "see [1] and [sic]"),
        ("`$a` and `b$`, ``$x$``", "$a and b$, $x$"),
        ("    $x$ \\(y\\)", r"$x$ \(y\)"),
        ("- ```\n  $$\n  x\n  $$\n  ```", "$$\nx\n$$"),
        (r"$\nosuch{x}$", r"$\nosuch{x}$"),
    ]);
    assert_eq!(html(text).matches(r#"<math display="block">"#).count(), 1);
}

#[test]
fn price_ratings_stay_in_their_cells() {
    assert_seen(&[
        ("| a | b | c |\n|-|-|-|\n| $$ | $$ | $$$ |", "a\nb\nc\n$$\n$$\n$$$"),
        ("| a | b |\n|-|-|\n| c | $$ |\n| d+ | $$ |", "a\nb\nc\n$$\nd+\n$$"),
    ]);
}

#[test]
fn no_kind_of_code_hides_the_formulas_after_it() {
    for code in ["1) ```\n   x\n   ```\n\n", "```\n    ```\n```\n", "- ```\n  x\n- ", "``a`b`` "] {
        assert!(seen(&html(&format!("{code}\\(r^2\\)"))).ends_with('∑'), "{code:?}");
    }
}

#[test]
fn the_tex_that_models_write_is_known() {
    for tex in [
        r"\boxed{x = \dfrac{-b \pm \sqrt{b^2-4ac}}{2a}}",
        r"\begin{align} a &= b \\ &= c \tag{1} \end{align}",
        r"\begin{equation} \begin{split} a &= b \end{split} \end{equation}",
        r"f(x) = \begin{cases} 1 & \text{if } x < 0 \\ 0 & \mbox{else} \end{cases}",
        r"\sum_{\substack{i<n \\ j<m}} \operatorname{tr}(\mathbf{A}^\top) \textcolor{red}{x}",
        r"\left[\begin{array}{c|c} 1 & 2 \\ \hline 3 & 4 \end{array}\right] \xrightarrow{a} \ce{H_2O}",
        r"\int_0^\infty e^{-x^2}\,dx \approx 88.6\% \implies \mathbb{E}[X] \cancel{y} \$5",
    ] {
        let html = formula(tex, true).unwrap_or_else(|| panic!("{tex}"));
        assert!(!html.as_str().contains(" style"), "{html:?}");
    }
    assert!(formula(r"\boxed{x}", false).unwrap().as_str().contains(r#"class="boxed""#));
}

#[test]
fn a_fence_may_hold_fences() {
    for outer in ["```", "````"] {
        let shown =
            html(&format!("{outer}markdown\n# Setup\n```sh\nmake\n```\nDone.\n{outer}\nAfter."));
        assert!(shown.contains("<code># Setup\n```sh\nmake\n```\nDone.\n</code>"), "{shown}");
        assert!(shown.ends_with("<p dir=\"auto\">After.</p>\n"));
    }
    assert!(
        html("```md\nRun:\n\n```\nmake\n```\nDone.\n```").contains("make\n```\nDone.\n</code>")
    );
    let two = html("1. a\n   ```md\n   ```js\n   x\n   ```\n   ```py\n   y\n   ```\n   ```\n2. b");
    assert_eq!((two.matches("<pre").count(), two.matches("<li>").count()), (1, 2));
    assert_eq!(html("```md\na\n```\n\n```sh\nb\n```").matches("<pre").count(), 2);
}

#[test]
fn a_table_cell_may_break_a_line() {
    let shown =
        html("| a | b |\n|---|--:|\n| wash<br>dry<BR/>fold <b>x</b> | `a<br>b` |\n\nc<br>d");
    assert!(shown.contains("<td>wash<br>dry<br>fold &lt;b&gt;x&lt;/b&gt;</td>"));
    assert!(shown.contains(r#"<td class="right"><code>a&lt;br&gt;b</code></td>"#));
    assert!(shown.contains("c&lt;br&gt;d"));
}

#[test]
fn words_in_angle_brackets_and_footnotes_stay_visible() {
    let plain = [
        "Use Vec<String> and replace\n<your-name>",
        "<script>\nalert(1)\n</script>",
        "<!-- note -->",
        "<?php echo 1 ?>",
        "a <b and c> d",
        "Map<K, List<V>>",
        "<div>$x$</div>",
        "~5 to 10~ or 1~2",
    ];
    assert_seen(&plain.map(|text| (text, text)));
    assert_seen(&[("note[^1]\n\n[^1]: foot", "note[^1]\n[^1]: foot")]);
    assert_seen(&[(
        "[a]\n\n[a]: https://a.com\n[2]: https://b.com\n[Note]: this",
        "a\n[2]: https://b.com\n[Note]: this",
    )]);
}

#[test]
fn a_bar_in_code_stays_in_its_cell() {
    assert_seen(&[(
        "| a | b | c |\n|-|-|-|\n| `|` | `a || b` | `x\\|y` |\n| ` | ` | d |",
        "a\nb\nc\n|\na || b\nx|y\n`\n`\nd",
    )]);
}

#[test]
fn a_block_runs_the_way_that_most_of_its_words_do() {
    let is_rtl = |text| html(text).contains(r#"dir="rtl""#);
    let texts =
        ["React هي مكتبة", "1. Python היא שפה", "> ## CSS لغة", "The word سلام means peace to them"];
    assert_eq!(texts.map(is_rtl), [true, true, true, false]);
    assert_seen(&[("> [!NOTE]\n> Mind", "NoteMind")]);
}

#[test]
fn bold_works_beside_chinese_punctuation() {
    assert_seen(&[
        ("**重要：**内容，这是**「引用」**的话", "重要：内容，这是「引用」的话"),
        ("**(주의)**입니다", "(주의)입니다"),
    ]);
}

#[test]
fn only_web_and_mail_links_are_links() {
    let targets = |text: &str| {
        Vec::from_iter(
            html(text)
                .split("href=\"")
                .skip(1)
                .map(|rest| rest.split('"').next().unwrap().to_owned()),
        )
    };
    assert_eq!(
        targets("[a](HTTPS://e.com?a=1&b) <me@e.com>"),
        ["HTTPS://e.com?a=1&amp;b", "mailto:me@e.com"]
    );
    assert_eq!(
        targets(
            "(https://e.com/a_(b)), www.e.com. 见https://e.com/x。 `http://e.com` awww.no http://"
        ),
        ["https://e.com/a_(b)", "https://www.e.com", "https://e.com/x"]
    );
    for url in ["javascript:x", "JaVa&#115;cript:x", "data:text/html,x", "//e.com", "/fn/x"] {
        assert_eq!(html(&format!("[a]({url})")), "<p dir=\"auto\">a</p>\n");
    }
    let image = html("![cat](https://e.com/cat.png)");
    assert!(
        image.contains(r#"class="image" href="https://e.com/cat.png""#) && !image.contains("<img")
    );
}

#[test]
fn several_numbers_in_one_pair_of_brackets_cite_only_if_all_are_sources() {
    let mut renderer =
        Renderer::citing(vec!["https://a.example".into(), "https://b.example".into()]);
    renderer.update("So [1, 2] and [2,1], not [0, 1] or [1, 3].", true, &Extras::built_in());
    assert_eq!(renderer.html().matches("citation").count(), 4);
    assert!(renderer.html().contains("not [0, 1] or [1, 3]."));
}

#[test]
fn a_number_in_brackets_cites_a_source_if_there_is_one() {
    let mut renderer = Renderer::citing(vec!["https://a.com".into(), "javascript:x".into()]);
    renderer.update("Yes[1][2][3][0], `[1]`", true, &Extras::default());
    assert_eq!(
        (seen(&renderer.html()).as_str(), renderer.html().matches("citation").count()),
        ("Yes1[2][3][0], [1]", 1)
    );
}

#[test]
fn half_written_syntax_never_shows() {
    let text = "## A title\n\nSome **bold _and_ slanted** words, `code`, ~~gone~~, a [link](https://e.com/x) \
        and $x^2$ or \\(y\\).\n\n- one\n- [x] two\n\n1. first\n2. second\n\n---\n\n$$\n\\frac{1}{2}\n$$\n\n\
        | a | b |\n|---|:-:|\n| **c** | d |\n\n> quoted\n\n```sh\nls\n```\n\nThe end";
    for end in 0..text.len() {
        let shown = seen(&rendered(&text[..end], false));
        assert!(
            !shown.contains(|c| "#*_`~[]()$\\|>-:^".contains(c)),
            "{:?} shows {shown:?}",
            &text[..end]
        );
    }
    for text in ["It costs $5 and", "a * b", "snake_case", "2*3", "a[1", "42"] {
        assert_eq!(seen(&rendered(text, false)), text);
    }
}

#[test]
fn extras_are_wanted_only_when_a_text_needs_them() {
    let wants = |text: &str, ended| {
        let mut renderer = Renderer::default();
        renderer.update(text, ended, &Extras::default());
        renderer.wants
    };
    assert_eq!(wants("$5\n\n```\nx\n```", true), []);
    assert_eq!(wants("$x$\n\n```js\nx\n```", true), [Want::Formulas, Want::Highlighting]);
    assert_eq!(wants("```mermaid\npie\n", false), []);
    assert_eq!(wants("```mermaid\npie\n```\n", false), [Want::Diagram("pie\n".into())]);
}

#[test]
fn code_is_coloured_by_its_language() {
    let spans = |language, code| {
        let html =
            highlight(language, code).as_str().replace("<span class=\"", "[").replace("\">", " ");
        html.replace("</span>", "]")
            .replace("&quot;", "\"")
            .replace("&lt;", "<")
            .replace("&gt;", ">")
    };
    assert_eq!(
        spans("Rust", "fn f<'a>(x: Vec) { '\"'; \"a\\\"\" } // 1"),
        "[keyword fn] f<'a>(x: [type Vec]) { [string '\"']; [string \"a\\\"\"] } [comment // 1]"
    );
    assert_eq!(spans("sh", "echo $# it's # no"), "echo $# it's [comment # no]");
    assert_eq!(spans("json", "{\"a\": 1}"), "{[name \"a\"]: [number 1]}");
    assert_eq!(spans("sql", "SELECT a"), "[keyword SELECT] a");
    assert_eq!(spans("klingon", "if <b>"), "if <b>");
    assert_eq!(["Python", "mermaid", "../x"].map(extension), ["py", "mmd", "txt"]);
}
