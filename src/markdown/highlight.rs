//! Colours code by its words, strings and comments. Crates with real grammars would each more than
//! double the client's size.

use super::SafeHtml;

struct Language {
    /// The first is the extension of its files.
    names: &'static str,
    comments: &'static [(&'static str, &'static str)],
    quotes: &'static str,
    keywords: &'static str,
}

const SLASHES: &[(&str, &str)] = &[("//", "\n"), ("/*", "*/")];
const HASH: &[(&str, &str)] = &[("#", "\n")];
const DASHES: &[(&str, &str)] = &[("--", "\n"), ("/*", "*/")];
const TAGS: &[(&str, &str)] = &[("<!--", "-->")];

const COMMON: &str = "if else for while do return break continue switch case default try catch \
    finally throw new class import in true false null";
const C: &str = "auto bool char const constexpr define delete double enum extern float include \
    inline int long namespace nullptr override private protected public short signed sizeof static \
    struct template this typedef typename union unsigned using virtual void";
const JAVA: &str = "abstract as async await bool boolean byte char const data double enum extends \
    extension final float fun func guard implements init instanceof int interface internal is let \
    long namespace nil object override package private protected protocol public readonly record \
    sealed self static string struct super this throws using val var void when def";
const JS: &str = "as async await const declare delete enum export extends from function implements \
    instanceof interface keyof let of private public readonly static super this type typeof \
    undefined var void yield";

const fn language(
    names: &'static str,
    comments: &'static [(&'static str, &'static str)],
    quotes: &'static str,
    keywords: &'static str,
) -> Language {
    Language { names, comments, quotes, keywords }
}

#[rustfmt::skip]
static LANGUAGES: &[Language] = &[
    language("rs rust", SLASHES, "\"'", "as async await const crate dyn enum fn impl let loop match mod move mut pub ref self static struct super trait type unsafe use where"),
    language("py python python3", HASH, "\"'", "and as assert async await def del elif except False from global is lambda match None nonlocal not or pass raise self True with yield"),
    language("js javascript jsx mjs node", SLASHES, "\"'`", JS),
    language("ts typescript tsx", SLASHES, "\"'`", JS),
    language("go golang", SLASHES, "\"'`", "chan const defer func go interface map nil package range select struct type var"),
    language("c h", SLASHES, "\"'", C),
    language("cpp c++ cc hpp cuda", SLASHES, "\"'", C),
    language("java", SLASHES, "\"'", JAVA),
    language("cs csharp c#", SLASHES, "\"'", JAVA),
    language("kt kotlin", SLASHES, "\"'", JAVA),
    language("swift", SLASHES, "\"", JAVA),
    language("scala", SLASHES, "\"", JAVA),
    language("dart", SLASHES, "\"'", JAVA),
    language("php", SLASHES, "\"'", "array as const echo elseif extends fn foreach function implements namespace private protected public require static use"),
    language("rb ruby", HASH, "\"'", "and begin def elsif end ensure module nil not or raise require rescue self then unless until when yield"),
    language("ex elixir", HASH, "\"", "alias cond def defmodule defp end fn nil use when with"),
    language("sh bash shell zsh console", HASH, "\"'", "done elif esac exit export fi function local set source sudo then until"),
    language("ps1 powershell pwsh", HASH, "\"'", "elseif foreach function param"),
    language("dockerfile docker", HASH, "\"'", "ADD ARG AS CMD COPY ENTRYPOINT ENV EXPOSE FROM LABEL RUN USER VOLUME WORKDIR"),
    language("r", HASH, "\"'", "FALSE function library NA NULL repeat TRUE"),
    language("jl julia", HASH, "\"", "begin elseif end function let module nothing struct using"),
    language("pl perl", HASH, "\"'", "elsif foreach my our sub unless use"),
    language("lua", DASHES, "\"'", "and elseif end function local nil not or repeat then until"),
    language("hs haskell", DASHES, "\"", "data deriving instance let module newtype of then type where"),
    language("sql postgresql mysql sqlite plsql", DASHES, "\"'", "all alter and as asc begin between by commit create delete desc distinct drop end exists foreign from group having index inner insert into is join key left like limit not on or order outer over partition primary references right select set table then union unique update values view when where with"),
    language("json jsonc json5", SLASHES, "\"", "true false null"),
    language("yaml yml", HASH, "\"'", "true false null"),
    language("toml", HASH, "\"'", "true false"),
    language("ini conf cfg env nginx makefile make", HASH, "\"", "true false"),
    language("css scss less", &[("/*", "*/")], "\"'", "important keyframes media"),
    language("html htm vue svelte", TAGS, "\"", ""),
    language("xml svg", TAGS, "\"", ""),
    language("tex latex", &[("%", "\n")], "", "begin documentclass end item section usepackage"),
    language("diff patch", &[], "", ""),
];

