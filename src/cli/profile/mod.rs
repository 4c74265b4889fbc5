//! `fieldhand profile`

mod show;

use std::path::Path;

use clap::Subcommand;
use fieldhand_device::{Profile, json_schema};

use super::parse_pair;
use crate::error::{Error, Result};
use crate::output::{Row, Style, counted, print_line};
use crate::profiles;

/// List, show and check device profiles
#[derive(Subcommand)]
pub enum ProfileCommand {
    /// List the built-in profiles
    List,
    /// Show the points of a profile
    Show {
        /// A built-in profile, or the path of one
        profile: String,
        /// The value of one of its options
        #[arg(long = "option", value_name = "NAME=VALUE", value_parser = parse_pair)]
        options: Vec<(String, String)>,
        /// Print a register table in Markdown, with repeated points in one row
        #[arg(long)]
        markdown: bool,
        /// Print the profile's file, as a start for your own
        #[arg(long, conflicts_with = "markdown")]
        source: bool,
    },
    /// Check profiles, with each value of each of their options
    Check {
        /// The files
        #[arg(value_name = "FILE", required = true)]
        files: Vec<String>,
    },
    /// Print the JSON Schema of profiles, for editors
    Schema,
}

impl ProfileCommand {
    pub fn run(self, style: Style) -> Result {
        let here = Path::new("");
        match self {
            Self::List => {
                let row = |name| Ok(summary(&*profiles::load(name, here, &[])?, style));
                let rows = Profile::builtin_names().map(row).collect::<Result<Vec<_>>>()?;
                Ok(style.print(&["name", "id", "line", "points", "label"], &rows)?)
            }
            Self::Show { profile, source: true, .. } => {
                let source = profiles::source(&profile, here).map_err(Error::Input)?;
                // The built-in files point editors at a place in this project.
                let lines = source.text().lines().filter(|line| !line.starts_with("#:schema ../"));
                Ok(print_line(lines.collect::<Vec<_>>().join("\n"))?)
            }
            Self::Show { profile, options, markdown, .. } => {
                let profile = profiles::load(&profile, here, &options)?;
                if markdown {
                    Ok(print_line(show::markdown(&profile, style.language))?)
                } else {
                    show::print(&profile, style)
                }
            }
            Self::Check { files } => files.iter().try_for_each(|file| check(file, style)),
            Self::Schema => Ok(print_line(json_schema().trim_end())?),
        }
    }
}

fn summary(profile: &Profile, style: Style) -> Row {
    let link = profile.link();
    (Row::default().with("name", profile.name()).with("id", link.id))
        .with("line", format!("{} {}", link.line, link.protocol.name()))
        .with("points", profile.points().len())
        .with("label", style.language.label(profile.label()))
}

fn check(file: &str, style: Style) -> Result {
    let source = profiles::source(file, Path::new("")).map_err(Error::Input)?;
    let profile = profiles::from_source(source.clone(), &[])?;
    for option in profile.options() {
        for value in option.values.iter().filter(|value| **value != option.chosen) {
            let loaded =
                profiles::from_source(source.clone(), &[(option.name.clone(), value.clone())]);
            loaded.map_err(|error| {
                Error::input(format!("with --option {}={value}: {error}", option.name))
            })?;
        }
    }
    match style.is_table() {
        true => print_line(format!("{file}: ok, {}", counted(profile.points().len(), "point")))?,
        false => style.print(
            &["file", "name", "points"],
            &[Row::default().with("file", file).join(summary(&profile, style))],
        )?,
    }
    Ok(())
}
