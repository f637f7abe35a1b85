//! The model: Chat Completions, answering the prompt `REPLY TOKENS` at a steady rate.

use crate::{
    http::Connection,
    token::{Token, now},
};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::{
    io::{self, ErrorKind},
    net::{Ipv4Addr, SocketAddr},
    time::Duration,
};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    time::interval,
};

const BACKLOG: u32 = 4096;

pub fn start(rate: u32) -> Result<SocketAddr> {
    let socket = TcpSocket::new_v4()?;
    socket.bind((Ipv4Addr::LOCALHOST, 0).into())?;
    let listener = socket.listen(BACKLOG)?;
    let addr = listener.local_addr()?;
    tokio::spawn(async move { complain(accept(listener, rate).await) });
    Ok(addr)
}

async fn accept(listener: TcpListener, rate: u32) -> Result<()> {
    loop {
        let (socket, _) = listener.accept().await?;
        tokio::spawn(async move { complain(serve(socket, rate).await) });
    }
}

fn complain(outcome: Result<()>) {
    let Err(error) = outcome else { return };
    // Natter hangs up on a reply that is stopped.
    let kind = error.downcast_ref().map(io::Error::kind);
    if !matches!(kind, Some(ErrorKind::BrokenPipe | ErrorKind::ConnectionReset)) {
        eprintln!("the model failed: {error:#}");
    }
}

async fn serve(socket: TcpStream, rate: u32) -> Result<()> {
    let mut connection = Connection::new(socket)?;
    while let Some(route) = connection.head().await? {
        let body = connection.body().await?;
        if route.starts_with("GET") {
            answer(&mut connection, json!({ "data": [{ "id": "mock" }] })).await?;
        } else if let Ok(request) = serde_json::from_slice::<Value>(&body)
            && request["stream"] == true
        {
            let (reply, tokens) = order(&request).context("the prompt is not `REPLY TOKENS`")?;
            stream(&mut connection, reply, tokens, rate).await?;
        } else {
            let choice = json!({ "message": { "content": "A title" }, "finish_reason": "stop" });
            answer(&mut connection, json!({ "choices": [choice] })).await?;
        }
        connection.write_chunk("").await?;
    }
    Ok(())
}

fn order(request: &Value) -> Option<(u32, u32)> {
    let prompt = request["messages"].as_array()?.last()?["content"].as_str()?;
    let (reply, tokens) = prompt.split_once(' ')?;
    Some((reply.parse().ok()?, tokens.parse().ok()?))
}

fn head(kind: &str) -> String {
    format!("HTTP/1.1 200 OK\r\ncontent-type: {kind}\r\ntransfer-encoding: chunked\r\n\r\n")
}

async fn answer(connection: &mut Connection, body: Value) -> Result<()> {
    connection.write(&head("application/json")).await?;
    connection.write_chunk(&body.to_string()).await
}

async fn stream(connection: &mut Connection, reply: u32, tokens: u32, rate: u32) -> Result<()> {
    connection.write(&head("text/event-stream")).await?;
    let mut ticks = interval(Duration::from_secs(1) / rate);
    for place in 0..tokens {
        ticks.tick().await;
        let token = Token { reply, place, sent: now() };
        connection.write_chunk(&event(&format!(r#"{{"content":"{token}"}}"#), "null")).await?;
    }
    connection.write_chunk(&(event("{}", r#""stop""#) + "data: [DONE]\n\n")).await
}

fn event(delta: &str, finish: &str) -> String {
    const START: &str = r#"data: {"id":"c","object":"chat.completion.chunk","model":"mock""#;
    format!(r#"{START},"choices":[{{"index":0,"delta":{delta},"finish_reason":{finish}}}]}}"#)
        + "\n\n"
}
