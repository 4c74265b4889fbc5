//! A site's decisions, on a virtual clock.

mod batches;
mod channels;
mod computed;
mod no_value;
mod own_alarms;
mod shelving;
mod wrong_clock;

use std::path::Path;
use std::time::Duration;

use fieldhand_bus::FailureKind;
use indexmap::IndexMap;

use super::*;
use crate::commission::Reach;
use crate::model::{Alarm, Level, Number, Part, PointValue, Quality, Sample, ValueKind};
use crate::outlets::PublisherState;
use crate::store::{ClockState, StoreHealth};

const OVEN: &str = r#"
[[bus]]
name = "line"
link = "tcp://127.0.0.1:1"
[[bus.device]]
name = "oven"
id = 1
profile = "flex4025"
points = ["ch0.value"]
every = "48h"
"#;
const TANK: &str = r#"
[[bus]]
name = "yard"
link = "tcp://127.0.0.1:2"
[[bus.device]]
name = "tank"
id = 1
profile = "flex4025"
points = ["ch0.value"]
every = "48h"
"#;
const HOT: &str = "[[alarm]]\npoint = 'oven/ch0.value'\nhigh = 180\nhysteresis = 2\n";
const NOTHING: [&str; 0] = [];
/// 2026-01-05T08:00Z.
const START: i64 = 1_767_600_000_000;

/// What a device answers.
#[derive(Clone, Copy)]
enum Answer {
    Value(&'static str),
    Missing,
    Silence,
    Refusal,
}
use Answer::{Missing, Refusal, Silence, Value};

struct Rig {
    state: SiteState,
    now: Now,
    /// What the store would hold.
    saved: Vec<Alarm>,
    looks: usize,
    clock: ClockState,
    corrections: usize,
}

fn site(text: &str) -> Arc<Site> {
    let parsed = Site::parse(Path::new("site.toml"), &format!("format = 1\n{text}"));
    Arc::new(parsed.unwrap_or_else(|error| panic!("{error}")))
}

impl Rig {
    fn new(text: &str) -> Self {
        let mut rig = Self::after(&SavedState::default(), text);
        rig.log();
        rig
    }

    /// A start, with the store as an earlier run left it.
    fn after(saved: &SavedState, text: &str) -> Self {
        let now = Now {
            monotonic: Instant::now(),
            wall: Time::from_millis(START),
            slept: Duration::ZERO,
        };
        let mut state = SiteState::new(site(text), saved);
        state.start(Some(saved), now);
        state.adopt(site(text), now);
        Self {
            state,
            now,
            saved: saved.alarms.clone(),
            looks: 0,
            clock: ClockState::default(),
            corrections: 0,
        }
    }

    /// The messages of the events since the last call.
    fn log(&mut self) -> Vec<String> {
        let mut messages = Vec::new();
        for effect in self.state.take_effects() {
            match effect {
                Effect::Log(event) => messages.push(event.to_string()),
                Effect::Save(StateChange::Alarm(alarm)) => {
                    self.saved
                        .retain(|old| (&old.subject, old.level) != (&alarm.subject, alarm.level));
                    self.saved.extend(alarm.is_listed().then_some(alarm));
                }
                Effect::LookFor(_) => self.looks += 1,
                Effect::Clock { clock, corrects } => {
                    self.clock = clock;
                    self.corrections += usize::from(corrects);
                }
                _ => {}
            }
        }
        messages
    }

    fn pass(&mut self, millis: u64) -> Vec<String> {
        self.now.monotonic += Duration::from_millis(millis);
        self.set_clock_ahead(millis as i64);
        self.state.check_time(self.now);
        self.state.tick(self.now);
        self.log()
    }

    fn set_clock_ahead(&mut self, millis: i64) {
        self.now.wall = Time::from_millis(self.now.wall.millis() + millis);
    }

    fn report(&mut self, report: Report) -> Vec<String> {
        self.state.take(report, self.now);
        self.log()
    }

    fn instrument(&self, name: &str) -> Arc<Instrument> {
        self.state.site.instruments().find(|(_, one)| one.name == name).unwrap().1.clone()
    }

