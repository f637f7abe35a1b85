//! Watches the sockets that replies come in on, from a thread of its own.
//!
//! It tells of each token as it comes, unless it is being asked to look once a tick. A tick's
//! tokens then wait in the kernel, and are read with one call. None would have been shown sooner.

use futures::future::{BoxFuture, poll_fn};
use std::{
    io,
    sync::{
        Arc, OnceLock,
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    time::Duration,
};
use tokio::{
    runtime::{Builder, Handle, Runtime},
    sync::{Notify, oneshot},
    task::yield_now,
};

/// Unasked for this long, it watches all the time again. Ticks that are late for want of CPU must
/// not bring that about, since it costs more.
const PATIENCE: Duration = Duration::from_secs(1);
const SOCKETS_IN_A_LOOK: usize = 8192;

static LOOKOUT: OnceLock<Lookout> = OnceLock::new();

struct Lookout {
    runtime: Handle,
    asks: SyncSender<Ask>,
    asked: Arc<Notify>,
}

enum Ask {
    /// The answer is that the sender is dropped.
    Look(oneshot::Sender<()>),
    Watch,
}

/// Without it, as in a command that serves nobody, sockets are watched where they were opened.
pub fn start() -> io::Result<()> {
    let lookout = Lookout::start(PATIENCE)?;
    LOOKOUT.get_or_init(|| lookout);
    Ok(())
}

/// The sockets that this opens are the lookout's to watch.
pub fn watching<F: Future<Output: Send> + Send + 'static>(
    connecting: F,
) -> BoxFuture<'static, F::Output> {
    match LOOKOUT.get() {
        Some(lookout) => lookout.watching(connecting),
        None => Box::pin(connecting),
    }
}

/// Returns once every task that has something to read has been woken.
pub async fn look() {
    if let Some(lookout) = LOOKOUT.get() {
        lookout.look().await;
    }
}

/// Tells that no further look will be asked for.
pub fn watch() {
    if let Some(lookout) = LOOKOUT.get() {
        lookout.ask(Ask::Watch);
    }
}

impl Lookout {
    fn start(patience: Duration) -> io::Result<Self> {
        let runtime = Builder::new_current_thread()
            .enable_all()
            .max_io_events_per_tick(SOCKETS_IN_A_LOOK)
            .build()?;
        let (asks, waiting) = sync_channel(1);
        let this = Self { runtime: runtime.handle().clone(), asks, asked: Arc::default() };
        let asked = this.asked.clone();
        let thread = std::thread::Builder::new().name("lookout".into());
        thread.spawn(move || keep_watch(&runtime, &waiting, &asked, patience))?;
        Ok(this)
    }

    fn watching<F: Future<Output: Send> + Send + 'static>(
        &self,
        connecting: F,
    ) -> BoxFuture<'static, F::Output> {
        let (runtime, mut connecting) = (self.runtime.clone(), Box::pin(connecting));
        Box::pin(poll_fn(move |task| {
            let _inside = runtime.enter();
            connecting.as_mut().poll(task)
        }))
    }

    async fn look(&self) {
        let (done, answer) = oneshot::channel();
        self.ask(Ask::Look(done));
        drop(answer.await);
    }

    fn ask(&self, ask: Ask) {
        // One that finds no room costs a second at most, since the lookout's patience ends.
        if self.asks.try_send(ask).is_ok() {
            self.asked.notify_one();
        }
    }
}

/// A runtime hears its sockets only while it is run.
fn keep_watch(runtime: &Runtime, asks: &Receiver<Ask>, asked: &Notify, patience: Duration) {
    loop {
        runtime.block_on(asked.notified());
        let mut next = asks.try_recv().ok();
        while let Some(Ask::Look(done)) = next {
            runtime.block_on(yield_now());
            drop(done);
            next = asks.recv_timeout(patience).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;
    use tokio::{io::AsyncReadExt, net::TcpStream};

    async fn connected(lookout: &Lookout) -> (std::net::TcpStream, TcpStream) {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let ours = lookout.watching(TcpStream::connect(listener.local_addr().unwrap()));
        let ours = ours.await.unwrap();
        let theirs = listener.accept().unwrap().0;
        theirs.set_nodelay(true).unwrap();
        (theirs, ours)
    }

    #[tokio::test]
    async fn once_asked_it_tells_of_tokens_only_when_it_looks() {
        let lookout = Lookout::start(Duration::from_secs(3600)).unwrap();
        let (mut provider, mut socket) = connected(&lookout).await;
        lookout.look().await;
        let mut read = [0; 8];
        for token in [b"a", b"b"] {
            provider.write_all(token).unwrap();
            yield_now().await;
            assert!(socket.try_read(&mut read).is_err());
        }
        let mut heard = Vec::new();
        while heard.len() < 2 {
            lookout.look().await;
            if let Ok(count) = socket.try_read(&mut read) {
                heard.extend_from_slice(&read[..count]);
            }
        }
        assert_eq!(heard, b"ab");
        lookout.ask(Ask::Watch);
        provider.write_all(b"c").unwrap();
        assert_eq!(socket.read_u8().await.unwrap(), b'c');
    }

    #[tokio::test]
    async fn unasked_it_watches_by_itself_again() {
        let lookout = Lookout::start(Duration::from_millis(10)).unwrap();
        let (mut provider, mut socket) = connected(&lookout).await;
        lookout.look().await;
        provider.write_all(b"a").unwrap();
        assert_eq!(socket.read_u8().await.unwrap(), b'a');
    }
}
