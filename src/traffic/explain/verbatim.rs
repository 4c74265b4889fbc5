//! Sends bytes as they are, and explains them and whatever comes back.

use fieldhand_bus::{Master, Medium, Settings, show_frame};
use fieldhand_wire::{Direction, Protocol};

use super::{Explainer, Explanation};
use crate::cli::error::{Error, Result};
use crate::traffic::typed::parse_frame;

/// Adds what was sent, and what came back, to `shown`.
pub fn exchange(
    master: &mut Master,
    bytes: &[u8],
    explainer: &mut Explainer,
    shown: &mut Vec<Explanation>,
) -> Result {
    let settings = *master.settings();
    let text = |bytes: &[u8]| show_frame(bytes, settings.is_text());
    let received = master.send_verbatim(bytes)?;
    let request = parse_frame(bytes, &settings);
    shown.push(match &request {
        Ok(adu) => explainer.request(protocol(&settings), text(bytes), adu),
        Err(error) => Explanation::invalid(Direction::Request, text(bytes), error),
    });
    if received.is_empty() {
        return Err(Error::failed(format!(
            "no reply within {}",
            fieldhand_device::duration::format(settings.timeout)
        )));
    }
    let reply = received.strip_prefix(bytes).unwrap_or(&received);
    if reply.is_empty() {
        note!("note: what came back equals what was sent, and may be the adapter's echo");
    }
    let reply = if reply.is_empty() { &received } else { reply };
    shown.push(match parse_frame(reply, &settings) {
        Ok(adu) => {
            let asked = request.ok().filter(|asked| {
                settings.is_adam()
                    || asked.id == adu.id && asked.pdu.function() == adu.pdu.function()
            });
            explainer.reply(
                protocol(&settings),
                text(reply),
                &adu,
                asked.as_ref().map(|asked| &asked.pdu),
            )
        }
        Err(error) => Explanation::invalid(Direction::Reply, text(reply), error),
    });
    Ok(())
}

/// Modbus TCP has the PDUs of RTU.
pub fn protocol(settings: &Settings) -> Protocol {
    if settings.medium == Medium::Tcp { Protocol::Rtu } else { settings.protocol }
}
