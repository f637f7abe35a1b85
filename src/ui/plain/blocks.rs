use super::{Frame, form::form};
use crate::{
    model::plain::{Block, Cell, Link, Table},
    ui::icon::icon,
};
use icondata_lu::{LuCheck, LuCopy};
use leptos::prelude::*;

pub fn block(block: Block, frame: &mut Frame) -> AnyView {
    match block {
        Block::Heading(words) => view! { <h2>{words}</h2> }.into_any(),
        Block::Text(words) => view! { <p>{words}</p> }.into_any(),
        Block::Hint(words) => view! { <p class="hint">{words}</p> }.into_any(),
        Block::Warning(words, link) => view! { <div class="notice error"><p>{words}</p>{links(vec![link], "buttons", frame)}</div> }.into_any(),
        Block::Failure(words) => view! { <div class="notice error" role="alert"><p>{words}</p></div> }.into_any(),
        Block::Buttons(all) => links(all, "buttons", frame),
        Block::Tabs(all) => links(all, "buttons tabs", frame),
        Block::Facts(all) => {
            let fact = |(name, value): (String, String)| view! { <div><dt>{name}</dt><dd>{value}</dd></div> };
            view! { <dl>{all.into_iter().map(fact).collect_view()}</dl> }.into_any()
        }
        Block::Quote(name, words) => view! {
            <figure class="version"><figcaption>{name}</figcaption><blockquote dir="auto" tabindex="0">{words}</blockquote></figure>
        }
        .into_any(),
        Block::Secret(name, text) => view! {
            <figure class="copy">
                <figcaption>{name.clone()}</figcaption>
                <samp>{text}</samp>
                <button type="button" class="icon-button" aria-label="Copy" aria-description=name title="Copy">{icon(LuCopy)}{icon(LuCheck)}</button>
            </figure>
        }
        .into_any(),
        Block::Meter(name, share, words) => view! {
            <label class="meter"><strong>{name}</strong>{bar(share)}<span class="hint">{words}</span></label>
        }
        .into_any(),
        Block::Chart(name, bars) => chart(name, bars),
        Block::Code(rows) => code(&rows),
        Block::Table(one) => table(one, frame),
        Block::Form(one) => form(one, frame),
        Block::Upload(label, button, to) => view! {
            <form method="post" action=frame.url(to) enctype="multipart/form-data">
                <div class="field"><label for="upload">{label}</label><input id="upload" name="file" type="file" required /></div>
                <div class="buttons"><button class="button primary">{button}</button></div>
            </form>
        }
        .into_any(),
        Block::Frame(name, path) => view! { <iframe title=name src=frame.url(&path)></iframe> }.into_any(),
    }
}

pub fn links(all: Vec<Link>, class: &'static str, frame: &Frame) -> AnyView {
    let link = |Link { label, to, current }| view! { <a class="button" href=frame.url(&to) aria-current=current.then_some("page")>{label}</a> };
    view! { <div class=class>{all.into_iter().map(link).collect_view()}</div> }.into_any()
}

fn bar(share: f64) -> AnyView {
    view! { <progress value=format!("{:.3}", share.clamp(0.0, 1.0)) aria-hidden="true"></progress> }
        .into_any()
}

fn table(Table { name, head, rows, empty }: Table, frame: &mut Frame) -> AnyView {
    if rows.is_empty() {
        return view! { <p class="hint">{empty}</p> }.into_any();
    }
    let mut cell = |cell, column: Option<&'static str>| match cell {
        Cell::Text(words) => view! { <td data-column=column>{words}</td> }.into_any(),
        Cell::Noted(words, note) => {
            let class = (note.len() > 40).then_some("long");
            view! { <td class=class data-column=column>{words}<small>{note}</small></td> }
                .into_any()
        }
        Cell::Figure(figure) => {
            view! { <td class="figure" data-column=column>{figure}</td> }.into_any()
        }
        Cell::Link(Link { label, to, .. }) => {
            let link = view! { <a href=frame.url(&to)>{label}</a> };
            view! { <td class="figure" data-column=column>{link}</td> }.into_any()
        }
        Cell::Bar(share) => view! { <td>{bar(share)}</td> }.into_any(),
        Cell::Form(one) => view! { <td>{form(one, frame)}</td> }.into_any(),
    };
    let rows = Vec::from_iter(rows.into_iter().map(|row| {
        let cells = Vec::from_iter(
            row.into_iter().enumerate().map(|(at, one)| cell(one, head.get(at).copied())),
        );
        view! { <tr>{cells}</tr> }
    }));
    let head = Vec::from_iter(head.into_iter().map(|name| view! { <th>{name}</th> }));
    view! {
        <div class="table">
            <div tabindex="0" role="group" aria-label=name>
                <table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>
            </div>
        </div>
    }
    .into_any()
}

fn chart(name: String, bars: Vec<(String, f64, String)>) -> AnyView {
    let ends = [bars.first(), bars.last()]
        .map(|bar| bar.map(|bar| view! { <span>{bar.0.clone()}</span> }));
    let highest = bars.iter().filter(|bar| bar.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
    let caption = highest.map_or(name.clone(), |(day, _, figure)| {
        format!("{name}. The highest is {figure}, on {day}.")
    });
    let box_size = format!("0 0 {} 100", 10 * bars.len());
    let bar = |(at, (name, share, figure)): (usize, (String, f64, String))| {
        let height = (100.0 * share).max(if share > 0.0 { 1.5 } else { 0.0 });
        let title = leptos::svg::title().child(format!("{name}: {figure}"));
        view! { <rect x=10 * at + 1 y=format!("{:.1}", 100.0 - height) width="8" height=format!("{height:.1}")>{title}</rect> }
    };
    let bars = Vec::from_iter(bars.into_iter().enumerate().map(bar));
    view! {
        <figure class="chart">
            <figcaption>{caption}</figcaption>
            <svg viewBox=box_size preserveAspectRatio="none" role="img" aria-label=name>{bars}</svg>
            <div class="group hint">{ends}</div>
        </figure>
    }
    .into_any()
}

fn code(rows: &[Vec<bool>]) -> AnyView {
    let mut squares = String::new();
    for (y, row) in rows.iter().enumerate() {
        squares.extend(
            row.iter()
                .enumerate()
                .filter(|(_, dark)| **dark)
                .map(|(x, _)| format!("M{x} {y}h1v1h-1z")),
        );
    }
    // With the margin that scanners need.
    let box_size = format!("-4 -4 {0} {0}", rows.len() + 8);
    view! { <svg class="qr" viewBox=box_size role="img" aria-label="QR code"><path d=squares /></svg> }.into_any()
}
