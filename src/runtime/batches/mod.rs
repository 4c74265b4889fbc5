//! How people start, stop, mark and review the batches of a running site. All of it may wait.

mod clerk;
pub mod post;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{RequestError, SiteHandle};
use crate::batch::{
    Actor, Batch, BatchError, Book, Details, Examined, Marking, Remark, clean_number,
};
use crate::model::Event;

type Result<T = ()> = std::result::Result<T, RequestError>;

/// For a recorder's answer, or for a seal.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BatchRequest {
    /// Without a number, it is counted.
    Start {
        process: String,
        number: Option<String>,
        details: Details,
        by: String,
    },
    Stop {
        process: String,
        by: String,
    },
    Mark(Marking),
}

impl SiteHandle {
    pub fn book(&self) -> Result<Book> {
        // These come first, so that one which is sealed meanwhile is in one place or in both.
        let open = self.owner.call(|owner, _| owner.state.batches.all())?;
        let running = self.running();
        let reader = running.writer.reader().map_err(BatchError::from)?;
        Ok(Book::new(reader, &running.site.database, Some(open))?)
    }

    /// The batches that are not sealed, and the number that the next would be given.
    pub async fn open_batches(&self) -> Result<(Vec<Batch>, Option<String>)> {
        self.owner
            .ask(|owner, _| (owner.state.batches.all(), owner.state.batches.next_number()))
            .await
    }

    /// Gives the batch's number, once its recorder has answered and, if it has ended, it is sealed.
    pub fn ask_of_batch(&self, request: BatchRequest) -> Result<String> {
        self.wait_until(|batches| batches.next_number().is_some(), Duration::from_secs(2))?;
        let number = match request {
            BatchRequest::Start { process, number, details, by } => {
                let number = number.filter(|text| !text.trim().is_empty());
                let (number, details) =
                    (number.as_deref().map(clean_number).transpose()?, details.cleaned()?);
                self.owner.call(move |owner, now| {
                    owner.state.start_batch(
                        &process,
                        number,
                        details,
                        Actor::Person(by),
                        now.wall.millis(),
                    )
                })
            }
            BatchRequest::Stop { process, by } => self
                .owner
                .call(move |owner, now| owner.state.stop_batch(&process, Actor::Person(by), now)),
            BatchRequest::Mark(marking) => {
                let batch = self.book()?.mark(&self.site(), marking)?;
                self.owner.call(|owner, now| owner.state.add_batch(batch, now))
            }
        }??;
        let own = number.clone();
        let is_done = move |batches: &super::state::Batches| match batches.progress(&own) {
            Some((batch, is_untold, failure)) => {
                !is_untold && (batch.to.is_none() || failure.is_some())
            }
            None => true,
        };
        self.wait_until(is_done, PATIENCE)?;
        self.running().writer.flush();
        Ok(number)
    }

    fn wait_until(
        &self,
        is_so: impl Fn(&super::state::Batches) -> bool + Clone + Send + 'static,
        longest: Duration,
    ) -> Result {
        let deadline = Instant::now() + longest;
        while Instant::now() < deadline {
            let is_so = is_so.clone();
            if self.owner.call(move |owner, _| is_so(&owner.state.batches))? {
                break;
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(())
    }

    /// Adds what `make` makes of the batch's present details. One that still runs takes a correction too.
    pub fn remark_on(
        &self,
        number: &str,
        make: impl FnOnce(Details) -> crate::batch::Result<Remark>,
    ) -> Result<Examined> {
        let book = self.book()?;
        let mut examined = book.examine(number)?;
        let remark = make(examined.details())?;
        let Batch { number, process, to, .. } = examined.batch.clone();
        if to.is_none() && remark.decision().is_none() {
            remark.apply(&mut examined.batch.details);
            self.owner.call(move |owner, _| owner.state.amend_batch(&number, &remark))??;
        } else {
            let change = remark.change();
            book.remark(&mut examined, remark)?;
            self.owner.log(Event::Batch { process, number, change });
        }
        Ok(examined)
    }
}
