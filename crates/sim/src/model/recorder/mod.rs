//! The PLR recorders: eight channels, relays, a clock, two records and a printer.

mod channel;
mod printer;

use fieldhand_device::Value;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::{Board, Model, parse_number, parse_whole};
use crate::Reach;
use channel::{Channel, LEVELS, Lethality, MAX_F0, Settings, TOTAL_WRAP};
use printer::Job;

const CHANNELS: usize = 8;
const STEP: f64 = 0.1;
/// A long jump in time takes longer steps rather than more.
const MAX_STEPS: f64 = 20_000.0;
const MAX_PRINTED: usize = 100_000;
const RECORDS: [&str; 7] = [
    "last_alarm.time",
    "last_alarm.kind",
    "last_alarm.channel",
    "last_alarm.relay",
    "last_alarm.active",
    "last_outage.off",
    "last_outage.on",
];

#[derive(Debug)]
pub(super) struct Recorder {
    channels: Vec<Channel>,
    settings: Vec<Settings>,
    lethality: Lethality,
    sampled: f64,
    /// How many seconds its clock is ahead of the simulation's.
    clock_ahead: f64,
    /// What the printer is doing, and when its next line is due.
    printing: Option<(Job, f64)>,
    is_recording: bool,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            channels: (1..=CHANNELS as u8)
                .map(|n| Channel { relays: [n; 4], ..Channel::default() })
                .collect(),
            settings: Vec::new(),
            lethality: Lethality { reference: 121.1, z: 10.0, cutoff: 100.0 },
            sampled: 0.0,
            clock_ahead: 0.0,
            printing: None,
            is_recording: false,
        }
    }
}

impl Recorder {
    fn clock(&self, board: &Board, time: f64) -> DateTime {
        let ahead =
            SignedDuration::try_from_secs_f64(time + self.clock_ahead + 1e-6).unwrap_or_default();
        let clock = board.began.saturating_add(ahead);
        clock.with().subsec_nanosecond(0).build().unwrap_or(clock)
    }

    fn print(&self, board: &mut Board, time: f64, text: &str) {
        if board.printed.len() < MAX_PRINTED {
            board.printed.push(format!("{}  {text}", self.clock(board, time).strftime("%F %T")));
        }
    }

    /// Samples every channel at `time`, after `seconds` of counting.
    fn step(&mut self, board: &mut Board, time: f64, seconds: f64) {
        for index in 0..self.settings.len() {
            let (channel, settings) = (&mut self.channels[index], &self.settings[index]);
            // The middle of the step makes the sum exact for a ramp.
            if seconds > 0.0
                && let Some(value) = channel.exact(settings, board, index, time - seconds / 2.0)
            {
                channel.integrate(settings, self.lethality, value, seconds);
            }
            let exact = channel.exact(settings, board, index, time);
            if let Some(&level) = channel.take(settings, exact).last() {
                let Channel { relays, alarms, .. } = &self.channels[index];
                let record = [
                    self.clock(board, time).to_string(),
                    LEVELS[level].to_owned(),
                    (index + 1).to_string(),
                    relays[level].to_string(),
                    alarms[level].to_string(),
                ];
                RECORDS
                    .iter()
                    .zip(record)
                    .for_each(|(point, text)| board.registers.put_text(point, &text));
            }
        }
        while let Some((job, due)) = self.printing.filter(|(_, due)| *due <= time + 1e-6) {
            self.print(board, due, &job.line(&self.channels, &self.settings));
            let is_out_of_paper = board.printed.len() >= MAX_PRINTED;
            self.printing = Some((job, job.interval + if is_out_of_paper { time } else { due }));
        }
    }

    fn show(&self, board: &mut Board, time: f64) {
        let mut relays = 0u16;
        for (index, channel) in self.channels.iter().enumerate() {
            channel.show(&mut board.registers, index);
            let driven = channel
                .relays
                .iter()
                .zip(channel.alarms)
                .filter(|(relay, is_on)| *is_on && **relay > 0);
            relays = driven.fold(relays, |relays, (relay, _)| relays | 1 << (relay - 1));
        }
        board.registers.put_text("relays", &relays.to_string());
        board.registers.put("clock", Some(Value::DateTime(self.clock(board, time))));
    }

    fn note_recording(&mut self, board: &mut Board) {
        let is_recording = board.registers.is_on("recording");
        if std::mem::replace(&mut self.is_recording, is_recording) == is_recording {
            return;
        }
        if is_recording {
            self.channels.iter_mut().for_each(|channel| channel.f0 = 0.0);
        }
        if self.printing.is_some() {
            let text = format!(
                "recording {}  batch {}",
                if is_recording { "started" } else { "stopped" },
                board.registers.text("batch").escape_debug()
            );
            self.print(board, board.now, text.trim_end_matches("  batch "));
        }
    }
}

impl Model for Recorder {
    fn channels(&self) -> Vec<String> {
        (1..=CHANNELS).map(|n| format!("ch{n}")).collect()
    }

