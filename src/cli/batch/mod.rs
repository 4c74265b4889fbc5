//! `fieldhand batch`

mod print;

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};

use crate::batch::{
    BatchError, Book, Decision, Details, Examined, Field, Marking, Remark, Search, words,
};
use crate::cli::error::{Error, Result};
use crate::cli::output::Style;
use crate::cli::times::Times;
use crate::cli::{db, password};
use crate::runtime::batches::BatchRequest;
use crate::runtime::batches::post::{self, Declined};
use crate::site::credentials;
use crate::store::Standstill;

const EXAMPLES: &str = "\
All but `start` and `stop` work whether or not the site is running. `fieldhand report --batch` writes a record.

Examples:
  fieldhand batch start plant.toml autoclave A-0117 --product 'Bean soup' --operator 'night shift'
  fieldhand batch stop plant.toml autoclave
  fieldhand batch add plant.toml autoclave A-0116 --from 'today 06:10' --to 'today 07:05'
  fieldhand batch verify plant.toml";

/// Start, stop, list, verify and review the batches of a site's processes
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum BatchCommand {
    /// Start a batch. It ends with status 1 if the recorder failed, and the batch runs all the same
    Start {
        #[command(flatten)]
        process: OfProcess,
        /// The batch's number [default: counted up]
        number: Option<String>,
        #[command(flatten)]
        details: DetailFlags,
    },
    /// Stop the batch that runs, and show its verdict
    Stop {
        #[command(flatten)]
        process: OfProcess,
    },
    /// Mark a batch in history. Its record says that it was
    Add {
        #[command(flatten)]
        process: OfProcess,
        /// The batch's number
        number: String,
        #[command(flatten)]
        times: Times,
        #[command(flatten)]
        details: DetailFlags,
    },
    /// List the batches, the newest first
    List {
        /// A site file, or its database
        site: PathBuf,
        /// Only those with these words in their number, process or details
        #[arg(value_name = "NUMBER|WORDS")]
        words: Vec<String>,
        #[command(flatten)]
        times: Times,
    },
    /// Show a batch with its verdict and figures
    Show {
        /// A site file, or its database
        site: PathBuf,
        /// The batch's number [default: the newest]
        number: Option<String>,
    },
    /// Tell what has been altered or removed since sealing, and end with status 1 if anything has
    Verify {
        /// A site file, or its database
        site: PathBuf,
        /// The batch's number [default: all]
        number: Option<String>,
    },
    /// Release a batch. The user's password is asked for, or read from standard input
    Release(Review),
    /// Reject a batch, in the same way
    Reject(Review),
    /// Add a correction to a sealed batch. Its record keeps the old text too
    Correct {
        /// A site file, or its database
        site: PathBuf,
        /// The batch's number
        number: String,
        /// What to correct
        #[arg(value_enum, ignore_case = true)]
        field: Field,
        /// The right text
        text: String,
        /// Why
        #[arg(long, value_name = "TEXT")]
        comment: String,
    },
}

#[derive(Args)]
pub struct OfProcess {
    /// The site file
    site: PathBuf,
    /// The name of a process
    process: String,
}

#[derive(Args)]
pub struct DetailFlags {
    /// What is made
    #[arg(long, value_name = "TEXT")]
    product: Option<String>,
    /// Such as the size and the count of the containers
    #[arg(long, value_name = "TEXT")]
    load: Option<String>,
    /// Who runs it
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Anything else for its record
    #[arg(long, value_name = "TEXT")]
    notes: Option<String>,
}

#[derive(Args)]
pub struct Review {
    /// The site file
    site: PathBuf,
    /// The batch's number
    number: String,
    /// A user of the site who is no viewer
    #[arg(long, value_name = "NAME")]
    user: String,
    /// Why
    #[arg(long, value_name = "TEXT")]
    comment: String,
}

impl From<DetailFlags> for Details {
    fn from(DetailFlags { product, load, operator, notes }: DetailFlags) -> Self {
        Self { product, load, operator, notes }
    }
}

fn database(site: &Path) -> Result<PathBuf> {
    db::existing(db::database_of(site)?)
}

pub fn check_seal(examined: &Examined) -> Result {
    match examined.is_altered() {
        true => Err(Error::failed(
            "the seal of this batch is broken; `fieldhand batch verify` tells how",
        )),
        false => Ok(()),
    }
}

fn book(site: &Path) -> Result<Book> {
    Ok(Book::open(&database(site)?)?)
}

