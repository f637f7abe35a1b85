//! What the browser does to a file before it is uploaded: it shrinks a picture, and takes frames
//! from a video.

use crate::{
    client::{
        browser::{self, within},
        idb,
    },
    dom::untyped,
    model::{Error, FileKind, Medium, Result, limits},
};
use js_sys::{Promise, Uint8Array};
use leptos::prelude::{document, window};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    Blob, CanvasRenderingContext2d, File, HtmlCanvasElement, HtmlVideoElement, ImageBitmap, Url,
};

const JPEG: &str = "image/jpeg";
const PREVIEW_PIXELS: u32 = 320;
const PORTRAIT_PIXELS: u32 = 144;
const FRAME_PIXELS: u32 = 1_024;
/// For a video to open, or to get to a frame.
const PATIENCE_MS: u32 = 10_000;

pub struct Prepared {
    pub content: Blob,
    /// Each with its time in milliseconds.
    pub frames: Vec<(u32, Blob)>,
    pub preview: Option<String>,
}

/// Refuses at once what the server would, but for a picture that this browser may convert.
pub async fn check(file: &File) -> Result<FileKind> {
    let head = async {
        JsFuture::from(file.slice_with_i32_and_i32(0, FileKind::HEAD_BYTES as i32)?.array_buffer())
            .await
    };
    let unreadable = |_| {
        Error::invalid(format!(
            "{} cannot be read. It may be a folder, or have been moved.",
            file.name()
        ))
    };
    let kind = FileKind::of(&Uint8Array::new(&head.await.map_err(unreadable)?).to_vec());
    kind.medium().check_size(&file.name(), file.size() as u64)?;
    if kind.medium() != Medium::Picture {
        kind.check(&file.name())?;
    }
    Ok(kind)
}

/// What the browser cannot decode goes as it is, and the server says what is wrong with it.
pub async fn prepare(file: &File, kind: FileKind) -> Result<Prepared> {
    let mut prepared = Prepared { content: file.clone().into(), frames: Vec::new(), preview: None };
    match kind.medium() {
        Medium::Picture => {
            if shrink(kind, &mut prepared).await.is_err() {
                kind.check(&file.name())?;
            }
        }
        Medium::Video => browser::report(take_frames(&mut prepared).await),
        Medium::Sound | Medium::Document => {}
    }
    Ok(prepared)
}

async fn shrink(kind: FileKind, prepared: &mut Prepared) -> idb::Result<()> {
    // It comes upright, as the camera's note says.
    let bitmap: ImageBitmap =
        JsFuture::from(window().create_image_bitmap_with_blob(&prepared.content)?)
            .await?
            .unchecked_into();
    let size = (bitmap.width(), bitmap.height());
    prepared.preview =
        Some(drawn(&bitmap, size, PREVIEW_PIXELS, JPEG)?.to_data_url_with_type(JPEG)?);
    if kind != FileKind::Picture || size.0.max(size.1) > limits::PICTURE_PIXELS {
        let format = if prepared.content.type_() == "image/png" { "image/png" } else { JPEG };
        prepared.content =
            encoded(&drawn(&bitmap, size, limits::PICTURE_PIXELS, format)?, format).await?;
    }
    bitmap.close();
    Ok(())
}

/// A picture small enough to stand for an assistant, as a data URL.
pub async fn portrait(file: File) -> Result<String> {
    let small = async {
        let bitmap: ImageBitmap =
            JsFuture::from(window().create_image_bitmap_with_blob(&file)?).await?.unchecked_into();
        drawn(&bitmap, (bitmap.width(), bitmap.height()), PORTRAIT_PIXELS, JPEG)?
            .to_data_url_with_type(JPEG)
    };
    small.await.map_err(|_| {
        Error::invalid(format!(
            "{} is not a picture that this browser can read. Try a JPEG or a PNG.",
            file.name()
        ))
    })
}

/// `source` is a bitmap or a video, and neither side of the result is longer than `most`.
fn drawn(
    source: &JsValue,
    (width, height): (u32, u32),
    most: u32,
    format: &str,
) -> idb::Result<HtmlCanvasElement> {
    let scale = (f64::from(most) / f64::from(width.max(height))).min(1.0);
    let [width, height] = [width, height].map(|side| (f64::from(side) * scale).round().max(1.0));
    let canvas: HtmlCanvasElement = document().create_element("canvas")?.unchecked_into();
    canvas.set_width(width as u32);
    canvas.set_height(height as u32);
    let pen: CanvasRenderingContext2d =
        canvas.get_context("2d")?.ok_or("no canvas")?.unchecked_into();
    untyped::set(&pen, "imageSmoothingQuality", "high");
    if format == JPEG {
        // What is transparent would turn black.
        pen.set_fill_style_str("white");
        pen.fill_rect(0.0, 0.0, width, height);
    }
    pen.draw_image_with_image_bitmap_and_dw_and_dh(
        source.unchecked_ref(),
        0.0,
        0.0,
        width,
        height,
    )?;
    Ok(canvas)
}

async fn encoded(canvas: &HtmlCanvasElement, format: &str) -> idb::Result<Blob> {
    let mut asked = Ok(());
    let done = Promise::new(&mut |resolve, _| asked = canvas.to_blob_with_type(&resolve, format));
    asked?;
    JsFuture::from(done).await?.dyn_into()
}

async fn take_frames(prepared: &mut Prepared) -> idb::Result<()> {
    let video: HtmlVideoElement = document().create_element("video")?.unchecked_into();
    let url = Url::create_object_url_with_blob(&prepared.content)?;
    video.set_muted(true);
    video.set_preload("auto");
    video.set_src(&url);
    let taken = sample(&video, prepared).await;
    video.remove_attribute("src")?;
    video.load();
    Url::revoke_object_url(&url).and(taken)
}

async fn sample(video: &HtmlVideoElement, prepared: &mut Prepared) -> idb::Result<()> {
    event(video, "loadedmetadata").await?;
    // A browser's own recordings tell their length only at their end.
    if !video.duration().is_finite() {
        video.set_current_time(1e7);
        event(video, "seeked").await?;
    }
    let (seconds, size) = (video.duration(), (video.video_width(), video.video_height()));
    let count = if seconds.is_finite() && size.0 > 0 {
        ((2.0 * seconds).ceil() as usize).min(limits::FRAMES)
    } else {
        0
    };
    for at in (0..count).map(|frame| (frame as f64 + 0.5) * seconds / count as f64) {
        video.set_current_time(at);
        event(video, "seeked").await?;
        if prepared.preview.is_none() {
            prepared.preview =
                Some(drawn(video, size, PREVIEW_PIXELS, JPEG)?.to_data_url_with_type(JPEG)?);
        }
        prepared.frames.push((
            (at * 1_000.0) as u32,
            encoded(&drawn(video, size, FRAME_PIXELS, JPEG)?, JPEG).await?,
        ));
    }
    Ok(())
}

async fn event(video: &HtmlVideoElement, name: &str) -> idb::Result<()> {
    let mut listening = Ok(());
    let fired = Promise::new(&mut |resolve, reject| {
        video.set_onerror(Some(&reject));
        listening = video.add_event_listener_with_callback(name, &resolve);
    });
    listening?;
    within(PATIENCE_MS, JsFuture::from(fired)).await.ok_or("the video does not play")?.map(drop)
}
