//! What a double click on the Windows executable does: it runs the user's own site.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::error::{Error, Result};
use super::{interrupt, log, run};
use crate::runtime::{Patience, Runtime, SiteError};
use crate::site::Site;
use crate::store::OpenError;
use crate::text::{os, whole_file};
use crate::web;

/// In the user's home. OneDrive takes over Documents, and would lock and copy a database in use.
const FOLDER: &str = "fieldhand-site";
/// Says where the page is, while the site runs.
const ADDRESS_FILE: &str = "page-address.txt";
/// How long the first of two quick double clicks may take to write that.
const START: Duration = Duration::from_secs(10);

pub fn is_meant() -> bool {
    std::env::args_os().len() == 1 && os::has_own_console()
}

pub fn run() -> ExitCode {
    let status = match std::panic::catch_unwind(run_own_site) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => error.report(),
        Err(_) => ExitCode::FAILURE,
    };
    note!("\nPress Enter to close this window.");
    std::io::stdin().read_line(&mut String::new()).ok();
    status
}

fn own_folder() -> Result<PathBuf> {
    let home = std::env::home_dir().ok_or_else(|| {
        Error::failed("cannot find your home folder; use `fieldhand run SITE.toml` in a terminal")
    })?;
    let folder = home.join(FOLDER);
    std::fs::create_dir_all(&folder)
        .map_err(|error| Error::input(format!("cannot use {}: {error}", folder.display())))?;
    Ok(folder)
}

fn run_own_site() -> Result {
    let folder = own_folder()?;
    let (path, address_file) = (folder.join("site.toml"), folder.join(ADDRESS_FILE));
    let site = run::parse(&path, &Site::text_at(&path)?)?;
    let listen = site.listen;
    interrupt::catch();
    let _log = log::start_timed();
    let runtime = match Runtime::start(site, None, Patience::KeepTrying, web::server) {
        Err(error @ SiteError::Store(OpenError::InUse { .. })) => {
            let address = running_page(listen, &address_file).ok_or(error)?;
            return open_page(address);
        }
        started => started?,
    };
    let address = runtime.page_address;
    runtime.site.start_chores();
    note!(
        "fieldhand is running. Its page is at http://{address}\nYour settings and recordings are in {}\n\nLeave this window open while you record. To stop, close it or press Ctrl-C.\nFor the commands, type `fieldhand --help` in a terminal.\n",
        folder.display()
    );
    // The site records even if these fail.
    if let Err(error) = whole_file::write(&address_file, address.to_string().as_bytes()) {
        note!("warning: {error}");
    }
    std::thread::spawn(move || {
        if let Err(error) = open_page(address) {
            note!("warning: {error}");
        }
    });
    run::wait_for_stop(&runtime);
    std::fs::remove_file(address_file).ok();
    Ok(runtime.finish()?)
}

/// The site file comes first, since its `listen` may have been changed after the start.
fn running_page(listen: Option<SocketAddr>, address_file: &Path) -> Option<SocketAddr> {
    if let Some(mut address) = listen.filter(|address| address.port() != 0) {
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        return Some(address);
    }
    let start = Instant::now();
    while !address_file.exists() && start.elapsed() < START {
        std::thread::sleep(Duration::from_millis(100));
    }
    std::fs::read_to_string(address_file).ok()?.parse().ok()
}

fn open_page(address: SocketAddr) -> Result {
    let url = format!("http://{address}");
    match os::open_in_browser(&url) {
        true => Ok(()),
        false => Err(Error::failed(format!("cannot start a browser; open {url} yourself"))),
    }
}