/// Has the running site do it, and shows the batch. One that is not running can only have a batch marked.
fn ask(site: &Path, request: BatchRequest, style: Style) -> Result {
    let database = db::database_of(site)?;
    let standstill =
        database.exists().then(|| Standstill::of(&database)).transpose().map_err(Error::input)?;
    let is_start = matches!(request, BatchRequest::Start { .. });
    let number = match (standstill, request) {
        (Some(None), request) => post::send(&database, &request).map_err(|why| match why {
            Declined::Mistake(_) => Error::input(why),
            _ => Error::failed(why),
        })?,
        (standstill, BatchRequest::Mark(marking)) => {
            let batch = book(site)?.mark(&db::site_at(site)?, marking)?;
            standstill
                .iter()
                .flatten()
                .try_for_each(|own| own.upgrade(&database))
                .map_err(Error::input)?;
            book(site)?.seal(&batch)?;
            batch.number
        }
        _ => {
            return Err(Error::failed(format!(
                "the site is not running; start it with `fieldhand run {}`",
                site.display()
            )));
        }
    };
    let examined = book(site)?.examine(&number)?;
    print::batch(&examined, style)?;
    let failure = examined
        .batch
        .recorder
        .and_then(|one| if is_start { one.start_failure } else { one.stop_failure });
    match (failure, is_start) {
        (Some(_), true) => Err(Error::failed("the batch runs, but its recorder was not started")),
        (Some(_), false) => Err(Error::failed("the batch has stopped, but its recorder has not")),
        (None, false) if examined.seal.is_none() => Err(Error::failed(
            "the batch has ended, and cannot be sealed yet; see the problems on the page, or the log",
        )),
        (None, _) => Ok(()),
    }
}

fn add_remark(
    site: &Path,
    number: &str,
    style: Style,
    make: impl FnOnce(Details) -> Result<Remark>,
) -> Result {
    let book = book(site)?;
    let mut examined = book.examine(number)?;
    let remark = make(examined.details())?;
    book.remark(&mut examined, remark)?;
    print::batch(&examined, style)
}

impl Review {
    fn run(self, decision: Decision, style: Style) -> Result {
        let users = db::site_at(&self.site)?.services.users;
        add_remark(&self.site, &self.number, style, |_| {
            users.first().ok_or(BatchError::NoUsers)?;
            let user = credentials::identify(&users, &self.user, &password::read("Password: ")?);
            let user = user.ok_or_else(|| {
                Error::input("the name or the password is wrong, so nothing was signed")
            })?;
            Ok(Remark::review(user, decision, &self.comment)?)
        })
    }
}

impl BatchCommand {
    pub fn run(self, style: Style) -> Result {
        let by = words::COMMAND_LINE.to_owned();
        match self {
            Self::Start { process: OfProcess { site, process }, number, details } => ask(
                &site,
                BatchRequest::Start { process, number, details: details.into(), by },
                style,
            ),
            Self::Stop { process: OfProcess { site, process } } => {
                ask(&site, BatchRequest::Stop { process, by }, style)
            }
            Self::Add { process: OfProcess { site, process }, number, times, details } => {
                let (Some(from), Some(to)) = times.ends()? else {
                    return Err(Error::input(
                        "give --from and --to, as in --from 'today 06:10' --to 'today 07:05'",
                    ));
                };
                let marking =
                    Marking { process, number, times: [from, to], details: details.into(), by };
                ask(&site, BatchRequest::Mark(marking), style)
            }
            Self::List { site, words, times } => {
                let (from, to) = times.ends()?;
                let search =
                    Search { words: words.join(" "), from, to, skip: 0, limit: usize::MAX };
                print::list(&book(&site)?.list(&search)?, &times.zone(), style)
            }
            Self::Show { site, number } => {
                let book = book(&site)?;
                let newest = book
                    .list(&Search { limit: 1, ..Search::default() })?
                    .pop()
                    .map(|one| one.number);
                let number =
                    number.or(newest).ok_or_else(|| Error::input("there is no batch yet"))?;
                let examined = book.examine(&number)?;
                print::batch(&examined, style)?;
                check_seal(&examined)
            }
            Self::Verify { site, number } => print::verify(&book(&site)?, number.as_deref(), style),
            Self::Release(review) => review.run(Decision::Released, style),
            Self::Reject(review) => review.run(Decision::Rejected, style),
            Self::Correct { site, number, field, text, comment } => {
                add_remark(&site, &number, style, |present| {
                    Ok(Remark::correction(present, field, &text, by, &comment)?)
                })
            }
        }
    }
}
