//! How the browser calls server functions. A call on a line that has gone quiet would never end, and
//! six of them would leave the event stream no connection to come back on.

use crate::model::Error;
use futures::{
    FutureExt, Sink, Stream,
    channel::oneshot,
    future::{BoxFuture, Either, select},
};
use leptos::server_fn::{
    Bytes,
    client::{Client, browser::BrowserClient},
    request::browser::BrowserRequest,
    response::browser::BrowserResponse,
};
use std::{cell::RefCell, pin::pin};

thread_local! {
    /// Dropping one ends its call.
    static CALLS: RefCell<Vec<oneshot::Sender<()>>> = const { RefCell::new(Vec::new()) };
}

pub struct Line;

impl Line {
    /// Makes every call that has no answer yet fail, and frees its connection.
    pub fn cut() {
        CALLS.take();
    }
}

/// Boxed, so that the client holds one copy of it.
fn call(request: BrowserRequest) -> BoxFuture<'static, Result<BrowserResponse, Error>> {
    let (hold, cut) = oneshot::channel();
    CALLS.with_borrow_mut(|calls| {
        calls.retain(|call| !call.is_canceled());
        calls.push(hold);
    });
    let answer = async {
        match select(pin!(<BrowserClient as Client<Error>>::send(request)), cut).await {
            Either::Left((answer, _)) => answer,
            Either::Right(_) => Err(Error::unreachable()),
        }
    };
    answer.boxed()
}

impl Client<Error> for Line {
    type Request = BrowserRequest;
    type Response = BrowserResponse;

    fn send(
        request: BrowserRequest,
    ) -> impl Future<Output = Result<BrowserResponse, Error>> + Send {
        call(request)
    }

    fn open_websocket(
        path: &str,
    ) -> impl Future<
        Output = Result<
            (
                impl Stream<Item = Result<Bytes, Bytes>> + Send + 'static,
                impl Sink<Bytes> + Send + 'static,
            ),
            Error,
        >,
    > + Send {
        <BrowserClient as Client<Error>>::open_websocket(path)
    }

    fn spawn(future: impl Future<Output = ()> + Send + 'static) {
        <BrowserClient as Client<Error>>::spawn(future);
    }
}
