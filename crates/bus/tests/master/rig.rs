//! A link on a virtual clock. The simulator answers, unless a script does.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use fieldhand_bus::{Device, Link, Master, Medium, Sample, Settings, Write, WriteReport};
use fieldhand_device::file::Source;
use fieldhand_device::{LinkDefaults, Profile, Role};
use fieldhand_sim::{FaultKind, Line, LineOptions, Rack};
use fieldhand_wire::{LineSettings, Pdu, Protocol, rtu};

use crate::network::Network;

/// Every way in which serial frames travel.
pub const SERIAL: [(Medium, Protocol); 4] = [
    (Medium::Serial, Protocol::Rtu),
    (Medium::Serial, Protocol::Ascii),
    (Medium::SerialOverTcp, Protocol::Rtu),
    (Medium::SerialOverTcp, Protocol::Ascii),
];

/// The length of a read in Modbus TCP.
const READ: usize = 12;

/// Bytes, and how many milliseconds after the request they come.
pub type Burst = (u64, Vec<u8>);

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

pub fn with_crc(text: &str) -> Vec<u8> {
    let bytes = hex(text);
    [&bytes[..], &rtu::crc(&bytes)].concat()
}

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn builtin(name: &str) -> Arc<Profile> {
    Arc::new(Profile::builtin(name, &[]).unwrap())
}

pub fn recorder(order: &str) -> Arc<Profile> {
    Arc::new(Profile::builtin("plr1400", &[("order".to_owned(), order.to_owned())]).unwrap())
}

pub fn profile(body: &str) -> Arc<Profile> {
    let source = Source::new("test.toml", format!("format = 1\n{body}"));
    Arc::new(
        Profile::load(source, &[], &|_, _| Err("no files".into()))
            .unwrap_or_else(|e| panic!("{e}")),
    )
}

/// 32 each of holding registers, input registers and coils.
pub const PLAIN: &str = r#"
point = [
  { name = "h{n}", repeat = [0, 31], address = 0, access = "rw" },
  { name = "i{n}", repeat = [0, 31], address = 0, table = "input" },
  { name = "c{n}", repeat = [0, 31], address = 0, table = "coil", access = "rw" },
]
"#;

type Meddler = Box<dyn FnMut(&Rack) + Send>;

pub struct World {
    pub now: Instant,
    pub line: Line,
    pub options: LineOptions,
    /// What comes after each of the next requests, in place of the simulator's reply.
    pub script: VecDeque<Vec<Burst>>,
    /// A request that the simulator obeys, and the bytes that replace its reply.
    pub canned: Option<(Vec<u8>, Vec<u8>)>,
    pub sent: Vec<(Instant, Vec<u8>)>,
    /// When the last byte reached the master, before each request.
    pub heard_before: Vec<Option<Instant>>,
    pub is_plugged: bool,
    pub is_open: bool,
    pub opens: u32,
    /// The server closes the connection at this time.
    pub closes: Option<Instant>,
    /// Requests to these ids are lost.
    pub dead: Vec<u8>,
    /// Runs before each request is heard.
    pub meddle: Option<Meddler>,
    pub coming: Vec<(Instant, Vec<u8>)>,
    /// The link is UDP.
    pub network: Option<Network>,
    last_heard: Option<Instant>,
    baud: u32,
    rack: Rack,
}

#[derive(Clone)]
pub struct Rig {
    pub rack: Rack,
    pub settings: Settings,
    world: Arc<Mutex<World>>,
}

impl Rig {
    /// No devices yet, a timeout of 100 ms, and no retries.
    pub fn new(medium: Medium, protocol: Protocol) -> Self {
        let mut settings = Settings::new(medium, &LinkDefaults::default());
        (settings.protocol, settings.timeout, settings.retries) = (protocol, ms(100), 0);
        let (rack, mut options) = (Rack::default(), LineOptions::default());
        (options.is_modbus_tcp, options.is_paced) = (medium == Medium::Tcp, medium != Medium::Tcp);
        let world = World {
            now: Instant::now(),
            line: Line::new(rack.clone(), options.clone()),
            options,
            script: VecDeque::new(),
            canned: None,
            sent: Vec::new(),
            heard_before: Vec::new(),
            is_plugged: true,
            is_open: false,
            opens: 0,
            closes: None,
            dead: Vec::new(),
            meddle: None,
            coming: Vec::new(),
            network: None,
            last_heard: None,
            baud: 0,
            rack: rack.clone(),
        };
        Self { rack, settings, world: Arc::new(Mutex::new(world)) }
    }

