//! A reply that is no JSON.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::sync::{mpsc, oneshot};

use crate::web::openapi::{Describe, Operation};

/// A download that takes nothing for this long is given up.
const STALLED_DOWNLOAD: Duration = Duration::from_secs(60);

pub struct Download {
    pub media_type: &'static str,
    /// The end of the header that names the file, if a browser is to save it.
    pub file_name: Option<String>,
    pub body: Body,
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let mut response = ([(header::CONTENT_TYPE, self.media_type)], self.body).into_response();
        if let Some(name) = self.file_name
            && let Ok(value) = HeaderValue::try_from(format!("attachment; {name}"))
        {
            response.headers_mut().insert(header::CONTENT_DISPOSITION, value);
        }
        response
    }
}

impl Describe for Download {
    fn describe(operation: &mut Operation) {
        operation.gives_file();
    }
}

/// Hands bytes from a blocking thread to a response.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for &Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sending = self.0.send_timeout(Ok(Bytes::copy_from_slice(bytes)), STALLED_DOWNLOAD);
        tokio::runtime::Handle::current().block_on(sending).or(Err(io::ErrorKind::BrokenPipe))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `write` is given the output and a way to ask whether it is still wanted, and tells whether it has
/// written all. `place` is held until then.
pub fn streamed(
    place: impl Send + 'static,
    write: impl FnOnce(&mut (dyn Write + Send), &dyn Fn() -> bool) -> bool + Send + 'static,
) -> Body {
    let (sender, mut chunks) = mpsc::channel(4);
    let (done, is_done) = oneshot::channel();
    tokio::task::spawn_blocking(move || {
        let _place = place;
        let pipe = Pipe(sender);
        let mut out = BufWriter::with_capacity(64 << 10, &pipe);
        if write(&mut out, &|| !pipe.0.is_closed()) {
            done.send(Bytes::new()).ok();
        }
    });
    // A download that breaks off must break the connection, or half a file would pass for a whole one.
    let ending = stream::once(async { is_done.await.map_err(io::Error::other) });
    Body::from_stream(stream::poll_fn(move |context| chunks.poll_recv(context)).chain(ending))
}
