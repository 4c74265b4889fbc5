//! The thread that does for batches what has to wait: it tells recorders, and it seals.

use std::sync::Arc;
use std::time::Duration;

use super::post;
use crate::batch::Batch;
use crate::commission::IdChoice;
use crate::commission::write::WriteOptions;
use crate::model::Cause;
use crate::model::process::Verdict;
use crate::runtime::state::{Errand, Order};
use crate::runtime::{SiteHandle, WriteRequest};
use crate::site::process::{NUMBER_POINT, RECORDING_POINT};
use crate::store::Opened;
use crate::text::Language;

const ROUND: Duration = Duration::from_millis(100);

impl SiteHandle {
    pub(in crate::runtime) fn keep_batches(&self) {
        let site = self.clone();
        std::thread::spawn(move || {
            let mut known = None;
            loop {
                site.learn_numbers(&mut known);
                post::collect(&site);
                let errand = site.owner.call(|owner, now| {
                    let may_seal = owner.parts.running.writer.may_publish();
                    owner.state.next_errand(may_seal, now)
                });
                match errand {
                    Ok(Some(Errand::Tell { number, device, order })) => {
                        let failure = site.tell_recorder(&number, &device, order).err();
                        site.owner
                            .tell(move |owner, _| owner.state.note_told(&number, order, failure));
                    }
                    Ok(Some(Errand::Seal(batch))) => {
                        let result = site.seal(&batch);
                        site.owner
                            .tell(move |owner, _| owner.state.note_sealed(&batch.number, result));
                    }
                    Ok(None) => std::thread::sleep(ROUND),
                    Err(_) => return,
                }
            }
        });
    }

    /// From each database that is opened. `known` is the last that they were read from.
    fn learn_numbers(&self, known: &mut Option<Arc<Opened>>) {
        let opened = self.running().writer.opened();
        let is_new =
            |opened: &Arc<Opened>| known.as_ref().is_none_or(|known| !Arc::ptr_eq(known, opened));
        if !opened.as_ref().is_some_and(is_new) {
            return;
        }
        match self.book().and_then(|book| Ok(book.numbers()?)) {
            Ok(numbers) => {
                *known = opened;
                self.owner.tell(move |owner, _| owner.state.batches.learn_numbers(&numbers));
            }
            Err(error) => {
                let cause = Cause::NoNumbers(error.to_string().into());
                self.owner.tell(|owner, _| owner.state.batches.failure = Some(cause));
            }
        }
    }

    /// A recorder that does not take the number is not started, or it would record under the last one.
    fn tell_recorder(&self, number: &str, device: &str, order: Order) -> Result<(), Cause> {
        let device = self.device(device).map_err(Cause::text)?;
        let profile = &device.instrument.device.profile;
        let (by, values) = match order {
            Order::Start => (
                format!("the start of batch {number}"),
                vec![(NUMBER_POINT, number), (RECORDING_POINT, "true")],
            ),
            Order::Stop => (format!("the end of batch {number}"), vec![(RECORDING_POINT, "false")]),
        };
        let waiter = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build()
            .map_err(Cause::text)?;
        for (point, value) in values.into_iter().filter(|(point, _)| profile.point(point).is_some())
        {
            let values = profile.assignments(&[format!("{point}={value}")]).map_err(Cause::text)?;
            let options =
                WriteOptions { is_dry_run: false, is_forced: false, id_choice: IdChoice::Given };
            let request = WriteRequest {
                options,
                by: by.clone(),
                language: Language::English,
                deadline: None,
            };
            let summary = waiter.block_on(device.write(values, request)).map_err(Cause::text)?;
            summary.failure.map_or(Ok(()), |failure| Err(Cause::text(failure)))?;
        }
        Ok(())
    }

    fn seal(&self, batch: &Batch) -> Result<(Verdict, String), Cause> {
        if !self.running().writer.has_settled() {
            return Err(Cause::NotStored);
        }
        let (findings, fingerprint) =
            self.book().map_err(Cause::text)?.seal(batch).map_err(Cause::text)?;
        Ok((findings.verdict, fingerprint))
    }
}
