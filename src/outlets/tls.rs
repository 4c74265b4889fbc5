//! Whom to trust, for the notifiers and the publishers.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use x509_cert::der::oid::ObjectIdentifier;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::{Certificate, TbsCertificate};

use super::OutletError;
use crate::site::services::{NameCheck, Trust};
use crate::text::file::{ReadError, read_certificates};

type Certificates = Vec<CertificateDer<'static>>;
type Verdict<T = ()> = Result<T, rustls::Error>;

const COMMON_NAME: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.4.3");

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

pub fn client(trust: &Trust) -> Result<ClientConfig, OutletError> {
    let mut verifier = Verifier {
        name: None,
        authorities: RootCertStore::empty(),
        named: Vec::new(),
        algorithms: provider().signature_verification_algorithms,
    };
    if let Trust::Authorities { file, name } = trust {
        let roots = roots(file.as_deref())?;
        verifier.name = Some(*name);
        verifier.named = if file.is_some() { roots.clone() } else { Vec::new() };
        verifier.authorities.add_parsable_certificates(roots);
    }
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    Ok(builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth())
}

/// The usual one refuses what `openssl req -x509` makes, since that calls itself an authority.
#[derive(Debug)]
struct Verifier {
    /// `None` takes any certificate.
    name: Option<NameCheck>,
    authorities: RootCertStore,
    /// Those of the user's file.
    named: Certificates,
    algorithms: WebPkiSupportedAlgorithms,
}

fn contents(certificate: &CertificateDer) -> Verdict<TbsCertificate> {
    let parsed = Certificate::from_der(certificate).or(Err(CertificateError::BadEncoding))?;
    Ok(parsed.tbs_certificate)
}

fn check_dates(contents: &TbsCertificate, now: UnixTime) -> Verdict {
    let [first, last] = [contents.validity.not_before, contents.validity.not_after]
        .map(|time| UnixTime::since_unix_epoch(time.to_unix_duration()));
    match now {
        time if time < first => {
            Err(CertificateError::NotValidYetContext { time, not_before: first })?
        }
        time if time > last => Err(CertificateError::ExpiredContext { time, not_after: last })?,
        _ => Ok(()),
    }
}

fn check_common_name(contents: &TbsCertificate, host: &ServerName) -> Verdict {
    let attributes = contents.subject.0.iter().flat_map(|part| part.0.iter());
    let mut names = attributes.filter(|one| one.oid == COMMON_NAME).map(|one| one.value.value());
    match names.any(|name| name.eq_ignore_ascii_case(host.to_str().as_bytes())) {
        true => Ok(()),
        false => Err(CertificateError::NotValidForName)?,
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Verdict<ServerCertVerified> {
        let Some(check) = self.name else { return Ok(ServerCertVerified::assertion()) };
        let contents = contents(certificate).ok();
        let parsed = ParsedCertificate::try_from(certificate);
        let pinned = contents.as_ref().filter(|own| {
            own.issuer == own.subject && self.named.iter().any(|named| named == certificate)
        });
        match pinned {
            Some(contents) => check_dates(contents, now)?,
            None => verify_server_cert_signed_by_trust_anchor(
                parsed.as_ref().map_err(Clone::clone)?,
                &self.authorities,
                intermediates,
                now,
                self.algorithms.all,
            )?,
        }
        let plain = contents.as_ref().filter(|own| matches!(own.get::<SubjectAltName>(), Ok(None)));
        match (check, plain) {
            (NameCheck::Nowhere, _) => {}
            (NameCheck::Alternative, Some(_)) if pinned.is_some() => {}
            (NameCheck::AlternativeOrCommon, Some(contents)) => check_common_name(contents, host)?,
            _ => verify_server_name(&parsed?, host)?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        // By its key alone, since the usual way cannot read a certificate of version 1.
        let key = contents(certificate).ok().map(|own| own.subject_public_key_info.to_der());
        match key {
            Some(Ok(key)) => crypto::verify_tls13_signature_with_raw_key(
                message,
                &key.into(),
                signature,
                &self.algorithms,
            ),
            _ => crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