    fn sample(&self, point: String, answer: Answer) -> Sample {
        let (value, quality, error) = match answer {
            Value(digits) => {
                (PointValue::Number(Number::parse(digits).unwrap()), Quality::Good, None)
            }
            Missing => (PointValue::Null, Quality::Missing, None),
            Refusal => (PointValue::Null, Quality::Error, Some(Cause::text("exception 4"))),
            Silence => {
                let cause = Cause::Line(FailureKind::Silence, "no reply".into());
                (PointValue::Null, Quality::Error, Some(cause))
            }
        };
        Sample {
            time: self.now.wall,
            id: 1,
            point: point.into(),
            value,
            raw: None,
            unit: Some("°C".into()),
            quality,
            error,
            kind: ValueKind::Number,
            beyond: None,
        }
    }

    fn read_group(&mut self, device: &str, group: usize, answers: &[Answer]) -> Vec<String> {
        let instrument = self.instrument(device);
        let points = instrument.groups[group].points.iter().zip(answers);
        let samples = Vec::from_iter(
            points.map(|(point, answer)| self.sample(instrument.name_of(point), *answer)),
        );
        let silence = samples[0].error.clone().filter(|_| matches!(answers[0], Silence));
        self.report(Report::Reading(Reading { instrument, group, samples, silence }))
    }

    fn read_from(&mut self, device: &str, answer: Answer) -> Vec<String> {
        self.read_group(device, 0, &[answer])
    }

    fn read(&mut self, answer: Answer) -> Vec<String> {
        self.read_from("oven", answer)
    }

    fn adopt(&mut self, text: &str) -> Vec<String> {
        self.state.adopt(site(text), self.now);
        self.log()
    }

    /// The level of each listed alarm, whether it is active, and whether it is acknowledged.
    fn alarms(&self) -> Vec<(Level, bool, bool)> {
        self.state.alarms.listed().map(|one| (one.level, one.active, one.acknowledged)).collect()
    }

    fn live_points(&self) -> Vec<String> {
        let all = self.state.live.all(&self.state.site);
        all.iter().map(|latest| latest.samples[0].point.to_string()).collect()
    }

