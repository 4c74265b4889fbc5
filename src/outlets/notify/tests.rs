//! The queue, on a virtual clock.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::backlog::MAX_WAITING;
use super::error::{Fault, Outlook};
use super::message::Message;
use super::notice::{News, Notice};
use super::queue::{Batch, Queue};
use crate::model::Level;
use crate::site::notify::Kind;
use crate::text::Language;

const STEP: Duration = Duration::from_millis(100);

struct Rig {
    queue: Queue,
    start: Instant,
    now: Instant,
    /// How each recipient fails.
    faults: BTreeMap<&'static str, Outlook>,
    /// Each try, with its second.
    tries: Vec<(f32, Batch)>,
    log: Vec<String>,
    store: BTreeMap<String, String>,
}

fn notice(label: impl ToString, news: News) -> Notice {
    Notice {
        news,
        subject: format!("store/{}", label.to_string()),
        level: Level::High,
        is_own: false,
        label: label.to_string(),
        group: None,
        value: Some("-11.5 °C".to_owned()),
        limit: Some("-15 °C".to_owned()),
        cause: None,
        time: 0,
        payload: None,
    }
}

fn names(recipients: &[&str]) -> Vec<String> {
    recipients.iter().map(ToString::to_string).collect()
}

fn labels(batch: &Batch) -> String {
    Vec::from_iter(batch.notices.iter().map(|notice| &*notice.label)).join(" ")
}

impl Rig {
    fn new(kind: Kind, recipients: &[&str]) -> Self {
        let now = Instant::now();
        let queue = Queue::new(kind, names(recipients), now);
        let (faults, tries, log, store) = Default::default();
        Self { queue, start: now, now, faults, tries, log, store }
    }

    fn raise(&mut self, label: impl ToString) {
        self.queue.push(notice(label, News::Raised), self.now);
    }

    fn pass(&mut self, seconds: f32) {
        for _ in 0..(seconds * 10.0).round() as usize {
            self.now += STEP;
            while let Some(batch) = self.queue.next_batch(self.now) {
                let result = |name: &String| match self.faults.get(&**name) {
                    Some(outlook) => Err(Fault::Status(400).with(*outlook)),
                    None => Ok(()),
                };
                let results = batch.recipients.iter().map(result).collect();
                self.queue.settle(&batch, results, true, self.now);
                self.log.extend(self.queue.report_outcome().map(|change| change.to_string()));
                self.tries.push(((self.now - self.start).as_secs_f32(), batch));
            }
            self.log.extend(self.queue.report_drops(self.now).iter().map(ToString::to_string));
            assert!(self.queue.next_duty(self.now).is_none_or(|due| due > self.now));
            for (key, text) in self.queue.backlog.take_records() {
                match text {
                    Some(text) => self.store.insert(key, text),
                    None => self.store.remove(&key),
                };
            }
        }
    }

    fn seconds(&self) -> Vec<f32> {
        self.tries.iter().map(|(second, _)| *second).collect()
    }

    fn last(&self) -> &Batch {
        &self.tries.last().unwrap().1
    }
}

#[test]
fn a_lone_alarm_goes_after_two_seconds_and_a_flood_as_one_digest() {
    let mut rig = Rig::new(Kind::Slack, &[""]);
    rig.raise("lone");
    rig.pass(10.0);
    for module in 0..8 {
        (0..16).for_each(|channel| rig.raise(module * 16 + channel));
        rig.pass(1.0);
    }
    rig.pass(60.0);
    assert_eq!(rig.seconds(), [2.0, 19.0]);
    assert_eq!(rig.last().notices.len(), 128);
    assert!(rig.store.is_empty() && rig.log.is_empty());
}

#[test]
fn no_stream_of_alarms_exceeds_a_rate_or_is_held_back_for_long() {
    for (kind, window, most) in [(Kind::DingTalk, 60.0, 15), (Kind::Teams, 300.0, 25)] {
        for period in [0.5, 2.1, 3.0, 5.0] {
            let mut rig = Rig::new(kind, &[""]);
            for number in 0..200 {
                rig.raise(number);
                rig.pass(period);
            }
            rig.pass(15.0);
            let seconds = rig.seconds();
            assert!(seconds.windows(most + 1).all(|run| run[most] - run[0] > window));
            assert!(seconds.windows(2).all(|pair| (1.0..15.2).contains(&(pair[1] - pair[0]))));
            assert_eq!(rig.tries.iter().map(|(_, batch)| batch.notices.len()).sum::<usize>(), 200);
        }
    }
}

#[test]
fn a_wait_that_the_service_asks_for_holds_for_news_and_tests_too() {
    let mut rig = Rig::new(Kind::DingTalk, &[""]);
    rig.faults.insert("", Outlook::Wait(Duration::from_mins(10)));
    rig.raise("a");
    rig.pass(100.0);
    rig.faults.clear();
    rig.raise("b");
    assert_eq!(rig.queue.book_test(rig.now).err(), Some(Duration::from_secs(502)));
    rig.pass(600.0);
    assert_eq!((rig.seconds(), labels(rig.last())), (vec![2.0, 602.0], "a b".to_owned()));
    assert_eq!(rig.log, ["cannot deliver: it answered with status 400", "delivering again"]);
}

