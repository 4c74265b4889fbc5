//! Fills the pipeline with the requests of several jobs.

use super::{JobId, Poller};

impl Poller {
    /// Tells whether the jobs that are `ready`, each with its last turn, have had a batch to share.
    pub(super) fn serve_together(&mut self, ready: Vec<(u64, JobId)>) -> bool {
        let settings_of = |(_, id): &(u64, JobId)| self.jobs.get(id)?.reader.device.settings;
        let Some(slowest) = ready.iter().filter_map(settings_of).max_by_key(|one| one.timeout)
        else {
            return self.share_batch(ready);
        };
        slowest.pipeline > 1 && self.master.set_settings(slowest).is_ok() && self.share_batch(ready)
    }

    fn share_batch(&mut self, mut ready: Vec<(u64, JobId)>) -> bool {
        let depth = self.master.depth();
        if depth == 1 {
            return false;
        }
        ready.sort_unstable();
        let (mut questions, mut shares) = (Vec::new(), Vec::new());
        for (_, id) in ready {
            let Some(job) = self.jobs.get_mut(&id) else { continue };
            let own = job.busy_reader().next_batch(&self.master, depth - questions.len());
            match own.len() {
                // The job that has waited longest must have its turn.
                0 if shares.is_empty() => return false,
                0 => {}
                count => shares.push((id, count)),
            }
            questions.extend(own);
        }
        if shares.len() < 2 {
            return false;
        }
        let Some(replies) = self.master.ask_together(&questions) else { return true };
        let mut replies = replies.into_iter();
        for (id, count) in shares {
            let Some(job) = self.jobs.get_mut(&id) else { continue };
            self.turn += 1;
            job.last_turn = self.turn;
            let reader = job.busy_reader();
            reader.take_batch(replies.by_ref().take(count).collect(), &self.master);
            // At once, so that no write comes between a reply and its sample.
            if !reader.has_pending() {
                self.serve(id);
            }
        }
        true
    }
}