fn find(name: &str) -> Option<&'static Language> {
    LANGUAGES.iter().find(|known| known.names.split(' ').any(|own| own.eq_ignore_ascii_case(name)))
}

/// For a file of code in this language.
pub fn extension(name: &str) -> &'static str {
    match name {
        "markdown" | "md" => "md",
        "mermaid" => "mmd",
        _ => find(name).and_then(|language| language.names.split(' ').next()).unwrap_or("txt"),
    }
}

pub fn highlight(name: &str, code: &str) -> SafeHtml {
    let (mut html, mut at) = (SafeHtml::default(), 0);
    let Some(language) = find(name) else { return html.text(code).clone() };
    let kind = extension(name);
    while at < code.len() {
        let (class, length) = language.token(kind, &code[..at], &code[at..]);
        let text = &code[at..at + length];
        match class {
            "" => html.text(text),
            _ => html
                .markup("<span class=\"")
                .markup(class)
                .markup("\">")
                .text(text)
                .markup("</span>"),
        };
        at += length;
    }
    html
}

impl Language {
    /// The class and the length of what `rest` begins with.
    fn token(&self, kind: &str, before: &str, rest: &str) -> (&'static str, usize) {
        let Some(first) = rest.chars().next() else { return ("", 0) };
        if kind == "diff" {
            let classes = [('+', "added"), ('-', "removed"), ('@', "comment")];
            let class =
                classes.iter().find(|(mark, _)| *mark == first).map_or("", |(_, class)| class);
            return (class, rest.find('\n').map_or(rest.len(), |end| end + 1));
        }
        let inside_word = before.ends_with(|c: char| !c.is_whitespace());
        for (open, close) in self.comments {
            // Not `$#`, and not the slashes of an address.
            let stray = (*open == "#" && inside_word) || (*open == "//" && before.ends_with(':'));
            if let Some(text) = rest.strip_prefix(open).filter(|_| !stray) {
                return (
                    "comment",
                    text.find(close).map_or(rest.len(), |end| open.len() + end + close.len()),
                );
            }
        }
        let is_data = ["json", "yaml", "toml", "ini", "css"].contains(&kind);
        let is_key = |length: usize| {
            is_data && rest[length..].trim_start_matches(' ').starts_with([':', '='])
        };
        if self.quotes.contains(first)
            && let Some(length) = string(kind, before, rest, first)
        {
            return (if is_key(length) { "name" } else { "string" }, length);
        }
        let in_word = |c: char| c.is_alphanumeric() || c == '_' || (c == '-' && is_data);
        let length = rest.find(|c| !in_word(c)).unwrap_or(rest.len());
        let (word, after) = rest.split_at(length);
        let is_keyword = || {
            let common = if is_data || kind == "tex" { "" } else { COMMON };
            let mut all = self.keywords.split(' ').chain(common.split(' '));
            all.any(|own| own == word || (kind == "sql" && own.eq_ignore_ascii_case(word)))
        };
        let class = match first {
            _ if length == 0 => return ("", first.len_utf8()),
            _ if self.comments == TAGS && (before.ends_with('<') || before.ends_with("</")) => {
                "keyword"
            }
            _ if self.comments == TAGS && after.starts_with("=\"") => "name",
            _ if self.comments == TAGS => "",
            '0'..='9' => "number",
            _ if is_key(length) || before.ends_with('$') => "name",
            _ if !before.ends_with('.') && is_keyword() => "keyword",
            _ if after.starts_with('(') || after.starts_with("!(") => "name",
            'A'..='Z' if !is_data && kind != "sh" && word.contains(char::is_lowercase) => "type",
            _ => "",
        };
        (class, length)
    }
}

/// Its length, or `None` for an apostrophe or a lifetime. One that is not closed ends with its line.
fn string(kind: &str, before: &str, rest: &str, quote: char) -> Option<usize> {
    if let Some(triple) = ["\"\"\"", "'''"].into_iter().find(|triple| rest.starts_with(triple)) {
        return Some(rest[3..].find(triple).map_or(rest.len(), |end| end + 6));
    }
    let is_char = rest[1..].starts_with('\\') || rest.chars().nth(2) == Some('\'');
    let in_word = before.ends_with(char::is_alphabetic) && kind != "py";
    if quote == '\'' && (in_word || (kind == "rs" && !is_char)) {
        return None;
    }
    let mut chars = rest.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '\n' if quote != '`' => return Some(at),
            _ if c == quote => return Some(at + 1),
            _ => {}
        }
    }
    Some(rest.len())
}