    fn health(&self, publishers: &[PublisherState]) -> (Health, Vec<(Part, String)>) {
        let (health, problems) =
            self.state.health(&StoreHealth::default(), publishers, &[], self.now);
        (health, problems.into_iter().map(|one| (one.part, one.name)).collect())
    }
}

#[test]
fn a_limit_alarm_is_raised_beyond_the_limit_and_clears_past_the_hysteresis() {
    let mut rig = Rig::new(&[OVEN, HOT].concat());
    assert_eq!(rig.read(Value("180.0")), NOTHING);
    assert_eq!(rig.read(Value("180.10")), ["high raised at 180.10 °C, with the limit at 180 °C"]);
    assert_eq!(rig.read(Value("178.1")), NOTHING);
    assert_eq!(rig.read(Value("178.0")), ["high cleared at 178.0 °C, with the limit at 180 °C"]);
}

#[test]
fn a_low_alarm_clears_above_its_limit() {
    let mut rig = Rig::new(&[OVEN, &HOT.replace("high", "low")].concat());
    assert_eq!(rig.read(Value("179.9")), ["low raised at 179.9 °C, with the limit at 180 °C"]);
    assert_eq!(rig.read(Value("181.9")), NOTHING);
    assert_eq!(rig.read(Value("182")), ["low cleared at 182 °C, with the limit at 180 °C"]);
}

#[test]
fn an_alarm_is_listed_until_it_has_cleared_and_been_acknowledged() {
    let mut rig = Rig::new(&[OVEN, HOT].concat());
    rig.read(Value("190"));
    rig.read(Value("20"));
    assert_eq!(rig.alarms(), [(Level::High, false, false)]);
    let of_level = |level| Acknowledgement { level: Some(level), ..Default::default() };
    assert_eq!(rig.state.acknowledge(&of_level(Level::Low), "admin"), 0);
    assert_eq!(rig.state.acknowledge(&of_level(Level::High), "admin"), 1);
    assert_eq!(rig.log(), ["high acknowledged by admin"]);
    assert_eq!(rig.alarms(), []);
    assert_eq!(rig.saved, []);
}

#[test]
fn a_delay_must_pass_without_a_break() {
    let mut rig = Rig::new(&[OVEN, HOT, "delay = '10m'\nmissing = false"].concat());
    for interruption in [Value("170"), Missing] {
        rig.read(Value("190"));
        rig.pass(599_999);
        assert_eq!(rig.read(Value("190")), NOTHING);
        rig.read(interruption);
        rig.pass(1);
    }
    assert_eq!(rig.read(Value("190")), NOTHING);
    rig.pass(600_000);
    assert_eq!(rig.read(Value("191")), ["high raised at 191 °C, with the limit at 180 °C"]);
}

#[test]
fn setting_the_clock_is_logged_and_shortens_no_delay() {
    let mut rig = Rig::new(&[OVEN, HOT, "delay = '10m'"].concat());
    rig.read(Value("190"));
    rig.set_clock_ahead(3_600_000);
    let jump = "this machine's clock jumped ahead, from 2026-01-05T08:00:01.000Z to 2026-01-05T09:00:01.000Z; what this run has recorded is moved with it";
    assert_eq!(rig.pass(1000), [jump]);
    assert_eq!(rig.read(Value("190")), NOTHING);
    assert_eq!(rig.pass(1000), NOTHING);
}

#[test]
fn a_point_with_no_value_keeps_its_limit_alarm_and_raises_missing() {
    let mut rig = Rig::new(&[OVEN, HOT].concat());
    rig.read(Value("190"));
    assert_eq!(rig.read(Missing), ["missing raised"]);
    assert_eq!(rig.read(Silence), NOTHING);
    assert_eq!(rig.alarms(), [(Level::High, true, false), (Level::Missing, true, false)]);
}

#[test]
fn a_silent_device_is_offline_after_its_time_with_no_further_reading() {
    let mut rig = Rig::new(&[OVEN, TANK].concat());
    rig.read(Silence);
    assert_eq!(rig.pass(4999), NOTHING);
    assert_eq!(rig.health(&[]), (Health::Ok, vec![]));
    assert_eq!(rig.pass(1), ["offline raised: no reply"]);
    assert_eq!(rig.health(&[]), (Health::Degraded, vec![(Part::Device, "oven".to_owned())]));
    rig.read_from("tank", Silence);
    rig.pass(5000);
    assert_eq!(rig.health(&[]).0, Health::Failing);
    assert_eq!(rig.read(Value("20")), ["offline cleared"]);
}

#[test]
fn no_device_goes_offline_after_the_stop() {
    let mut rig = Rig::new(OVEN);
    rig.read(Silence);
    rig.state.stop();
    assert_eq!(rig.pass(60_000), ["fieldhand stopped"]);
}

#[test]
fn a_reading_is_stale_after_two_periods_and_three_seconds() {
    let mut rig = Rig::new(&OVEN.replace("48h", "1m"));
    rig.read(Value("20"));
    let is_stale = |rig: &Rig| rig.state.live.all(&rig.state.site)[0].is_stale(rig.now);
    rig.pass(123_000);
    assert!(!is_stale(&rig));
    rig.pass(1);
    assert!(is_stale(&rig));
}

#[test]
fn a_publisher_is_a_problem_once_it_is_five_minutes_behind() {
    let mut rig = Rig::new(OVEN);
    let waiting =
        [PublisherState { name: "mqtt", oldest_waiting: Some(rig.now.wall), ..Default::default() }];
    rig.pass(300_000);
    assert_eq!(rig.health(&waiting).0, Health::Ok);
    rig.pass(1);
    assert_eq!(rig.health(&waiting), (Health::Failing, vec![(Part::Publisher, "mqtt".to_owned())]));
}

#[test]
fn a_restart_keeps_the_alarms_and_tells_of_an_outage() {
    let text = [OVEN, HOT].concat();
    let mut rig = Rig::new(&text);
    rig.read(Value("190"));
    rig.state.acknowledge(&Acknowledgement::default(), "admin");
    rig.log();
    let last_alive = Some(Time::from_millis(START - 60_000));
    let saved =
        SavedState { alarms: rig.saved, was_running: true, last_alive, ..Default::default() };
    let mut rig = Rig::after(&saved, &text);
    assert!(
        rig.log()[0].starts_with("recording ended without warning at 2026-01-05T07:59:00.000Z")
    );
    assert_eq!(rig.read(Value("179")), NOTHING);
    assert_eq!(rig.alarms(), [(Level::High, true, true)]);
}

#[test]
fn a_new_site_leaves_what_is_known_of_an_unchanged_bus() {
    let mut rig = Rig::new(&[OVEN, TANK, HOT, "delay = '1m'"].concat());
    rig.read(Value("190"));
    rig.read_from("tank", Value("20"));
    let lost = BusChange::Lost { cause: Cause::text("unplugged") };
    for bus in ["line", "yard"] {
        rig.report(Report::Link { bus: bus.to_owned(), change: lost.clone() });
    }
    rig.pass(30_000);
    assert_eq!(
        rig.adopt(&[OVEN, &TANK.replace("48h", "5h"), HOT, "delay = '1m'"].concat()),
        NOTHING
    );
    assert_eq!(rig.live_points(), ["oven/ch0.value"]);
    assert_eq!(rig.health(&[]).1, [(Part::Bus, "line".to_owned())]);
    rig.pass(30_000);
    assert_eq!(rig.read(Value("190")).len(), 1, "the delay went on");
}

#[test]
fn a_new_site_moves_a_limit_and_removes_the_alarms_that_it_lacks() {
    let mut rig = Rig::new(&[OVEN, HOT].concat());
    rig.read(Value("190"));
    let moved = rig.adopt(&[OVEN, &HOT.replace("180", "200")].concat());
    assert_eq!(moved, ["high cleared at 190 °C, with the limit at 200 °C"]);
    rig.read(Silence);
    assert_eq!(rig.adopt(TANK), ["high removed by a change of the site file"]);
    assert_eq!(rig.pass(60_000), NOTHING, "a device that has gone is not offline");
    assert_eq!(rig.saved, []);
}

#[test]
fn a_devices_record_is_logged_once() {
    let mut rig = Rig::new(OVEN);
    let mut log = |text: &str| {
        let values = IndexMap::from([("power.off".to_owned(), PointValue::Text(text.to_owned()))]);
        let text = text.to_owned();
        rig.report(Report::Record {
            device: "oven".to_owned(),
            record: "power".to_owned(),
            text,
            values,
        })
    };
    assert_eq!(log("08:00"), ["power: off = 08:00"]);
    assert_eq!(log("08:00"), NOTHING);
    assert_eq!(log("09:00"), ["power: off = 09:00"]);
}

#[test]
fn a_device_that_moves_at_power_up_is_looked_for_while_it_is_offline_for_a_day() {
    let mut rig = Rig::new(OVEN);
    let from = rig.state.site.buses[0].settings;
    let to = Reach { id: 7, settings: from };
    rig.state.moves.expect(ExpectedMove { instrument: rig.instrument("oven"), from, to }, rig.now);
    let looks_after = |rig: &mut Rig, millis| {
        rig.pass(millis);
        std::mem::take(&mut rig.looks)
    };
    let not_moved = || Report::NotMoved { device: "oven".to_owned() };
    assert_eq!(looks_after(&mut rig, 60_000), 0);
    rig.read(Silence);
    assert_eq!(looks_after(&mut rig, 5000), 1);
    assert_eq!(looks_after(&mut rig, 5000), 0, "the first look is under way");
    rig.report(not_moved());
    assert_eq!(looks_after(&mut rig, 1999), 0);
    assert_eq!(looks_after(&mut rig, 1), 1);
    rig.report(not_moved());
    assert_eq!(looks_after(&mut rig, 86_400_000), 0);
}

#[test]
fn an_instruments_clock_is_set_when_it_is_wrong_but_never_far_back() {
    let ours = jiff::civil::date(2026, 1, 5).at(8, 0, 0, 0);
    let theirs = |seconds| ours + jiff::SignedDuration::from_secs(seconds);
    let verdict =
        |seconds| clock::judge(Some(&fieldhand_device::Value::DateTime(theirs(seconds))), ours);
    assert_eq!([-5, 5].map(verdict), [ClockVerdict::Right, ClockVerdict::Right]);
    assert!(
        [-86_400, -6, 6, 4200].into_iter().all(|seconds| verdict(seconds) == ClockVerdict::Wrong)
    );
    assert_eq!(verdict(4201), ClockVerdict::FarAhead(theirs(4201)));
    assert_eq!(clock::judge(None, ours), ClockVerdict::Wrong);
}
