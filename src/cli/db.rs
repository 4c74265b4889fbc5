//! `fieldhand db`

use std::path::{Path, PathBuf};

use clap::Subcommand;
use jiff::tz::TimeZone;
use serde::Serialize;

use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::output::{Style, progress_bar};
use crate::model::Time;
use crate::site::Site;
use crate::store::{self, CareError, Progress, Retention, Salvaged};
use crate::text::{Tone, counted};

const EXAMPLES: &str = "\
All but `restore` work while the site is recording.

Examples:
  fieldhand db check plant.toml
  fieldhand db backup plant.toml /media/stick/plant-backup.db
  fieldhand db salvage plant.damaged-20260105-080000.db --into plant.toml";

/// Check, back up, restore, salvage or pack a site's database
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum DbCommand {
    /// Read the whole database, and end with status 1 if it is damaged
    Check {
        /// A site file, or a database
        #[arg(value_name = "SITE")]
        site: PathBuf,
    },
    /// Write a checked copy of the database
    Backup {
        /// A site file, or its database
        #[arg(value_name = "SITE")]
        site: PathBuf,
        /// The copy. It replaces an earlier backup, and no other file
        file: PathBuf,
    },
    /// Put a backup in the place of the database, which is kept beside it
    Restore {
        /// A site file, or its database. The site must not be running
        #[arg(value_name = "SITE")]
        site: PathBuf,
        /// The backup
        file: PathBuf,
    },
    /// Add all that can be read of a damaged database to a site's, and list what is lost
    Salvage {
        /// It is not changed. If it is the site's own, it is set aside first
        #[arg(value_name = "DAMAGED.db")]
        damaged: PathBuf,
        /// A site file, or its database
        #[arg(long, value_name = "SITE")]
        into: PathBuf,
    },
    /// Pack all that is older than the site's archive_after now, and shrink the file
    Archive {
        /// A site file
        #[arg(value_name = "SITE")]
        site: PathBuf,
    },
}

fn is_site(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// Any file but a site file is a database itself.
pub fn database_of(site: &Path) -> Result<PathBuf> {
    Ok(if is_site(site) { Site::database_of(site)? } else { no_folder(site)?.to_owned() })
}

/// For a command that needs the site's points, and none of its secrets.
pub fn site_at(path: &Path) -> Result<Site> {
    match is_site(path) {
        true => Ok(Site::without_secrets(path)?),
        false => Err(Error::input("this needs the site file; name that in place of the database")),
    }
}

fn no_folder(path: &Path) -> Result<&Path> {
    match path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        true => Err(Error::input(format!("{} is a folder; name a file in it", path.display()))),
        false => Ok(path),
    }
}

/// The database that a command is to change. With its arguments swapped, that would be a backup.
fn target_of(site: &Path) -> Result<PathBuf> {
    let database = database_of(site)?;
    if !database.exists() {
        note!("note: {} does not exist yet", database.display());
    } else if !is_site(site) && !store::has_been_recorded_into(site) {
        return Err(Error::input(format!(
            "{} looks like a backup, and not like a site's database; check the order of the arguments, or name the site file",
            site.display()
        )));
    }
    Ok(database)
}

fn retention_of(site: &Path) -> Result<Retention> {
    Ok(if is_site(site) { Site::retention_of(site)? } else { Retention::default() })
}

pub fn existing(database: PathBuf) -> Result<PathBuf> {
    match database.try_exists() {
        Ok(false) => Err(Error::input(format!(
            "{} does not exist; `fieldhand run` records into it",
            database.display()
        ))),
        _ => Ok(database),
    }
}

