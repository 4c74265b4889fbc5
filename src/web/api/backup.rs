//! The database as a download.

use std::io;

use axum::extract::State;

use super::download::{Download, streamed};
use crate::store;
use crate::web::limits::blocking;
use crate::web::{Result, Shared};

pub async fn file(State(app): Shared) -> Result<Download> {
    let place = app.limits.backup()?;
    let running = app.site.running();
    let (mut copy, place) = blocking(move || {
        Ok((store::copy_beside(&running.writer.reader()?, &running.site.database)?, place))
    })
    .await?;
    let day = jiff::tz::TimeZone::system().to_datetime(jiff::Timestamp::now()).date();
    Ok(Download {
        media_type: "application/vnd.sqlite3",
        file_name: Some(format!("filename=\"fieldhand-backup-{day}.db\"")),
        body: streamed(place, move |out, _| {
            io::copy(&mut copy, out).and_then(|_| out.flush()).is_ok()
        }),
    })
}
