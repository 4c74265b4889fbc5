//! Finds out whether a device is there before the line is given to a long piece of work.
//!
//! Such work would hold the line through all its timeouts and retries. A knock is one try, and the
//! polls go on between two of them.

use std::sync::Arc;
use std::time::Instant;

use fieldhand_bus::{Failure, FailureKind, Poller, Question};
use fieldhand_device::{Point, ReadPlan};

use super::{Result, SiteDevice};
use crate::commission::settings::settings_of;
use crate::commission::{CommissionError, Refusal};

enum Knock {
    /// Its settings can be asked for from then on, if not at once.
    Answered(Option<Instant>),
    /// It owes a reply that could be taken for the answer.
    Held {
        until: Instant,
        lost: Option<Failure>,
    },
    Failed {
        failure: Failure,
        is_final: bool,
    },
}

impl SiteDevice {
    /// Fails unless the device answers.
    pub async fn knock(&self) -> Result {
        Ok(self.silence().await?.map_or(Ok(()), Err)?)
    }

    pub(super) async fn knock_before_write(&self) -> Result {
        let refusal = |failure| CommissionError::Refused(Refusal::Line(failure));
        Ok(self.silence().await?.map(refusal).map_or(Ok(()), Err)?)
    }

    /// Why the device does not answer, if it does not.
    pub(super) async fn silence(&self) -> Result<Option<Failure>> {
        let retries = usize::from(self.settings().retries);
        let mut tries = 0;
        let mut has_waited = false;
        loop {
            let own = self.clone();
            match self.bus.with_poller(move |poller| own.knock_once(poller, tries)).await? {
                Knock::Answered(until) => {
                    if let Some(until) = until {
                        tokio::time::sleep_until(until.into()).await;
                    }
                    return Ok(None);
                }
                // Its polls keep asking, so they know best.
                Knock::Held { lost, .. } if has_waited => return Ok(lost),
                Knock::Held { until, .. } => {
                    has_waited = true;
                    tokio::time::sleep_until(until.into()).await;
                }
                Knock::Failed { failure, is_final } if is_final || tries >= retries => {
                    return Ok(Some(failure));
                }
                Knock::Failed { .. } => tries += 1,
            }
        }
    }

    /// A module that is to replace it has not been polled.
    fn lost(&self, poller: &Poller) -> Option<Failure> {
        let is_polled =
            self.bus.bus.instruments.iter().any(|one| Arc::ptr_eq(one, &self.instrument));
        poller.lost(self.instrument.device.id).filter(|_| is_polled).cloned()
    }

    fn questions(&self, points: &[Arc<Point>]) -> Vec<Question> {
        let device = &self.instrument.device;
        let plan = ReadPlan::new(&device.profile, points);
        let pdus = plan.requests().iter().filter_map(|request| request.pdu().ok());
        pdus.map(|pdu| device.question(pdu)).collect()
    }

    fn knock_once(&self, poller: &mut Poller, tries: usize) -> Result<Knock> {
        let (device, lost) = (&self.instrument.device, self.lost(poller));
        let master = poller.master();
        let mut settings = self.settings();
        settings.retries = 0;
        master.set_settings(settings)?;
        let of_settings = self.questions(&settings_of(&device.profile));
        let of_polls = self.questions(&Vec::from_iter(self.instrument.points().take(1).cloned()));
        // A device may ignore one request and answer another.
        let mut questions = Vec::from_iter(of_polls.first().into_iter().chain(of_settings.first()));
        if tries % 2 == 1 {
            questions.reverse();
        }
        let mut held = None;
        for question in questions {
            if let Some(until) = master.held_until(question) {
                held = held.or(Some(until));
                continue;
            }
            match master.ask(question).0.and_then(|reply| device.accepted(reply)) {
                Err(failure) if failure.kind() == FailureKind::OutOfReach => {}
                Err(failure) if !failure.is_an_answer() => {
                    let is_final = lost.is_some() || failure.kind() == FailureKind::NoLink;
                    return Ok(Knock::Failed { failure, is_final });
                }
                _ => {
                    let until = of_settings.iter().filter_map(|one| master.held_until(one)).max();
                    return Ok(Knock::Answered(until));
                }
            }
        }
        Ok(held.map_or(Knock::Answered(None), |until| Knock::Held { until, lost }))
    }
}
