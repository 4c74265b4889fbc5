//! Starts and stops the parts of a site, so that they are as its file says.

mod file;
mod hand_edits;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use tokio::sync::{oneshot, watch};

use super::bus::{BusThread, ReadyBus};
use super::listeners::Listeners;
use super::outlets::Outlets;
use super::owner::{Mailbox, Owner, Parts};
use super::state::SiteState;
use super::watchdog::Watchdog;
use super::{PageServer, Patience, RunningSite, SiteEdit, SiteError, SiteHandle, SiteRevision};
use crate::outlets::{Notifiers, Outbox};
use crate::site::Site;
use crate::store::{SavedState, Writer, is_same_file};
use crate::text::os;
use hand_edits::FileWatch;

/// How long a write that is under way may hold up the end.
const LAST_WRITE: Duration = Duration::from_secs(10);
/// The same for a reading. If it takes longer, it is published after the next start, or not stored.
const LAST_READING: Duration = Duration::from_millis(500);
/// How often the threads are looked at, and sockets tried again.
const ROUND: Duration = Duration::from_millis(500);

type Result<T = ()> = std::result::Result<T, SiteError>;
type Asker = oneshot::Sender<Result<String>>;

enum Command {
    Edit(Box<SiteEdit>, Asker),
    Replace(SiteRevision, oneshot::Sender<Result>),
    Finish,
}

/// The way to the supervisor. Nothing here waits for it, so a bus thread may use it too.
#[derive(Clone)]
pub struct Commands(Sender<Command>);

pub struct Supervisor {
    pub handle: SiteHandle,
    commands: Receiver<Command>,
    running: watch::Sender<Arc<RunningSite>>,
    writer: Arc<Writer>,
    buses: Vec<BusThread>,
    listeners: Listeners,
    outlets: Outlets,
    /// False for a new site, until its first edit.
    has_file: bool,
    file: FileWatch,
}

impl Commands {
    /// The edit is made whether or not anybody waits for its result.
    pub fn edit(&self, edit: SiteEdit) -> oneshot::Receiver<Result<String>> {
        let (sender, result) = oneshot::channel();
        self.0.send(Command::Edit(Box::new(edit), sender)).ok();
        result
    }

    pub fn replace(&self, revision: SiteRevision) -> oneshot::Receiver<Result> {
        let (result, waiter) = oneshot::channel();
        self.0.send(Command::Replace(revision, result)).ok();
        waiter
    }

    pub fn finish(&self) {
        self.0.send(Command::Finish).ok();
    }
}

fn open_store(site: &Site, owner: &Mailbox, patience: Patience) -> Result<Arc<Writer>> {
    Ok(Writer::start(&site.database, patience == Patience::KeepTrying, owner.event_sink())?)
}

impl Supervisor {
    pub fn start(
        site: Site,
        listen: Option<SocketAddr>,
        patience: Patience,
        page: impl FnOnce(SiteHandle) -> PageServer,
    ) -> Result<Self> {
        Listeners::check_access(&site, listen)?;
        let site = Arc::new(site);
        let (mailbox, inbox) = Mailbox::new();
        let writer = open_store(&site, &mailbox, patience)?;
        let first = Arc::new(RunningSite {
            site: site.clone(),
            revision: 0,
            buses: Vec::new(),
            writer: writer.clone(),
        });
        let running = watch::Sender::new(first.clone());
        let changes = watch::Sender::new(());
        let (sender, commands) = channel();
        let handle = SiteHandle {
            owner: mailbox,
            supervisor: Commands(sender),
            running: running.subscribe(),
            changes: changes.subscribe(),
            scanner: Arc::default(),
        };
        let parts = Parts {
            running: first,
            couriers: Vec::new(),
            publishers: Vec::new(),
            gateways: Vec::new(),
        };
        let saved = writer.opened().map_or_else(SavedState::default, |opened| opened.saved.clone());
        let state = SiteState::new(site.clone(), &saved);
        let notifiers = Notifiers::new(handle.owner.event_sink());
        let supervisor = handle.supervisor.clone();
        let owner = Owner { state, parts, notifiers, changes, supervisor, database: 0 };
        std::thread::spawn(move || owner.run(&inbox));
        let listeners = Listeners::new(listen, page(handle.clone()), handle.clone());
        let outlets = Outlets::new(handle.clone());
        let has_file = site.path.exists();
        let mut supervisor = Self {
            handle,
            commands,
            running,
            writer,
            buses: Vec::new(),
            listeners,
            outlets,
            has_file,
            file: FileWatch::default(),
        };
        match supervisor.adopt(site, patience, || Ok(())) {
            Ok(()) => {
                for event in supervisor.listeners.failures() {
                    supervisor.handle.owner.log(event);
                }
                Ok(supervisor)
            }
            Err(error) => {
                supervisor.close().ok();
                Err(error)
            }
        }
    }

