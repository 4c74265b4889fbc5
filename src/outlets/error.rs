//! Why an outlet cannot start, or cannot deliver.

use std::error::Error;
use std::io;

use rustls::CertificateError::{BadSignature, NotValidForName, Other, UnknownIssuer};
use rustls::Error::InvalidCertificate;
use thiserror::Error;

use crate::store::DatabaseError;
use crate::text::file::ReadError;

#[derive(Debug, Error)]
pub enum OutletError {
    #[error(transparent)]
    Certificates(#[from] ReadError),
    #[error(transparent)]
    Tls(#[from] rustls::Error),
    #[error("cannot read the database: {0}")]
    Database(#[from] DatabaseError),
    #[error("cannot start a publisher: {0}")]
    Start(io::Error),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    /// In the words of the protocol's library.
    #[error("{0}")]
    Network(String),
    #[error("{}", with_causes(.0))]
    Postgres(#[from] tokio_postgres::Error),
    #[error("the connection has ended")]
    Disconnected,
    #[error("the broker refuses the topic {topic} ({reason}); check what it allows this user")]
    Refused { topic: String, reason: String },
    #[error("the broker refuses the login; check `username` and `password`")]
    LoginRefused,
    #[error(
        "the broker closed the connection; if it keeps doing so, a copy of this database or another program may use the same `client_id`"
    )]
    BrokerClosed,
    #[error("the server does not answer")]
    NoAnswer,
    #[error("the server closed the connection")]
    Closed,
    #[error("the schema is that of a newer fieldhand; upgrade this one")]
    NewerSchema,
    #[error("a point was deleted just as it was added")]
    PointDeleted,
}

impl OutletError {
    pub(super) fn network(error: &(dyn Error + 'static)) -> Self {
        Self::Network(with_causes(error))
    }
}

/// Where the library gives only the name of what is wrong with a certificate.
fn certificate_advice(error: &(dyn Error + 'static)) -> Option<String> {
    let error = error.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref()?;
    let words = match error {
        InvalidCertificate(UnknownIssuer | BadSignature | Other(_)) => {
            "the server's certificate is not trusted; if it is your own, name a copy of it or of its authority's as `ca_file`"
        }
        InvalidCertificate(NotValidForName) => {
            "the server's certificate is for another name; give the host as the certificate has it"
        }
        _ => return None,
    };
    Some(words.to_owned())
}

/// Some libraries do not print the causes of their errors.
fn with_causes(error: &(dyn Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    if let Some(advice) = chain.clone().find_map(certificate_advice) {
        return advice;
    }
    let mut parts: Vec<String> = chain.map(ToString::to_string).collect();
    parts.dedup_by(|cause, error| error.contains(&*cause));
    parts.join(": ")
}
