//! The microphone's sound, in frames of 20 ms. `public/microphone.js` is the other end.

use super::platform::{Handler, address};
use crate::{
    client::browser,
    dom::untyped::get,
    model::{Error, Result},
};
use js_sys::{JSON, Uint8Array};
use leptos::{prelude::window, task::spawn_local};
use std::rc::Rc;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AudioContext, AudioWorkletNode, MediaStream, MediaStreamConstraints, MediaStreamTrack,
};

const WISHES: &str = r#"{"echoCancellation": true, "noiseSuppression": true, "autoGainControl": true, "channelCount": 1}"#;
pub const REFUSED: &str = "Natter may not use the microphone. Allow it in this site’s settings, beside the address, and in your system’s privacy settings.";
pub const MISSING: &str = "No microphone was found. Connect one, and try again.";

/// Gets each frame, or an error if the device goes away.
pub type Listener = Rc<dyn Fn(Result<&[u8]>)>;

/// Dropping it lets go of the device.
pub struct Microphone {
    stream: MediaStream,
    context: Option<AudioContext>,
    handlers: Vec<Handler>,
}

fn cause(failure: JsValue) -> Error {
    Error::invalid(match get(&failure, "name").as_string().unwrap_or_default().as_str() {
        "NotAllowedError" | "SecurityError" => REFUSED,
        "NotFoundError" | "OverconstrainedError" => MISSING,
        _ => "The microphone could not be started. Close other apps that use it, and try again.",
    })
}

impl Microphone {
    pub async fn open(hear: Listener) -> Result<Self> {
        let ask = async {
            let wishes = MediaStreamConstraints::new();
            wishes.set_audio(&JSON::parse(WISHES)?);
            let stream = JsFuture::from(
                window().navigator().media_devices()?.get_user_media_with_constraints(&wishes)?,
            )
            .await?;
            Ok(Self { stream: stream.unchecked_into(), context: None, handlers: Vec::new() })
        };
        // In a task of its own, so that a device which is granted after its user has left is let go of.
        let (sender, receiver) = futures::channel::oneshot::channel();
        spawn_local(async move { drop(sender.send(ask.await)) });
        let mut this = receiver.await.unwrap_or(Err(JsValue::NULL)).map_err(cause)?;
        this.connect(hear).await.map_err(|_| {
            Error::invalid("Recording could not be started. Check your connection, and try again.")
        })?;
        Ok(this)
    }

    async fn connect(&mut self, hear: Listener) -> std::result::Result<(), JsValue> {
        let context = self.context.insert(AudioContext::new()?);
        JsFuture::from(context.audio_worklet()?.add_module(&address("microphone.js"))?).await?;
        let (node, lost) = (AudioWorkletNode::new(context, "microphone")?, hear.clone());
        context.create_media_stream_source(&self.stream)?.connect_with_audio_node(&node)?;
        // It gives out silence. Without an end, some browsers would not run it.
        node.connect_with_audio_node(&context.destination())?;
        drop(context.resume()?);
        let unplugged = move |_| lost(Err(Error::invalid("The microphone was disconnected.")));
        let suspended = context.clone();
        self.handlers = vec![
            // A phone suspends it for a call.
            Handler::new(context, "onstatechange", move |_| browser::report(suspended.resume())),
            Handler::new(&node.port()?.into(), "onmessage", move |event| {
                hear(Ok(&Uint8Array::new(&get(&event, "data")).to_vec()))
            }),
            Handler::new(&self.stream.get_tracks().get(0), "onended", unplugged),
        ];
        Ok(())
    }
}

impl Drop for Microphone {
    fn drop(&mut self) {
        self.handlers.clear();
        self.stream
            .get_tracks()
            .iter()
            .for_each(|track| track.unchecked_into::<MediaStreamTrack>().stop());
        self.context.iter().for_each(|context| browser::report(context.close()));
    }
}
