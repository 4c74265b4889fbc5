//! Connects, and brings the schema up to date.

use std::error::Error;
use std::io;
use std::time::Duration;

use rustls::ClientConfig;
use tokio::task::JoinSet;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::outlets::{OutletError, Result};
use crate::site::services::Postgres;

/// Each brings the schema from the version of its index to the next. Released ones never change.
const MIGRATIONS: &[&str] = &[include_str!("schema-1.sql")];
/// The advisory lock under which one site at a time changes the schema: "fldh".
const SCHEMA_LOCK: i64 = 0x666C_6468;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub fn address(config: &Config) -> String {
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(name)) => name,
        _ => "localhost",
    };
    format!("{host}:{}", config.get_ports().first().unwrap_or(&5432))
}

/// Starts a transaction that the server ends if we vanish, so that it holds nothing for hours.
pub fn begin(patience: Duration) -> String {
    let seconds = 2 * patience.as_secs();
    format!(
        "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '{seconds}s'; \
        SET LOCAL statement_timeout = '{seconds}s'; SET LOCAL tcp_keepalives_idle = {seconds}"
    )
}

/// A cut or a wrong password is no reason to give up encryption.
fn is_the_way_refused(error: &tokio_postgres::Error) -> bool {
    let inner = error.source().and_then(|cause| cause.downcast_ref::<io::Error>()?.get_ref());
    inner.is_some_and(|inner| inner.is::<rustls::Error>())
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

/// The connection lasts as long as the second part.
pub async fn connect(server: &Postgres, tls: ClientConfig) -> Result<(Client, JoinSet<()>)> {
    let mut config = server.config.clone();
    if config.get_application_name().is_none() {
        config.application_name("fieldhand");
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIMEOUT);
    }
    let tls = MakeRustlsConnect::new(tls);
    let (client, connection) = match (config.connect(tls.clone()).await, server.second_try) {
        (Err(error), Some(mode @ SslMode::Disable)) if is_the_way_refused(&error) => {
            config.ssl_mode(mode).connect(tls).await?
        }
        (Err(error), Some(mode @ SslMode::Prefer)) if error.as_db_error().is_some() => {
            config.ssl_mode(mode).connect(tls).await?
        }
        (result, _) => result?,
    };
    let mut driver = JoinSet::new();
    driver.spawn(async { connection.await.unwrap_or(()) });
    Ok((client, driver))
}

/// Whether the schema is there, its version, and the database's encoding.
async fn look(client: &Client) -> Result<(bool, usize, String)> {
    let sql = "SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'fieldhand'),
        EXISTS (SELECT FROM pg_tables WHERE schemaname = 'fieldhand' AND tablename = 'version'),
        current_setting('server_encoding')";
    let row = client.query_typed_one(sql, &[]).await?;
    let sql = "SELECT version FROM fieldhand.version";
    let version: i32 = match row.try_get(1)? {
        true => client.query_typed_one(sql, &[]).await?.try_get(0)?,
        false => 0,
    };
    Ok((row.try_get(0)?, version as usize, row.try_get(2)?))
}

/// Brings the schema up to date, and gives the database's encoding.
pub async fn prepare(client: &Client) -> Result<String> {
    let (_, version, encoding) = look(client).await?;
    if version != MIGRATIONS.len() {
        let begin = begin(Duration::from_secs(60));
        client
            .batch_execute(&format!("{begin}; SELECT pg_advisory_xact_lock({SCHEMA_LOCK})"))
            .await?;
        let (has_schema, version, _) = look(client).await?;
        let lacking = MIGRATIONS.get(version..).ok_or(OutletError::NewerSchema)?.concat();
        let schema = if has_schema { "" } else { "CREATE SCHEMA fieldhand;" };
        client.batch_execute(&format!("{schema}\n{lacking}\nCOMMIT")).await?;
    }
    Ok(encoding)
}