    pub fn rtu() -> Self {
        Self::new(Medium::Serial, Protocol::Rtu)
    }

    pub fn udp() -> Self {
        let rig = Self::new(Medium::Tcp, Protocol::Rtu);
        rig.world().network = Some(Network::default());
        rig
    }

    pub fn with_pipeline(mut self) -> Self {
        self.settings.pipeline = 16;
        self
    }

    /// Lets so much time pass that a pipeline is tried again.
    pub fn wait_a_day(&self) {
        self.world().now += Duration::from_hours(25);
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    pub fn add(&self, profile: Arc<Profile>, id: u8, values: &str) -> Device {
        let index = self.rack.add(profile.clone(), id).unwrap();
        self.rack.with(index, |device| {
            device.force(Role::Baud, &self.settings.line.baud.to_string());
            device.force(Role::Protocol, self.settings.protocol.name());
        });
        self.set(index, values);
        Device::new(id, profile)
    }

    /// Device 5, whose `holding:10` is 42 and whose `holding:11` is 43.
    pub fn add_plain(&self) -> Device {
        self.add(profile(PLAIN), 5, "h10=42 h11=43 h20=7");
        Device::new(5, Arc::default())
    }

    pub fn set(&self, index: usize, values: &str) {
        set(&self.rack, index, values);
    }

    pub fn wire(&self, index: usize, channel: &str, input: &str) {
        self.rack
            .with(index, |device| device.wire(channel, &input.parse().unwrap()))
            .unwrap()
            .unwrap();
        self.rack.advance(ms(60_000));
    }

    /// Gives the devices these ids, in the order in which they were added.
    pub fn move_to(&self, ids: &[u8]) {
        for (index, id) in ids.iter().enumerate() {
            self.rack.with(index, |device| device.force(Role::Id, &id.to_string()));
        }
    }

    pub fn value(&self, index: usize, name: &str) -> String {
        self.rack.with(index, |device| device.value(name)).unwrap().unwrap().to_string()
    }

    pub fn faults(&self, faults: &str, seed: u64) {
        let mut world = self.world();
        world.options.faults =
            faults.split_whitespace().map(|fault| fault.parse().unwrap()).collect();
        world.options.seed = seed;
        world.line = Line::new(self.rack.clone(), world.options.clone());
    }

    pub fn script(&self, bursts: Vec<Burst>) {
        self.world().script.push_back(bursts);
    }

    pub fn master(&self) -> Master {
        Master::with_link(Box::new(self.clone()), self.settings)
    }

    /// The frame of this link that carries an id and a PDU, given in hex.
    pub fn frame(&self, body: &str) -> Vec<u8> {
        let bytes = hex(body);
        self.settings.frame(0, bytes[0], &Pdu::from_slice(&bytes[1..]).unwrap()).to_vec()
    }

    pub fn sent(&self) -> Vec<Vec<u8>> {
        self.world().sent.iter().map(|(_, bytes)| bytes.clone()).collect()
    }
}

pub fn set(rack: &Rack, index: usize, values: &str) {
    let pairs: Vec<_> =
        values.split_whitespace().map(|pair| pair.split_once('=').unwrap()).collect();
    rack.with(index, |device| device.set(&pairs)).unwrap().unwrap();
}

pub fn shown(sample: &Sample) -> String {
    match &sample.value {
        Ok(Some(value)) => value.to_string(),
        Ok(None) => "missing".to_owned(),
        Err(failure) => format!("error: {failure}"),
    }
}

pub fn read(master: &mut Master, device: &Device, patterns: &str) -> Vec<String> {
    let points = device.profile.select(&patterns.split_whitespace().collect::<Vec<_>>()).unwrap();
    device.read(master, &points).iter().map(shown).collect()
}

pub fn write(master: &mut Master, device: &Device, assignments: &str) -> WriteReport {
    let texts: Vec<_> = assignments.split_whitespace().collect();
    Write::prepare(master, device, device.profile.assignments(&texts).unwrap())
        .unwrap()
        .send(master)
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

impl World {
    fn check_connection(&mut self) -> io::Result<()> {
        let is_closed =
            self.closes.take_if(|at| *at <= self.now).is_some() || self.line.take_close();
        if is_closed || !self.is_plugged {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            Ok(())
        }
    }
}

impl Link for Rig {
    fn now(&self) -> Instant {
        self.world().now
    }

    fn open(&mut self, line: LineSettings) -> io::Result<()> {
        let mut world = self.world();
        if !world.is_plugged {
            return Err(io::Error::other("the port does not exist"));
        }
        // A backlog ends with its connection. A late reply on a server's serial side does not.
        let stalls = world.options.faults.iter().any(|fault| fault.kind == Some(FaultKind::Stall));
        if !world.is_open && (world.options.is_modbus_tcp || stalls) {
            world.options.seed += 1;
            world.line = Line::new(self.rack.clone(), world.options.clone());
            world.coming.clear();
        }
        world.opens += u32::from(!world.is_open);
        (world.is_open, world.baud) = (true, line.baud);
        Ok(())
    }

    fn close(&mut self) {
        self.world().is_open = false;
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        // A server may take the reads of a batch in any order.
        if self.settings.pipeline > 1 && bytes.len() > READ && bytes[7] <= 4 {
            return bytes.chunks(READ).rev().try_for_each(|frame| self.send(frame));
        }
        let world = &mut *self.world();
        let now = world.now;
        if !world.is_plugged {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        world.sent.push((now, bytes.to_vec()));
        world.heard_before.push(world.last_heard);
        if let Some(meddle) = &mut world.meddle {
            meddle(&world.rack);
        }
        if let Some(bursts) = world.script.pop_front() {
            world.coming.extend(bursts.into_iter().map(|(delay, bytes)| (now + ms(delay), bytes)));
        } else if let Some((_, reply)) =
            world.canned.as_ref().filter(|(request, _)| request == bytes)
        {
            world.line.hear(bytes, None, now);
            world.line.speak(now + ms(10_000));
            world.coming.push((now + ms(20), reply.clone()));
        } else if let Some(network) = &mut world.network {
            network.send(bytes, world.opens, now);
        } else if !world.dead.contains(&bytes[if world.options.is_modbus_tcp { 6 } else { 0 }]) {
            world.line.hear(bytes, Some(world.baud), now);
        }
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        let world = &mut *self.world();
        loop {
            let (now, spoken) = (world.now, world.line.speak(world.now));
            world.coming.extend((!spoken.is_empty()).then_some((now, spoken)));
            if let Some(network) = &mut world.network {
                world.coming.extend(network.deliver(
                    (&world.rack, &world.options),
                    world.opens,
                    now,
                ));
            }
            world.coming.sort_by_key(|(at, _)| *at);
            if let Some((_, bytes)) = world.coming.first_mut().filter(|(at, _)| *at <= now) {
                let count = bytes.len().min(buffer.len());
                buffer[..count].copy_from_slice(bytes.drain(..count).as_slice());
                world.coming.retain(|(_, bytes)| !bytes.is_empty());
                world.last_heard = Some(now);
                return Ok(count);
            }
            world.check_connection()?;
            if now >= deadline {
                return Ok(0);
            }
            let next = [
                world.coming.first().map(|(at, _)| *at),
                world.line.next_deadline(),
                world.closes,
                world.network.as_ref().and_then(Network::next_arrival),
            ];
            world.now = next.into_iter().flatten().fold(deadline, Instant::min).max(now);
        }
    }

    fn carries_datagrams(&self) -> bool {
        self.world().network.is_some()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        let mut world = self.world();
        world.now = world.now.max(deadline);
    }
}