    pub fn page_address(&self) -> SocketAddr {
        self.listeners.page_address()
    }

    /// Ends with an error if a thread dies. Whatever started fieldhand can then start it afresh.
    pub fn run(mut self) -> Result {
        let mut watchdog = Watchdog::start();
        let dead = loop {
            match self.commands.recv_timeout(ROUND) {
                Ok(Command::Edit(edit, sender)) => {
                    let result = self.edit(&edit);
                    self.answer(*edit, sender, result);
                }
                Ok(Command::Replace(revision, result)) => {
                    result.send(self.replace(revision)).ok();
                }
                Ok(Command::Finish) | Err(RecvTimeoutError::Disconnected) => break None,
                Err(RecvTimeoutError::Timeout) => self.retry_listeners(),
            }
            self.watch_file();
            if let Some(dead) = self.dead_thread() {
                break Some(dead);
            }
            if watchdog.is_due()
                && !self.writer.hangs()
                && self.handle.owner.call(|_, _| ()).is_ok()
            {
                watchdog.feed();
            }
        };
        let finished = self.finish();
        dead.map_or(finished, |dead| Err(SiteError::ThreadDied(dead)))
    }

    fn dead_thread(&self) -> Option<String> {
        let bus = self.buses.iter().find(|thread| thread.has_ended());
        bus.map(|thread| format!("the bus {}", thread.handle.bus.name))
            .or_else(|| self.writer.has_ended().then(|| "the store".to_owned()))
            .or_else(|| self.outlets.dead_publisher().map(str::to_owned))
            .or_else(|| self.listeners.has_died().then(|| "the page or a gateway".to_owned()))
    }

    fn retry_listeners(&mut self) {
        let events = self.listeners.retry();
        if events.is_empty() {
            return;
        }
        self.listeners.close_unwanted();
        self.listeners.announce();
        let (deaf, gateways) = (self.listeners.problems(), self.listeners.gateway_counters());
        self.handle.owner.tell(move |owner, _| {
            owner.state.deaf = deaf;
            owner.parts.gateways = gateways;
            for event in events {
                owner.state.log(event);
            }
        });
        self.listeners.serve();
    }

    fn answer(&self, edit: SiteEdit, sender: Asker, result: Result<String>) {
        if let Some(event) = edit.event(&result) {
            self.handle.owner.log(event);
        }
        sender.send(result).ok();
    }

    /// Goes on with `site`. All that can fail comes first, and `save` last of that, so a failure leaves
    /// the old site running as it was.
    fn adopt(
        &mut self,
        site: Arc<Site>,
        patience: Patience,
        save: impl FnOnce() -> Result,
    ) -> Result {
        let old = self.handle.site();
        let has_new_store = !is_same_file(&site.database, &old.database);
        let writer = if has_new_store {
            open_store(&site, &self.handle.owner, patience)?
        } else {
            self.writer.clone()
        };
        let prepared =
            self.outlets.prepare(&site, &writer).map_err(SiteError::from).and_then(|outlets| {
                self.listeners.bind(&site, patience == Patience::KeepTrying)?;
                save()?;
                Ok(outlets)
            });
        let outlets = match prepared {
            Ok(outlets) => outlets,
            Err(error) => {
                self.undo(&old, has_new_store.then_some(&writer));
                return Err(error);
            }
        };
        let old_writer = std::mem::replace(&mut self.writer, writer);
        // Before any event: scripts take a gateway's port from the first line of the log.
        self.listeners.announce();
        self.outlets.adopt(outlets);
        // Only now that the publishers hold what they have not sent.
        self.writer.set_retention(site.retention);
        self.listeners.close_unwanted();
        self.switch_to(site);
        if has_new_store && let Err(lost) = old_writer.close() {
            tracing::warn!("{lost}");
        }
        Ok(())
    }

