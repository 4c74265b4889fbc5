//! `fieldhand password`

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Args;
use console::Term;

use crate::cli::error::{Error, Result};
use crate::cli::output::notes::said;
use crate::cli::output::print_line;
use crate::site::credentials::MIN_PASSWORD;
use crate::site::services::Role;
use crate::site::{Site, credentials, edit};
use crate::text::whole_file;

const EXAMPLES: &str = "\
The password is asked for, or read from standard input. Only its hash is stored.

Examples:
  fieldhand password plant.toml --role admin
  fieldhand password plant.toml night-shift --role viewer
  fieldhand password plant.toml prometheus --role viewer --token";

/// Set a password for a site's page, or make a token for scripts
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Password {
    /// The site file
    #[arg(value_name = "SITE.toml")]
    site: PathBuf,
    /// The name of the user or the token
    #[arg(default_value = "admin")]
    name: String,
    /// What it may do [default: as before, or operator]
    #[arg(long, value_enum)]
    role: Option<Role>,
    /// Print a new token, for `Authorization: Bearer TOKEN`
    #[arg(long)]
    token: bool,
}

impl Password {
    pub fn run(self) -> Result {
        let text = Site::text_at(&self.site)?;
        Site::check_name(&self.name).map_err(Error::input)?;
        let token = self.token.then(credentials::new_token).transpose().map_err(Error::failed)?;
        let (section, hash) = match &token {
            Some(token) => ("token", credentials::hash_token(token)),
            None => ("user", credentials::hash_password(&ask()?).map_err(Error::failed)?),
        };
        let text = edit::set_account(&text, section, &self.name, &hash, self.role)?;
        whole_file::write(&self.site, text.as_bytes()).map_err(Error::input)?;
        if let Some(token) = token {
            print_line(token)?;
        }
        note!(
            "Saved {section} {} in {}. A running `fieldhand run` takes it up at once.",
            self.name,
            self.site.display()
        );
        Ok(())
    }
}

/// Asks for a password on a terminal, and otherwise reads a line.
pub fn read(prompt: &str) -> Result<String> {
    let line = match std::io::stdin().is_terminal() {
        true => {
            Term::stderr().write_str(&said(prompt)).and_then(|()| Term::stderr().read_secure_line())
        }
        false => std::io::stdin().lines().next().transpose().map(Option::unwrap_or_default),
    };
    line.map_err(|error| Error::input(format!("cannot read the password: {error}")))
}

fn ask() -> Result<String> {
    let password = read("Password: ")?;
    if std::io::stdin().is_terminal() && read("Once more: ")? != password {
        return Err(Error::input("the two differ; nothing was changed"));
    }
    match password.chars().count() >= MIN_PASSWORD {
        true => Ok(password),
        false => Err(Error::input(format!(
            "a password has at least {MIN_PASSWORD} characters; nothing was changed"
        ))),
    }
}