fn with_bar<T>(work: impl FnOnce(Progress) -> std::result::Result<T, CareError>) -> Result<T> {
    interrupt::catch();
    let bar = progress_bar(1000, true);
    bar.enable_steady_tick(std::time::Duration::from_millis(500));
    let result = work(&|share| {
        bar.set_position((share * 1000.0) as u64);
        !interrupt::is_asked()
    });
    result.map_err(|error| {
        if error.is_input_mistake() { Error::input(error) } else { Error::failed(error) }
    })
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

impl DbCommand {
    pub fn run(self, style: Style) -> Result {
        match self {
            Self::Check { site } => check(&existing(database_of(&site)?)?, style),
            Self::Backup { site, file } => {
                let database = existing(database_of(&site)?)?;
                no_folder(&file)?;
                with_bar(|progress| store::back_up(&database, &file, progress))?;
                note!(
                    "Wrote and checked {} ({}).",
                    file.display(),
                    megabytes(file.metadata().map_or(0, |file| file.len()))
                );
                Ok(())
            }
            Self::Restore { site, file } => {
                let database = target_of(&site)?;
                if !no_folder(&file)?.exists() {
                    return Err(Error::input(format!("{} does not exist", file.display())));
                }
                let before = with_bar(|progress| store::restore(&database, &file, progress))?;
                note!("Restored {} from {}.", database.display(), file.display());
                if let Some(before) = before {
                    note!(
                        "The database before is kept as {}. `fieldhand db salvage` can add what it has and the backup lacks.",
                        before.display()
                    );
                }
                if let lost @ 1.. = crate::batch::note_restore(&database)? {
                    note!(
                        "warning: the backup lacks sealed batches or their reviews, {lost} in all; `fieldhand batch verify` lists them"
                    );
                }
                Ok(())
            }
            Self::Salvage { damaged, into } => {
                no_folder(&damaged)?;
                let database = target_of(&into)?;
                let retention = retention_of(&into)?;
                report(
                    with_bar(|progress| store::salvage(&damaged, &database, &retention, progress))?,
                    &database,
                    style,
                )
            }
            Self::Archive { site } => {
                let age = retention_of(&site)?.archive_after.ok_or_else(|| {
                    Error::input(r#"nothing says what to pack; give a site file that has archive_after = "7d", or another age, under [retention]"#)
                })?;
                let database = existing(database_of(&site)?)?;
                let packed = with_bar(|progress| store::pack(&database, age, progress))?;
                note!(
                    "Packed {}: from {} to {}.",
                    database.display(),
                    megabytes(packed.bytes_before),
                    megabytes(packed.bytes_after)
                );
                Ok(())
            }
        }
    }
}

fn check(database: &Path, style: Style) -> Result {
    let checked = with_bar(|progress| store::check(database, progress))?;
    if checked.findings.is_empty() {
        let [readings, packs] = [(checked.readings, "reading"), (checked.packs, "pack")]
            .map(|(count, noun)| counted(count as usize, noun));
        note!("{}: ok, with {readings} and an archive of {packs}.", database.display());
        return Ok(());
    }
    style.print_toned(&["part", "error"], &checked.findings, |_| Tone::Bad)?;
    Err(Error::failed(format!(
        "{} is damaged; `fieldhand db salvage` saves what can be read",
        database.display()
    )))
}

/// A loss, for people.
#[derive(Serialize)]
struct LocalLoss<'a> {
    #[serde(flatten)]
    loss: &'a store::Loss,
    start: String,
    end: String,
}

fn report(salvaged: Salvaged, database: &Path, style: Style) -> Result {
    let Salvaged { samples, events, losses, unreadable_pages, nameless, unsent, set_aside } =
        salvaged;
    let local = |time: Option<Time>| {
        time.map_or("?".to_owned(), |time| {
            TimeZone::system().to_datetime(time.0).strftime("%F %T").to_string()
        })
    };
    if !style.is_table() {
        style.print(&["lost", "point", "from", "to", "count"], &losses)?;
    } else if !losses.is_empty() {
        let rows = losses.iter().map(|loss| LocalLoss {
            loss,
            start: local(loss.from),
            end: local(loss.to),
        });
        style.print_toned(
            &["lost", "point", "start", "end", "count"],
            &Vec::from_iter(rows),
            |_| Tone::Bad,
        )?;
    }
    note!(
        "Added {} and {} to {}.",
        counted(samples as usize, "sample"),
        counted(events as usize, "event"),
        database.display()
    );
    match (unreadable_pages, losses.len()) {
        (0, 0) => note!("Nothing is lost."),
        (pages, 0) => note!(
            "{} of the file could not be read, and no gap in the history was found.",
            counted(pages as usize, "page")
        ),
        (_, spans) => note!("Something is lost in {} of time.", counted(spans, "span")),
    }
    if let Some(first) = nameless.first() {
        note!(
            "warning: the names of {} are lost; their samples are under names such as {first}",
            counted(nameless.len(), "point")
        );
    }
    for (publisher, count) in unsent {
        note!(
            "warning: up to {} had not been sent to {publisher}, and salvaged readings are not published",
            counted(count as usize, "reading")
        );
    }
    if let Some(path) = set_aside {
        note!("The damaged file is kept as {}.", path.display());
    }
    Ok(())
}