    fn run(&mut self, board: &mut Board, until: f64) {
        let steps = ((until - self.sampled) / STEP + 1e-6).floor();
        if steps < 1.0 {
            return;
        }
        let (start, taken) = (self.sampled, steps.min(MAX_STEPS));
        let length = steps * STEP / taken;
        for step in 1..=taken as u32 {
            self.step(board, start + f64::from(step) * length, length);
        }
        self.sampled = start + steps * STEP;
        self.show(board, until);
    }

    fn changed(&mut self, board: &mut Board, points: &[&str]) {
        if points.contains(&"clock")
            && let Some(Value::DateTime(clock)) = board.registers.value("clock")
        {
            self.clock_ahead = clock.duration_since(board.began).as_secs_f64() - board.now;
        }
        for (n, channel) in (1..).zip(&mut self.channels) {
            let point = format!("ch{n}.virtual");
            if points.contains(&point.as_str()) {
                channel.written = board.registers.number(&point);
            }
        }
        self.settings =
            (0..CHANNELS).map(|index| Settings::read(&board.registers, index)).collect();
        let job = Job::read(&board.registers);
        self.printing = self
            .printing
            .filter(|(running, _)| Some(*running) == job)
            .or(job.map(|job| (job, board.now)));
        self.note_recording(board);
        self.step(board, board.now, 0.0);
        self.show(board, board.now);
    }

    fn power_up(&mut self, board: &mut Board, _: &mut [Reach], off_since: Option<f64>) {
        if let Some(off_since) = off_since {
            for (point, time) in [("last_outage.off", off_since), ("last_outage.on", board.now)] {
                board.registers.put(point, Some(Value::DateTime(self.clock(board, time))));
            }
            for channel in &mut self.channels {
                (channel.written, channel.alarms) = (None, [false; 4]);
            }
        }
        (self.sampled, self.printing, self.is_recording) =
            (board.now, None, board.registers.is_on("recording"));
        self.changed(board, &[]);
    }

    fn controls(&self) -> &'static [&'static str] {
        &[
            "f0_reference",
            "f0_z",
            "f0_cutoff",
            "ch1.total_from",
            "ch1.f0_from",
            "ch1.relay",
            "ch1.high_relay",
        ]
    }

    fn positions(&self) -> Vec<(String, String)> {
        let Lethality { reference, z, cutoff } = self.lethality;
        let of_f0 = [("f0_reference", reference), ("f0_z", z), ("f0_cutoff", cutoff)];
        let mut all = Vec::from(of_f0.map(|(name, number)| (name.to_owned(), number.to_string())));
        for (n, channel) in (1..).zip(&self.channels) {
            for (level, relay) in LEVELS.iter().zip(channel.relays) {
                all.push((format!("ch{n}.{level}_relay"), relay.to_string()));
            }
        }
        all
    }

    fn control(&mut self, board: &mut Board, name: &str, text: &str) -> Option<Result<(), String>> {
        let set = |target: &mut f64, range| {
            Some(parse_number(text, range).map(|number| *target = number))
        };
        match name {
            "f0_reference" => return set(&mut self.lethality.reference, 0.0..=500.0),
            "f0_z" => return set(&mut self.lethality.z, 0.1..=100.0),
            "f0_cutoff" => return set(&mut self.lethality.cutoff, -273.0..=500.0),
            "records" => {
                RECORDS
                    .iter()
                    .zip(text.split(','))
                    .for_each(|(point, text)| board.registers.put_text(point, text));
                return Some(Ok(()));
            }
            _ => {}
        }
        let (number, what) = name.strip_prefix("ch")?.split_once('.')?;
        let channel = self.channels.get_mut(number.parse::<usize>().ok()?.checked_sub(1)?)?;
        match what {
            "total_from" => set(&mut channel.total, 0.0..=TOTAL_WRAP),
            "f0_from" => set(&mut channel.f0, 0.0..=MAX_F0),
            "relay" => Some(parse_whole(text, 16).map(|relay| channel.relays = [relay; 4])),
            _ => {
                let level =
                    LEVELS.iter().position(|level| Some(*level) == what.strip_suffix("_relay"))?;
                Some(parse_whole(text, 16).map(|relay| channel.relays[level] = relay))
            }
        }
    }

    fn remembered(&self, board: &Board) -> Vec<(String, String)> {
        let counts = (1..).zip(&self.channels).flat_map(|(n, channel)| {
            [(format!("ch{n}.total_from"), channel.total), (format!("ch{n}.f0_from"), channel.f0)]
        });
        let records = RECORDS.map(|point| board.registers.text(point)).join(",");
        counts
            .map(|(name, number)| (name, number.to_string()))
            .chain([("records".to_owned(), records)])
            .collect()
    }

    fn rewired(&mut self, channel: usize) {
        self.channels[channel].written = None;
    }
}
