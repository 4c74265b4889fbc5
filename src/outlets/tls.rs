//! Whom to trust, for the notifiers and the publishers.

use std::path::Path;
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;

use rustls::{ClientConfig, RootCertStore};

use super::OutletError;
use crate::text::file::{ReadError, read_certificates};

type Certificates = Vec<CertificateDer<'static>>;

#[expect(
    deprecated,
    reason = "the other provider needs CMake or NASM to build for small boxes and Windows"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Those of `ca_file`, or else the system's.
pub fn roots(ca_file: Option<&Path>) -> Result<Certificates, ReadError> {
    ca_file.map_or_else(|| Ok(rustls_native_certs::load_native_certs().certs), read_certificates)
}

pub fn client(ca_file: Option<&Path>) -> Result<ClientConfig, OutletError> {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(roots(ca_file)?);
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    Ok(builder?.with_root_certificates(store).with_no_client_auth())
}
