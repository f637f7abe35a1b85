//! Changes as few nodes as it can, so that a selection and a scrolled table outlive new text.

use crate::markdown::SafeHtml;
use leptos::prelude::document;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{CharacterData, Element, Node};

/// Gives `parent` one element for each block. Those before `from` are as they should be.
pub fn blocks(parent: &Element, blocks: &[SafeHtml], from: usize) -> Result<(), JsValue> {
    let first = parent.child_nodes().get(from as u32);
    let wanted = blocks[from..].iter().map(|block| {
        let element = document().create_element("div")?;
        element.set_inner_html(block.as_str());
        Ok(element.into())
    });
    children(parent, first, wanted.collect::<Result<_, JsValue>>()?)
}

fn children(parent: &Node, mut next: Option<Node>, wanted: Vec<Node>) -> Result<(), JsValue> {
    for new in wanted {
        let Some(old) = next else {
            parent.append_child(&new)?;
            continue;
        };
        next = old.next_sibling();
        if old.is_equal_node(Some(&new)) {
            continue;
        } else if let (Some(old), Some(new)) =
            (old.dyn_ref::<CharacterData>(), new.dyn_ref::<CharacterData>())
        {
            let text = new.data();
            match text.strip_prefix(&old.data()) {
                Some(rest) => old.append_data(rest)?,
                None => old.set_data(&text),
            }
        } else if old.clone_node()?.is_equal_node(Some(&new.clone_node()?)) {
            let inner = std::iter::successors(new.first_child(), Node::next_sibling).collect();
            children(&old, old.first_child(), inner)?;
        } else {
            parent.replace_child(&new, &old)?;
        }
    }
    while let Some(old) = next {
        next = old.next_sibling();
        parent.remove_child(&old)?;
    }
    Ok(())
}
