//! One instrument, asked in RTU frames.

use std::sync::Arc;
use std::time::Instant;

use fieldhand_device::{Memory, Profile, ReadPlan, WritePlan, duration};
use fieldhand_sim::{Device, Input, Line, LineOptions, Rack};
use fieldhand_wire::{Pdu, Reply, rtu};

pub struct Wired {
    pub rack: Rack,
    pub id: u8,
    pub port: usize,
    /// The master's speed, where the test cares.
    pub baud: Option<u32>,
    profile: Arc<Profile>,
}

fn pairs(text: &str) -> Vec<(&str, &str)> {
    text.split_whitespace().map(|pair| pair.split_once('=').unwrap()).collect()
}

impl Wired {
    pub fn new(name: &str, inputs: &str) -> Self {
        let (rack, profile) = (Rack::default(), Arc::new(Profile::builtin(name, &[]).unwrap()));
        rack.add(profile.clone(), profile.link().id).unwrap();
        let wired = Self { rack, id: profile.link().id, port: 0, baud: None, profile };
        wired.wire(inputs);
        wired.with(Device::power_up);
        wired
    }

    pub fn with<T>(&self, action: impl FnOnce(&mut Device) -> T) -> T {
        self.rack.with(0, action).unwrap()
    }

    pub fn wire(&self, inputs: &str) {
        pairs(inputs)
            .into_iter()
            .for_each(|(channel, input)| self.attach(channel, input.parse().unwrap()));
    }

    pub fn attach(&self, channel: &str, input: Input) {
        self.with(|device| device.wire(channel, &input)).unwrap();
    }

    pub fn set(&self, values: &str) {
        self.with(|device| device.set(&pairs(values))).unwrap();
    }

    pub fn wait(&self, time: &str) {
        self.rack.advance(duration::parse(time).unwrap());
    }

    pub fn cycle_power(&self) {
        self.with(Device::power_off);
        self.with(Device::power_up);
    }

    pub fn exchange(&self, bytes: &[u8]) -> Vec<u8> {
        let mut options = LineOptions::default();
        (options.port, options.is_paced) = (self.port, self.baud.is_some());
        let (mut line, now) = (Line::new(self.rack.clone(), options), Instant::now());
        line.hear(bytes, self.baud, now);
        line.speak(now + std::time::Duration::from_secs(5))
    }

    /// The reply to a line of text, without its ending.
    pub fn say(&self, line: &str) -> String {
        String::from_utf8(self.exchange(
            format!("{line}\r{}", if line.starts_with(':') { "\n" } else { "" }).as_bytes(),
        ))
        .unwrap()
        .trim_end()
        .to_owned()
    }

    fn ask(&self, pdu: &Pdu) -> Result<Vec<u16>, String> {
        let reply =
            rtu::parse(&self.exchange(&rtu::encode(self.id, pdu))).map_err(|_| "silence")?;
        match Reply::parse(&reply.pdu).unwrap() {
            Reply::Exception { code, .. } => Err(format!("exception {code}")),
            Reply::Registers { registers, .. } => Ok(registers.iter().collect()),
            _ => Ok(Vec::new()),
        }
    }

    fn fetch(&self, plan: &ReadPlan) -> Result<Memory, String> {
        let mut memory = Memory::default();
        for request in plan.requests() {
            memory.insert(request.span(), self.ask(&request.pdu().unwrap())?);
        }
        Ok(memory)
    }

    /// The values with spaces between, or what came in their place.
    pub fn read(&self, points: &str) -> String {
        let points = self.profile.select(&points.split_whitespace().collect::<Vec<_>>()).unwrap();
        let shown = |memory: Memory| {
            let values = points.iter().map(|point| point.decode(&memory).unwrap());
            values
                .map(|value| value.map_or("missing".to_owned(), |value| value.to_string()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.fetch(&ReadPlan::new(&self.profile, &points)).map_or_else(|failure| failure, shown)
    }

    pub fn try_write(&self, values: &str) -> Result<(), String> {
        let assignments =
            self.profile.assignments(&values.split_whitespace().collect::<Vec<_>>()).unwrap();
        let present =
            self.fetch(&ReadPlan::for_spans(&self.profile, WritePlan::needs(&assignments)))?;
        WritePlan::new(&self.profile, &assignments, &present)
            .unwrap()
            .requests()
            .iter()
            .try_for_each(|request| self.ask(request.pdu()).map(drop))
    }

    #[track_caller]
    pub fn write(&self, values: &str) {
        self.try_write(values).unwrap();
    }
}
