//! Makes a picture fit to keep and to send, in a child process: upright, small enough, and without
//! what its camera noted.

use super::{
    Chunks,
    child::{Job, Outcome},
    chunk,
    store::failure,
};
use crate::model::{Error, Result, limits};
use anyhow::{anyhow, ensure};
use bytes::Bytes;
use futures::StreamExt;
use image::{
    DynamicImage, ImageDecoder, ImageEncoder, ImageError, ImageFormat, ImageReader, Limits,
    codecs::{jpeg::JpegEncoder, png::PngEncoder},
    imageops::FilterType,
    metadata::Orientation,
};
use std::{io, time::Duration};
use tokio::sync::Semaphore;

static JOB: Job = Job {
    command: "prepare-picture",
    time_limit: Duration::from_secs(60),
    turns: Semaphore::const_new(2),
};

const THUMBNAIL_PIXELS: u32 = 480;
const MOST_MEGAPIXELS: u64 = 120;
/// As Base64 this is within the 5 MB that some providers take. A larger PNG becomes a JPEG.
const PNG_BYTES: usize = 3_600_000;

pub struct Prepared {
    pub media_type: String,
    /// A JPEG.
    pub thumbnail: Bytes,
    /// `None` if it stays as it is.
    pub picture: Option<Bytes>,
}

/// What a model has drawn stays `as_it_is`, with its size and its note of where it comes from.
pub async fn prepare(name: &str, bytes: Chunks, as_it_is: bool) -> Result<Prepared> {
    let child = JOB.start(chunk(vec![u8::from(as_it_is)]).chain(bytes).boxed()).await?;
    let why = match child.outcome().await? {
        (Outcome::Done, answer) => {
            return unpack(answer.into()).ok_or_else(|| failure("a child's answer is cut off"));
        }
        (Outcome::Refused(why), _) => why,
        (Outcome::OutOfTime | Outcome::Died, _) => {
            "is a picture that is damaged, or too large to read".into()
        }
    };
    Err(Error::invalid(format!("{name} {why}.")))
}

/// A line with the media type and the thumbnail's length, then the thumbnail, then the picture.
fn unpack(mut answer: Bytes) -> Option<Prepared> {
    let header = answer.split_to(answer.iter().position(|byte| *byte == b'\n')? + 1);
    let (media_type, length) = str::from_utf8(&header).ok()?.trim_end().split_once(' ')?;
    let thumbnail = answer.split_to(length.parse().ok().filter(|length| *length <= answer.len())?);
    Some(Prepared {
        media_type: media_type.into(),
        thumbnail,
        picture: (!answer.is_empty()).then_some(answer),
    })
}

/// The child's part.
pub fn prepare_here() -> io::Result<()> {
    JOB.serve(|input| {
        let (as_it_is, bytes) = input.split_first().ok_or_else(|| anyhow!("is empty"))?;
        let format = image::guess_format(bytes).map_err(damaged)?;
        let (picture, colours) = decode(bytes, format)?;
        let thumbnail = jpeg(&within(&picture, THUMBNAIL_PIXELS), 80, &colours)?;
        // Writing it anew leaves behind all that may tell a place, wherever a format keeps it.
        let (format, anew) = match format {
            _ if *as_it_is == 1 => (format, Vec::new()),
            ImageFormat::Jpeg => (format, jpeg(&picture, 90, &colours)?),
            _ => match png(&picture, &colours)? {
                png if png.len() <= PNG_BYTES => (ImageFormat::Png, png),
                _ => (ImageFormat::Jpeg, jpeg(&picture, 90, &colours)?),
            },
        };
        let header = format!("{} {}\n", format.to_mime_type(), thumbnail.len());
        Ok([header.into_bytes(), thumbnail, anew].concat())
    })
}

fn damaged(_: ImageError) -> anyhow::Error {
    anyhow!("is a picture that is damaged or cut off")
}

/// Upright and shrunk, with its colour profile.
fn decode(bytes: &[u8], format: ImageFormat) -> anyhow::Result<(DynamicImage, Option<Vec<u8>>)> {
    ensure!(format != ImageFormat::Jpeg || jpeg_is_whole(bytes), "is a picture that is cut off");
    let mut reader = ImageReader::with_format(io::Cursor::new(bytes), format);
    // The process has a limit of its own.
    reader.limits(Limits::no_limits());
    let mut decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    ensure!(
        u64::from(width) * u64::from(height) <= MOST_MEGAPIXELS * 1_000_000,
        "has more than {MOST_MEGAPIXELS} million pixels"
    );
    // Damaged notes are no reason to refuse a picture.
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let colours =
        decoder.icc_profile().ok().flatten().filter(|profile| profile.get(16..19) == Some(b"RGB"));
    let mut picture =
        within(&DynamicImage::from_decoder(decoder).map_err(damaged)?, limits::PICTURE_PIXELS);
    picture.apply_orientation(orientation);
    Ok((picture, colours))
}

/// The decoder would fill the rest with grey.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    // Past the notes, which may hold a thumbnail with an end of its own.
    let mut at = 2;
    while let Some(&[0xff, marker, high, low]) = bytes.get(at..at + 4)
        && marker != 0xda
    {
        at += if marker == 0xff { 1 } else { 2 + usize::from(u16::from_be_bytes([high, low])) };
    }
    bytes.get(at..).is_some_and(|rest| rest.windows(2).any(|pair| pair == b"\xff\xd9"))
}

fn within(picture: &DynamicImage, pixels: u32) -> DynamicImage {
    match picture.width().max(picture.height()) > pixels {
        true => picture.resize(pixels, pixels, FilterType::CatmullRom),
        false => picture.clone(),
    }
}

fn jpeg(picture: &DynamicImage, quality: u8, colours: &Option<Vec<u8>>) -> anyhow::Result<Vec<u8>> {
    let mut flat = picture.to_rgb8();
    if picture.has_alpha() {
        for (shown, under) in flat.pixels_mut().zip(picture.to_rgba8().pixels()) {
            let on_white =
                |colour: u8| 255 - (u16::from(255 - colour) * u16::from(under[3]) / 255) as u8;
            shown.0 = shown.0.map(on_white);
        }
    }
    let mut bytes = Vec::new();
    write(&flat.into(), JpegEncoder::new_with_quality(&mut bytes, quality), colours)?;
    Ok(bytes)
}

fn png(picture: &DynamicImage, colours: &Option<Vec<u8>>) -> anyhow::Result<Vec<u8>> {
    let plain =
        if picture.has_alpha() { picture.to_rgba8().into() } else { picture.to_rgb8().into() };
    let mut bytes = Vec::new();
    write(&plain, PngEncoder::new(&mut bytes), colours)?;
    Ok(bytes)
}

fn write(
    picture: &DynamicImage,
    mut encoder: impl ImageEncoder,
    colours: &Option<Vec<u8>>,
) -> anyhow::Result<()> {
    if let Some(profile) = colours {
        encoder.set_icc_profile(profile.clone())?;
    }
    Ok(picture.write_with_encoder(encoder)?)
}
