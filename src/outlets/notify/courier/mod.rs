//! Takes a message to a notifier's service, whichever that is.

mod answer;
mod client;
mod mail;
mod redact;
mod request;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use http::Uri;

use super::error::{DeliveryError, Fault, Undelivered};
use super::message::{Attachment, Message};
use super::notice;
use crate::model::event::NotifierChange;
use crate::model::{Event, LoggedEvent, Time};
use crate::outlets::OutletError;
use crate::site::notify::{Chat, Destination, Notifier};
use client::Client;
use mail::Mailer;
use redact::Secrets;
use request::Request;

/// For each recipient.
pub type Results = Vec<Result<(), DeliveryError>>;

pub struct Courier {
    pub notifier: Arc<Notifier>,
    way: Way,
    secrets: Secrets,
}

enum Way {
    Mail(Mailer),
    Chat { client: Client, url: Uri, chat: Chat },
}

/// Each is told by itself, so that one which fails holds up no other. Most services have one, with no name.
pub fn recipients(destination: &Destination) -> Vec<String> {
    match destination {
        Destination::Mail(mail) => mail.to.iter().map(|to| to.email.to_string()).collect(),
        Destination::Chat { chat: Chat::Telegram { chats }, .. } => chats.clone(),
        Destination::Chat { .. } => vec![String::new()],
    }
}

pub fn first_failure(recipients: &[String], results: &Results) -> Option<Undelivered> {
    let faults = results.iter().map(|result| result.as_ref().err().map(|error| &error.fault));
    Undelivered::among(recipients.iter().map(String::as_str).zip(faults))
}

impl Courier {
    /// It reads certificates, and connects to nothing.
    pub fn new(notifier: Arc<Notifier>) -> Result<Self, OutletError> {
        let ca_file = notifier.ca_file.as_deref();
        let way = match notifier.destination.clone() {
            Destination::Mail(mail) => Way::Mail(Mailer::new(*mail, ca_file)?),
            Destination::Chat { url, chat } => {
                Way::Chat { client: Client::new(&url, ca_file)?, url, chat }
            }
        };
        Ok(Self { secrets: Secrets::of(&notifier.destination), notifier, way })
    }

    /// One try. It waits for the network.
    pub(super) fn send(&self, recipients: &[String], message: &Message) -> Results {
        let mut results = match &self.way {
            Way::Mail(mailer) => mailer.send(recipients, message),
            Way::Chat { client, url, chat } => {
                let mut unreachable = None;
                let post = |recipient: &String| {
                    unreachable.clone().map_or(Ok(()), Err::<(), DeliveryError>)?;
                    let request = Request::new(url, chat, recipient, message, Time::now());
                    let answer = client.post(&request, !matches!(chat, Chat::Webhook { .. }));
                    answer.inspect_err(|error| unreachable = Some(error.clone()))?.verdict(chat)
                };
                recipients.iter().map(post).collect()
            }
        };
        for error in results.iter_mut().filter_map(|result| result.as_mut().err()) {
            if let Fault::Network(words) | Fault::Code { words, .. } = &mut error.fault {
                *words = self.secrets.hide_in(words);
            }
        }
        results
    }

    pub(super) fn test_message(&self, site: &str, by: &str) -> Message {
        let Notifier { name, language, .. } = &*self.notifier;
        let now = Time::now();
        let message = Message::test(site, name, now, *language);
        let change = NotifierChange::Tested { by: by.to_owned() };
        let event = LoggedEvent::new(now, &Event::Notifier { name: name.clone(), change });
        let text = (!self.notifier.is_webhook_section()).then(|| message.title.clone());
        Message { payload: notice::payload(site, &event, text, false), ..message }
    }

    /// One try, for the recipients that are not `served` yet. It adds those that take it.
    pub fn send_file(
        &self,
        site: &str,
        title: &str,
        lines: Vec<String>,
        file: Attachment,
        served: &mut Vec<String>,
    ) -> Result<(), Undelivered> {
        let mut recipients = recipients(&self.notifier.destination);
        recipients.retain(|one| !served.contains(one));
        let message = Message::new(site, title, lines, self.notifier.language);
        let results = self.send(&recipients, &Message { attachment: Some(file), ..message });
        served.extend(
            recipients
                .iter()
                .zip(&results)
                .filter(|(_, result)| result.is_ok())
                .map(|(one, _)| one.clone()),
        );
        first_failure(&recipients, &results).map_or(Ok(()), Err)
    }

    /// Sends a test message now, for when no site is running.
    pub fn test(&self, site: &str, by: &str) -> Result<(), Undelivered> {
        let recipients = recipients(&self.notifier.destination);
        let results = self.send(&recipients, &self.test_message(site, by));
        first_failure(&recipients, &results).map_or(Ok(()), Err)
    }
}
