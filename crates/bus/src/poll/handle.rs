use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::thread::Thread;

use super::Poller;

type Task = Box<dyn FnOnce(&mut Poller) + Send>;

/// Lets other threads use the line of a [`Poller`]. Their tasks go ahead of every poll.
#[derive(Clone)]
pub struct Handle {
    tasks: Sender<Task>,
    owner: Arc<OnceLock<Thread>>,
}

pub(super) struct Inbox {
    pub(super) handle: Handle,
    tasks: Receiver<Task>,
}

impl Handle {
    /// Queues `task` to run between two requests. If the poller is gone, no result ever comes.
    pub fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Poller) -> T + Send + 'static,
    ) -> Receiver<T> {
        let (result, receiver) = channel();
        // Neither end minds that the other has lost interest.
        self.tasks.send(Box::new(move |poller| result.send(task(poller)).unwrap_or(()))).ok();
        if let Some(owner) = self.owner.get() {
            owner.unpark();
        }
        receiver
    }
}

impl Inbox {
    pub(super) fn new() -> Self {
        let (sender, tasks) = channel();
        Self { handle: Handle { tasks: sender, owner: Arc::default() }, tasks }
    }

    pub(super) fn take(&self) -> Option<Task> {
        self.handle.owner.get_or_init(std::thread::current);
        self.tasks.try_recv().ok()
    }
}
