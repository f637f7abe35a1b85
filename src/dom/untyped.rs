//! For what `web_sys` has only as unstable, or not under the name that browsers use.

use super::browser;
use js_sys::{Array, Function, Reflect};
use wasm_bindgen::{JsCast, JsValue};

/// Undefined if there is none.
pub fn get(object: &JsValue, name: &str) -> JsValue {
    Reflect::get(object, &name.into()).unwrap_or_default()
}

pub fn set(object: &JsValue, name: &str, value: impl Into<JsValue>) {
    browser::report(Reflect::set(object, &name.into(), &value.into()));
}

pub fn call(object: &JsValue, method: &str, arguments: &[JsValue]) -> Result<JsValue, JsValue> {
    get(object, method).dyn_into::<Function>()?.apply(object, &Array::from_iter(arguments))
}
