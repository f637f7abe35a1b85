//! Takes the file that the import page's form sends.

use super::{body, caller};
use crate::{
    model::{Error, Refusal, Result},
    server::{App, moving},
};
use axum::{
    Router,
    extract::{DefaultBodyLimit, FromRequest, Multipart, Request, State},
    response::Redirect,
    routing::post,
};
use std::sync::Arc;

pub fn routes() -> Router<Arc<App>> {
    Router::new().route("/account/import", post(upload).layer(DefaultBodyLimit::disable()))
}

async fn upload(State(app): State<Arc<App>>, request: Request) -> Result<Redirect> {
    caller::check_origin(&app.config, request.headers())?;
    let user =
        caller::login(&app, request.headers()).await?.ok_or_else(Error::signed_out)?.account.id;
    // With a time-out for a sender that goes silent.
    let request = request.map(|sent| axum::body::Body::from_stream(body::chunks(sent)));
    let mut form = Multipart::from_request(request, &())
        .await
        .map_err(|why| Error::invalid(why.body_text()))?;
    let broken = |_| Error::invalid("The file did not arrive whole. Send it again.");
    let field =
        form.next_field().await.map_err(broken)?.ok_or_else(|| Error::invalid("Choose a file."))?;
    let name = field.file_name().unwrap_or_default().to_owned();
    let query =
        match moving::take_in(&app, &user, &name, futures::TryStreamExt::map_err(field, broken))
            .await
        {
            Err(error) if error.is(Refusal::Conflict) => "?busy",
            outcome => outcome.map(|()| "")?,
        };
    Ok(Redirect::to(&format!("{}/account/data{query}", app.config.base())))
}
