//! `fieldhand notify`

use std::path::PathBuf;

use clap::Subcommand;
use fieldhand_device::did_you_mean;
use serde::Serialize;

use crate::batch::words::COMMAND_LINE;
use crate::cli::error::{Error, Result};
use crate::cli::output::Style;
use crate::outlets::{Courier, TestError};
use crate::site::Site;
use crate::site::notify::Kind;
use crate::text::file::read_source;
use crate::text::{Language, Tone};

const EXAMPLES: &str = "\
Examples:
  fieldhand notify test plant.toml
  fieldhand notify test plant.toml night-shift";

/// Try the e-mail, chat services and webhooks that a site tells of its alarms
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum NotifyCommand {
    /// Send a test message, and end with status 1 if it is refused. The site need not be running
    Test {
        /// The site file
        #[arg(value_name = "SITE.toml")]
        site: PathBuf,
        /// The name of a notifier [default: all]
        name: Option<String>,
    },
}

#[derive(Serialize)]
struct Outcome<'a> {
    name: &'a str,
    kind: Kind,
    result: &'static str,
    error: Option<String>,
}

impl NotifyCommand {
    pub fn run(self, style: Style) -> Result {
        let Self::Test { site, name } = self;
        let site = Site::parse(&site, read_source(&site)?.text())?;
        let all = site.all_notifiers();
        let is_meant = |own: &str| name.as_ref().is_none_or(|name| name == own);
        let meant = Vec::from_iter(all.iter().filter(|one| is_meant(&one.name)));
        if meant.is_empty() {
            let Some(name) = name else {
                return Err(Error::input("this site has no notifier; add a [[notify]] section"));
            };
            let hint = did_you_mean(&name, all.iter().map(|one| one.name.as_str()));
            return Err(Error::input(format!("{}; {hint}", TestError::Unknown(name))));
        }
        // Scripts read the other formats.
        let language = if style.is_table() { style.language } else { Language::English };
        let mut outcomes = Vec::new();
        for notifier in meant {
            let courier = Courier::new(notifier.clone()).map_err(Error::input)?;
            let error = courier.test(&site.name, COMMAND_LINE).err();
            let error = error.map(|why| language.say(why));
            let result = language.word(if error.is_some() { "undelivered" } else { "delivered" });
            outcomes.push(Outcome { name: &notifier.name, kind: notifier.kind, result, error });
        }
        style.print_toned(&["name", "kind", "result", "error"], &outcomes, |one| {
            Tone::bad_if(one.error.is_some())
        })?;
        if outcomes.iter().any(|one| one.error.is_some()) {
            Err(Error::REPORTED_FAILURE)
        } else {
            Ok(())
        }
    }
}
