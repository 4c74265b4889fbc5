//! Sends a message by SMTP.

use std::error::Error;
use std::io;
use std::path::Path;
use std::time::Duration;

use lettre::message::header::{ContentTransferEncoding, ContentType, HeaderName, HeaderValue};
use lettre::message::{Attachment, Body, MultiPart, SinglePart};
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{
    Certificate, CertificateStore, SmtpConnection, TlsParameters,
};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{self, commands};

use crate::model::Time;
use crate::outlets::OutletError;
use crate::outlets::notify::error::{DeliveryError, Fault, Outlook};
use crate::outlets::notify::message::{Message, Room};
use crate::site::notify::{Encryption, Mail};
use crate::text::file::read_certificates;

/// For each step of the exchange.
const TIMEOUT: Duration = Duration::from_secs(20);
const ROOM: Room = Room { bytes: 200_000, line_bytes: 2 };
const MECHANISMS: [Mechanism; 2] = [Mechanism::Plain, Mechanism::Login];

type Result<T = ()> = std::result::Result<T, DeliveryError>;

pub struct Mailer {
    mail: Mail,
    /// `None` if nothing is encrypted.
    tls: Option<TlsParameters>,
}

impl From<smtp::Error> for DeliveryError {
    fn from(error: smtp::Error) -> Self {
        let cause = error.source();
        let words = cause.map_or_else(|| error.to_string(), ToString::to_string);
        let kind = cause.and_then(|cause| cause.downcast_ref()).map(io::Error::kind);
        match error.status().map(|code| i64::from(u16::from(code))) {
            Some(code @ 552) => Fault::Code { code, words }.with(Outlook::Hopeless),
            Some(code @ 500..) => Fault::Code { code, words }.with(Outlook::Lasting),
            Some(code) => Fault::Code { code, words }.with(Outlook::Passing),
            None if matches!(kind, Some(io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)) => {
                Fault::NoAnswer.with(Outlook::Passing)
            }
            None if error.is_response() => Fault::OtherService.with(Outlook::Passing),
            None => Fault::Network(words).with(Outlook::Passing),
        }
    }
}

fn own_name() -> ClientId {
    let name = gethostname::gethostname().to_string_lossy().into_owned();
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
    // Servers refuse a name without a domain, but take an address.
    if is_plain && name.contains('.') { ClientId::Domain(name) } else { ClientId::default() }
}

impl Mailer {
    pub fn new(mail: Mail, ca_file: Option<&Path>) -> std::result::Result<Self, OutletError> {
        let unusable = |error: smtp::Error| OutletError::network(&error);
        let mut tls = TlsParameters::builder(mail.host.clone());
        if let Some(file) = ca_file {
            tls = tls.certificate_store(CertificateStore::None);
            for root in read_certificates(file)? {
                tls = tls
                    .add_root_certificate(Certificate::from_der(root.to_vec()).map_err(unusable)?);
            }
        }
        let tls = (mail.encryption != Encryption::None).then(|| tls.build_rustls());
        Ok(Self { mail, tls: tls.transpose().map_err(unusable)? })
    }

    fn connect(&self) -> Result<SmtpConnection> {
        let Mail { host, port, encryption, login, .. } = &self.mail;
        let name = own_name();
        let from_start = self.tls.as_ref().filter(|_| *encryption == Encryption::Tls);
        let mut server =
            SmtpConnection::connect((&**host, *port), Some(TIMEOUT), &name, from_start, None)?;
        match &self.tls {
            Some(tls) if server.can_starttls() => server.starttls(tls, &name)?,
            _ if *encryption == Encryption::StartTls => {
                server.abort();
                return Err(Fault::NoStartTls.with(Outlook::Lasting));
            }
            _ => {}
        }
        if let Some(login) = login {
            if server.server_info().get_auth_mechanism(&MECHANISMS).is_none() {
                server.abort();
                return Err(Fault::NoLogin.with(Outlook::Lasting));
            }
            server
                .auth(&MECHANISMS, &Credentials::new(login.user.clone(), login.password.clone()))?;
        }
        Ok(server)
    }

    fn letter(&self, message: &Message) -> Result<Vec<u8>> {
        let Mail { from, to, .. } = &self.mail;
        let id = format!(
            "<{}.{}@{}>",
            Time::now().0.as_nanosecond(),
            std::process::id(),
            from.email.domain()
        );
        // It keeps out-of-office replies away.
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        let letter = to
            .iter()
            .fold(lettre::Message::builder(), |letter, to| letter.to(to.clone()))
            .from(from.clone())
            // A reader would decode what stands between `=?` and `?=`.
            .subject(message.title.replace("=?", "=\u{200b}?"))
            .message_id(Some(id))
            .raw_header(HeaderValue::new(automatic, "auto-generated".to_owned()))
            .raw_header(HeaderValue::new(
                HeaderName::new_from_ascii_str("MIME-Version"),
                "1.0".to_owned(),
            ));
        let text = message.fitted(ROOM, str::to_owned).join("\n");
        let letter = match message.attachment.clone() {
            Some(file) => {
                let kind = ContentType::parse(file.media_type).unwrap_or(ContentType::TEXT_PLAIN);
                let body = Body::new_with_encoding(file.bytes, ContentTransferEncoding::Base64)
                    .unwrap_or_else(Body::new);
                let parts = MultiPart::mixed().singlepart(SinglePart::plain(text));
                letter.multipart(parts.singlepart(Attachment::new(file.name).body(body, kind)))
            }
            None => letter.header(ContentType::TEXT_PLAIN).body(text),
        };
        let unsendable =
            |error: lettre::error::Error| Fault::Network(error.to_string()).with(Outlook::Hopeless);
        Ok(letter.map_err(unsendable)?.formatted())
    }

    /// Notes in `results` each recipient that the server refuses. The library's own `send` would let
    /// one wrong address keep the message from everybody.
    fn exchange(&self, recipients: &[String], message: &Message, results: &mut [Result]) -> Result {
        let letter = self.letter(message)?;
        let mut server = self.connect()?;
        server.command(commands::Mail::new(Some(self.mail.from.email.clone()), Vec::new()))?;
        for (recipient, result) in recipients.iter().zip(&mut *results) {
            let unusable = |_| Fault::OtherService.with(Outlook::Hopeless);
            match server
                .command(commands::Rcpt::new(recipient.parse().map_err(unusable)?, Vec::new()))
            {
                Err(error) if error.status().is_some() => *result = Err(error.into()),
                other => drop(other?),
            }
        }
        if results.iter().any(Result::is_ok) {
            server.command(commands::Data)?;
            server.message(&letter)?;
        }
        server.set_timeout(Some(TIMEOUT / 20)).ok();
        server.abort();
        Ok(())
    }

    /// A result for each recipient.
    pub fn send(&self, recipients: &[String], message: &Message) -> Vec<Result> {
        let mut results = vec![Ok(()); recipients.len()];
        let whole = self.exchange(recipients, message, &mut results);
        results.into_iter().map(|own| own.and(whole.clone())).collect()
    }
}
