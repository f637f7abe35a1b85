//! Just enough HTTP/1.1 for both sides, at a fraction of a library's cost for each token.

use anyhow::{Context, Result, ensure};
use std::net::SocketAddr;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
};

pub struct Connection {
    socket: BufReader<TcpStream>,
    /// What is left of the body that is being read. `None` while it comes in chunks.
    length: Option<usize>,
}

impl Connection {
    pub fn new(socket: TcpStream) -> Result<Self> {
        socket.set_nodelay(true)?;
        Ok(Self { socket: BufReader::new(socket), length: Some(0) })
    }

    /// Sends a request on a new connection, and reads a successful answer up to its body.
    pub async fn request(addr: SocketAddr, token: &str, route: &str, body: &str) -> Result<Self> {
        let mut connection = Self::new(TcpStream::connect(addr).await?)?;
        let request = format!(
            "{route} HTTP/1.1\r\nhost: {addr}\r\nauthorization: Bearer {token}\r\n\
             content-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        connection.write(&request).await?;
        let status = connection.head().await?.context("the server hung up")?;
        ensure!(
            status.starts_with("HTTP/1.1 2"),
            "{}: {}",
            status.trim(),
            String::from_utf8_lossy(&connection.body().await?)
        );
        Ok(connection)
    }

    pub async fn write(&mut self, text: &str) -> Result<()> {
        Ok(self.socket.write_all(text.as_bytes()).await?)
    }

    /// An empty chunk ends the body.
    pub async fn write_chunk(&mut self, text: &str) -> Result<()> {
        self.write(&format!("{:x}\r\n{text}\r\n", text.len())).await
    }

    /// Gives the first line, or `None` if the other side has closed the connection.
    pub async fn head(&mut self) -> Result<Option<String>> {
        if self.socket.fill_buf().await?.is_empty() {
            return Ok(None);
        }
        let first = self.line().await?;
        self.length = Some(0);
        while let Some((name, value)) = self.line().await?.split_once(':') {
            if name.eq_ignore_ascii_case("content-length") {
                self.length = Some(value.trim().parse()?);
            } else if name.eq_ignore_ascii_case("transfer-encoding") {
                self.length = None;
            }
        }
        Ok(Some(first))
    }

    /// Appends the body's next piece. False at its end.
    pub async fn read_piece(&mut self, body: &mut Vec<u8>) -> Result<bool> {
        let size = match self.length {
            Some(length) => length,
            None => usize::from_str_radix(self.line().await?.trim(), 16)?,
        };
        let start = body.len();
        body.resize(start + size, 0);
        self.socket.read_exact(&mut body[start..]).await?;
        match &mut self.length {
            Some(length) => *length = 0,
            None => drop(self.line().await?),
        }
        Ok(size > 0)
    }

    pub async fn body(&mut self) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        while self.read_piece(&mut body).await? {}
        Ok(body)
    }

    async fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.socket.read_line(&mut line).await? > 0, "the connection was cut");
        Ok(line)
    }
}