    fn undo(&mut self, old: &Site, new_store: Option<&Arc<Writer>>) {
        if let Some(writer) = new_store {
            writer.close().ok();
        }
        if self.handle.running().revision > 0 {
            if let Err(error) = self.listeners.bind(old, true) {
                tracing::warn!("{error}");
            }
            self.listeners.close_unwanted();
            self.listeners.announce();
            self.listeners.serve();
        }
    }

    /// Stops the buses that `site` lacks or has changed, and starts its new ones.
    fn switch_to(&mut self, site: Arc<Site>) {
        let has_ended =
            |thread: &mut BusThread| !site.buses.iter().any(|bus| bus.is_same(&thread.handle.bus));
        let ended: Vec<_> = self.buses.extract_if(.., has_ended).collect();
        for thread in &ended {
            thread.ask_to_stop();
        }
        for thread in ended {
            thread.stop();
        }
        let mut ready = Vec::new();
        let mut buses = Vec::new();
        for bus in &site.buses {
            match self.buses.iter().find(|thread| thread.handle.bus.name == bus.name) {
                Some(kept) => buses.push(kept.handle.clone()),
                None => {
                    let new = ReadyBus::new(bus.clone(), self.handle.owner.clone());
                    buses.push(new.handle.clone());
                    ready.push(new);
                }
            }
        }
        let revision = self.handle.running().revision + 1;
        let running = Arc::new(RunningSite { site, revision, buses, writer: self.writer.clone() });
        self.handle.scanner.without_port(|| self.running.send_replace(running.clone()));
        let parts = Parts {
            running,
            couriers: self.outlets.couriers.clone(),
            publishers: self.outlets.publisher_states(),
            gateways: self.listeners.gateway_counters(),
        };
        // The old buses' reports are all ahead of this, and the new ones' come after it.
        let deaf = self.listeners.problems();
        self.handle.owner.tell(move |owner, _| owner.state.deaf = deaf);
        self.handle.owner.call(move |owner, now| owner.adopt(parts, now)).ok();
        for bus in ready {
            self.buses.push(bus.start());
        }
        self.listeners.serve();
    }

    fn finish(mut self) -> Result {
        self.handle.stop_scan();
        let of_buses = self.buses.iter().map(|thread| &*thread.handle.gate);
        let gates = Vec::from_iter(of_buses.chain([&self.handle.scanner.spare_ports.gate]));
        for gate in &gates {
            gate.refuse_writes();
        }
        // The other buses go on polling meanwhile.
        let deadline = Instant::now() + os::last_wait(LAST_WRITE);
        for gate in gates {
            gate.wait_for_write(deadline);
        }
        for thread in &self.buses {
            thread.ask_to_stop();
        }
        // The last write may have moved a device.
        for command in self.commands.try_iter() {
            if let Command::Edit(edit, sender) = command {
                let result = self.edit_file_only(&edit);
                self.answer(*edit, sender, result);
            }
        }
        let deadline = Instant::now() + LAST_READING;
        while !self.buses.iter().all(BusThread::has_ended) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
        let has_owner = self.handle.owner.call(|owner, _| owner.state.stop()).is_ok();
        self.writer.flush();
        self.outlets.finish_publishers();
        self.close()?;
        if has_owner { Ok(()) } else { Err(SiteError::Ended) }
    }

    fn close(&mut self) -> Result {
        let outboxes = self.handle.owner.call(|owner, _| owner.notifiers.outboxes());
        Outbox::finish(&outboxes.unwrap_or_default());
        // So that the store has what was sent to the owner.
        let catch_up = || self.handle.owner.call(|_, _| ()).ok();
        catch_up();
        let stored = self.writer.close();
        catch_up();
        self.handle.owner.end();
        Ok(stored?)
    }
}
