//! `fieldhand-bench-peers tokio-modbus|fieldhand|pipeline LINK BAUD TIMEOUT_MS REPEATS STEP…`;
//! see suite/masters.py.

use std::error::Error;
use std::time::Duration;

use fieldhand_bus::{Master, Medium, Question, Settings};
use fieldhand_wire::{Reply, Request, Table};
use tokio_modbus::prelude::{Reader, Slave, Writer, rtu};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
/// Makes one exchange: a write or a read, at an address, with a value or a count.
type Exchange = Box<dyn FnMut(bool, u16, u16) -> Result<Vec<u16>>>;

fn tokio_modbus(link: &str, baud: u32, timeout: Duration) -> Result<Exchange> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let port = runtime
        .block_on(async { tokio_serial::SerialStream::open(&tokio_serial::new(link, baud)) })?;
    let mut client = rtu::attach_slave(port, Slave(5));
    Ok(Box::new(move |is_write, address, number| {
        let exchange = async {
            match is_write {
                true => {
                    Ok(client.write_single_register(address, number).await?.map(|()| Vec::new()))
                }
                false => client.read_holding_registers(address, number).await,
            }
        };
        Ok(runtime.block_on(async { tokio::time::timeout(timeout, exchange).await })???)
    }))
}

/// The library alone, without the command line's decoding and printing. It reads `pipeline` times
/// at once, and hands the replies out one by one.
fn fieldhand(link: &str, baud: u32, pipeline: u8) -> Result<Exchange> {
    let address = link.parse()?;
    let mut settings =
        Settings::new(Medium::from(&address), &fieldhand_device::LinkDefaults::default());
    (settings.pipeline, settings.line.baud) = (pipeline, baud);
    let mut master = Master::new(address, settings);
    master.on_fallback(|fallback| println!("error: {fallback}"));
    master.open()?;
    let mut replies = Vec::new().into_iter();
    Ok(Box::new(move |_, address, count| {
        if replies.len() == 0 {
            let request = Request::Read { table: Table::Holding, address, count }.encode()?;
            let question = Question::new(5, request, Default::default());
            replies = master.ask_all(&vec![question; pipeline.into()]).into_iter();
        }
        match Reply::parse(&replies.next().ok_or("no reply")??)? {
            Reply::Registers { registers, .. } => Ok(registers.iter().collect()),
            _ => Err("refused".into()),
        }
    }))
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, name, link, baud, timeout, repeats, steps @ ..] = &arguments[..] else {
        return Err("too few arguments".into());
    };
    let mut exchange = match name.as_str() {
        "fieldhand" => fieldhand(link, baud.parse()?, 1)?,
        "pipeline" => fieldhand(link, baud.parse()?, 16)?,
        _ => tokio_modbus(link, baud.parse()?, Duration::from_millis(timeout.parse()?))?,
    };
    for step in steps {
        let [kind, address, number] = step.split(':').collect::<Vec<_>>()[..] else {
            return Err("bad step".into());
        };
        let (address, number) = (address.parse()?, number.parse()?);
        match (0..repeats.parse::<u32>()?)
            .try_fold(Vec::new(), |_, _| exchange(kind == "w", address, number))
        {
            Ok(_) if kind == "w" => println!("done"),
            Ok(words) => {
                println!("{}", words.iter().map(u16::to_string).collect::<Vec<_>>().join(" "))
            }
            Err(_) => println!("error"),
        }
    }
    Ok(())
}
