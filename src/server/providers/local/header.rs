//! What a GGUF file says of its model, read without loading it.

use super::model::{WINDOW, backend};
use crate::{
    model::{Error, Facts, Price},
    server::providers::{Failure, Listed, Outcome},
};
use llama_cpp_2::gguf::GgufContext;
use std::{fs::File, io::Read, path::Path};

// The format's numbers for two of its types. Reading a value as another type ends the process.
const UINT32: i64 = 4;
const STRING: i64 = 8;

pub fn read(file: &Path) -> Outcome<Listed> {
    let mut magic = [0; 4];
    let readable = std::fs::metadata(file).and_then(|about| match about.is_file() {
        true => File::open(file)?.read(&mut magic),
        false => Err(std::io::Error::other("it is a folder or a device")),
    });
    if let Err(error) = readable {
        let error = error.to_string();
        let cause = error.split(" (os error").next().unwrap_or_default().to_lowercase();
        return Err(unusable(&format!("cannot be read: {cause}")));
    } else if magic != *b"GGUF" {
        return Err(unusable("is not a GGUF file"));
    }
    backend()?;
    let header = GgufContext::from_file(file).ok_or_else(|| unusable("is damaged or cut short"))?;
    let find = |key: &str, kind: i64| {
        Some(header.find_key(key)).filter(|at| *at >= 0 && i64::from(header.kv_type(*at)) == kind)
    };
    let text = |key: &str| header.val_str(find(key, STRING)?);
    let template = text("tokenizer.chat_template")
        .ok_or_else(|| unusable("has no chat template. Use an instruct or a chat model"))?;
    let trained = text("general.architecture")
        .and_then(|family| find(&format!("{family}.context_length"), UINT32))
        .map(|at| header.val_u32(at));
    let facts = Facts {
        context: Some(trained.filter(|size| *size > 0).map_or(WINDOW, |size| size.min(WINDOW))),
        max_output: None,
        images: Some(false),
        video: Some(false),
        sound: Some(false),
        tools: Some(false),
        reasoning: Some(template.contains("<think>") || template.contains("enable_thinking")),
        price: Some(Price::default()),
    };
    let id = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Listed { id, facts, counts: true })
}

/// The path is the admin's business, and stays out of a message that any user may see.
pub fn unusable(why: &str) -> Failure {
    Error::invalid(format!("The model's file {why}.")).into()
}
