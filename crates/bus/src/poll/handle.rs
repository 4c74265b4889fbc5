use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::thread::Thread;

use super::Poller;

type Task = Box<dyn FnOnce(&mut Poller) + Send>;

/// Lets other threads use the line of a [`Poller`].
#[derive(Clone)]
pub struct Handle {
    urgent: Sender<Task>,
    in_turn: Sender<Task>,
    owner: Arc<OnceLock<Thread>>,
}

pub(super) struct Inbox {
    pub(super) handle: Handle,
    urgent: Receiver<Task>,
    in_turn: Receiver<Task>,
}

impl Handle {
    /// Queues `task` to run ahead of every poll. If the poller is gone, no result ever comes.
    pub fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Poller) -> T + Send + 'static,
    ) -> Receiver<T> {
        self.queue(&self.urgent, task)
    }

    /// As [`run`](Self::run), but while polls are due such tasks get only a third of the line's time.
    pub fn run_in_turn<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Poller) -> T + Send + 'static,
    ) -> Receiver<T> {
        self.queue(&self.in_turn, task)
    }

    fn queue<T: Send + 'static>(
        &self,
        tasks: &Sender<Task>,
        task: impl FnOnce(&mut Poller) -> T + Send + 'static,
    ) -> Receiver<T> {
        let (result, receiver) = channel();
        // Neither end minds that the other has lost interest.
        tasks.send(Box::new(move |poller| result.send(task(poller)).unwrap_or(()))).ok();
        if let Some(owner) = self.owner.get() {
            owner.unpark();
        }
        receiver
    }
}

impl Inbox {
    pub(super) fn new() -> Self {
        let ((to_urgent, urgent), (to_in_turn, in_turn)) = (channel(), channel());
        Self {
            handle: Handle { urgent: to_urgent, in_turn: to_in_turn, owner: Arc::default() },
            urgent,
            in_turn,
        }
    }

    pub(super) fn take(&self) -> Option<Task> {
        self.handle.owner.get_or_init(std::thread::current);
        self.urgent.try_recv().ok()
    }

    pub(super) fn take_in_turn(&self) -> Option<Task> {
        self.in_turn.try_recv().ok()
    }
}