#[test]
fn a_refusal_is_tried_seldom_then_given_up_and_owned_up_to() {
    let mut rig = Rig::new(Kind::WeCom, &[""]);
    rig.faults.insert("", Outlook::Lasting);
    rig.raise("a");
    rig.pass(4000.0);
    assert_eq!(rig.seconds(), [2.0, 62.0, 182.0, 422.0, 902.0, 1802.0, 2702.0, 3602.0]);
    assert_eq!(
        rig.log[1..],
        ["dropped 1 of the notifications that were waiting: the receiver refused them"]
    );
    rig.faults.clear();
    rig.raise("b");
    rig.pass(2000.0);
    assert_eq!(rig.seconds()[8..], [4002.0]);
    assert_eq!((labels(rig.last()), rig.last().lost), ("b".to_owned(), 1));
    assert!(rig.store.is_empty());
}

#[test]
fn a_recipient_that_fails_neither_holds_up_the_others_nor_has_them_told_twice() {
    let mut rig = Rig::new(Kind::Email, &["ann", "typo", "bob"]);
    rig.faults.insert("typo", Outlook::Lasting);
    for label in ["a", "b"] {
        rig.raise(label);
        rig.pass(10.0);
    }
    assert_eq!(rig.log, ["cannot deliver: typo: it answered with status 400"]);
    let mut restarted = Rig::new(Kind::Email, &["ann", "typo", "bob"]);
    restarted.queue.restore(&rig.store, restarted.now);
    restarted.queue.redirect(Kind::Email, names(&["ann", "cy", "bob"]), restarted.now);
    restarted.pass(10.0);
    let tries = rig.tries.iter().chain(&restarted.tries);
    let tries =
        tries.map(|(_, batch)| format!("{}: {}", batch.recipients.join(" "), labels(batch)));
    assert_eq!(Vec::from_iter(tries), ["ann typo bob: a", "ann bob: b", "typo: a b", "cy: a b"]);
}

#[test]
fn a_full_queue_drops_the_oldest_and_says_so_after_a_restart_too() {
    let mut rig = Rig::new(Kind::Ntfy, &[""]);
    rig.faults.insert("", Outlook::Passing);
    (0..MAX_WAITING + 7).for_each(|number| rig.raise(number));
    rig.pass(2.0);
    assert_eq!(
        rig.log[1..],
        ["dropped 7 of the notifications that were waiting: the queue was full"]
    );
    assert_eq!(rig.store.len(), MAX_WAITING + 1);
    rig.store.insert("9".to_owned(), "{".to_owned());
    let mut restarted = Rig::new(Kind::Ntfy, &[""]);
    restarted.raise("new");
    restarted.queue.restore(&rig.store, restarted.now);
    restarted.pass(3.0);
    let Batch { notices, lost, .. } = restarted.last();
    assert_eq!((&*notices[0].label, &*notices[MAX_WAITING - 1].label, *lost), ("7", "new", 7));
    assert!(restarted.log[0].ends_with("their stored copies cannot be read"));
    let message = Message::of_alarms("plant", notices, *lost, Language::English);
    assert!(message.lines[0].contains("could not be delivered: 7"));
}

#[test]
fn a_webhook_gets_each_change_in_order_and_one_that_it_refuses_is_passed_over() {
    let mut rig = Rig::new(Kind::Webhook, &[""]);
    rig.faults.insert("", Outlook::Hopeless);
    rig.raise("refused");
    rig.pass(0.1);
    rig.faults.insert("", Outlook::Passing);
    (0..20).for_each(|number| rig.raise(number));
    rig.pass(0.1);
    rig.faults.clear();
    rig.pass(2.0);
    let tried = Vec::from_iter(rig.tries.iter().map(|(_, batch)| labels(batch)));
    assert_eq!(tried[..3], ["refused", "0", "0"]);
    assert!(tried[2..].iter().cloned().eq((0..20).map(|number| number.to_string())));
    assert_eq!((rig.queue.sent, rig.queue.dropped), (20, 1));
}

#[test]
fn a_digest_puts_what_is_still_wrong_first_and_sums_up_chatter() {
    let mut notices = vec![notice("gone", News::Raised), notice("gone", News::Cleared)];
    notices.extend([News::Raised, News::Cleared, News::Raised].map(|news| notice("door", news)));
    notices.push(Notice { level: Level::HighHigh, ..notice("core\r\nBcc: x", News::Raised) });
    let notices = Vec::from_iter(notices.into_iter().map(Into::into));
    let message = Message::of_alarms("plant", &notices, 0, Language::English);
    assert_eq!(message.title, "[plant] Alarms: 3 raised, 1 cleared");
    let starts = message.lines.iter().map(|line| line.split(", -11.5 °C at ").next().unwrap());
    assert_eq!(
        Vec::from_iter(starts),
        [
            "Alarm: core Bcc: x, high-high",
            "Alarm: door, high",
            "Alarm: gone, high",
            "Cleared: gone, high"
        ]
    );
    assert!(message.lines[1].ends_with("limit -15 °C (2 times)"));
}
