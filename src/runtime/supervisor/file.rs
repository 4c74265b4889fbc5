//! What the supervisor does with the site file: it saves edits, and adopts those made by hand.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::{Result, Supervisor};
use crate::model::event::{DeviceChange, SiteChange};
use crate::model::{Cause, Event};
use crate::runtime::{Patience, SiteEdit, SiteError, SiteRevision};
use crate::site::setup::{self, Mistake};
use crate::site::{Site, SiteFileError};
use crate::text::file::{MAX_MEGABYTES, read_text};
use crate::text::whole_file;

/// One glob can change every point of a site, and the store's queue must keep room for other events.
const MAX_LOGGED: usize = 5_000;
const BY_HAND: &str = "a hand edit";

fn save(path: &Path, text: &str) -> Result {
    Ok(whole_file::write(path, text.as_bytes()).map_err(SiteFileError::from)?)
}

impl Supervisor {
    fn file_text(&self) -> std::result::Result<String, SiteFileError> {
        let path = &self.handle.site().path;
        // A file that has gone must not pass for an empty site, which has no passwords.
        if self.has_file { Ok(read_text(path, MAX_MEGABYTES)?) } else { Site::text_at(path) }
    }

    /// The site that `edit` would make, and the device's name.
    fn edited(&self, edit: &SiteEdit) -> std::result::Result<(Site, String), SiteFileError> {
        let path = &self.handle.site().path;
        let text = self.file_text()?;
        // This shows where a mistake is, which the editor could not without quoting secrets.
        Site::parse(path, &text)?;
        let (mut text, name) = edit.apply(&text)?;
        if let SiteEdit::RemoveDevice { .. } = edit {
            text = setup::without_leftovers(path, &text).unwrap_or(text);
        }
        Ok((Site::parse(path, &text)?, name))
    }

    /// Rewrites the site file, if the site that results can run, and goes on with that.
    pub(super) fn edit(&mut self, edit: &SiteEdit) -> Result<String> {
        // A hand edit that has not been noticed yet is logged as one. If it fails, so will this.
        self.follow_file().ok();
        let (site, name) = self.edited(edit)?;
        self.save_and_adopt(Arc::new(site))?;
        Ok(name)
    }

    /// For the next start.
    pub(super) fn edit_file_only(&self, edit: &SiteEdit) -> Result<String> {
        let (site, name) = self.edited(edit)?;
        save(&site.path, &site.text)?;
        Ok(name)
    }

    pub(super) fn replace(&mut self, revision: SiteRevision) -> Result {
        let SiteRevision { base, new, changes, by } = revision;
        self.follow_file().map_err(SiteError::HandEdit)?;
        if self.handle.site().text != base.text {
            return Err(SiteError::ChangedMeanwhile);
        }
        self.save_and_adopt(new)?;
        self.log_changes(changes, &by);
        Ok(())
    }

    fn save_and_adopt(&mut self, site: Arc<Site>) -> Result {
        self.adopt(site.clone(), Patience::Refuse, || save(&site.path, &site.text))?;
        self.has_file = true;
        self.report_file(None);
        Ok(())
    }

    pub(super) fn watch_file(&mut self) {
        if self.file.is_due(&self.handle.site().path, Instant::now()) {
            self.follow_file().ok();
        }
    }

    /// Adopts what the file says now. If that cannot run, the old site goes on.
    fn follow_file(&mut self) -> std::result::Result<(), Cause> {
        let failure = self.adopt_file().err();
        if failure.is_some() {
            self.file.retry_later(Instant::now());
        }
        self.report_file(failure.clone());
        failure.map_or(Ok(()), Err)
    }

    fn adopt_file(&mut self) -> std::result::Result<(), Cause> {
        let old = self.handle.site();
        self.has_file |= old.path.exists();
        let text = self.file_text().map_err(Cause::text)?;
        if text == old.text {
            return Ok(());
        }
        let site = Site::parse(&old.path, &text).map_err(|error| {
            let Mistake { line, words, .. } = Mistake::new(&error, &text);
            Cause::AtLine { line, words: words.into() }
        });
        let site = Arc::new(site?);
        self.adopt(site.clone(), Patience::Refuse, || Ok(())).map_err(Cause::text)?;
        self.log_changes(setup::differences(&old, &site), BY_HAND);
        Ok(())
    }

    fn report_file(&self, failure: Option<Cause>) {
        self.handle.owner.tell(move |owner, _| owner.state.set_file_failure(failure));
    }

    fn log_changes(&self, mut changes: Vec<(String, SiteChange)>, by: &str) {
        if changes.len() > MAX_LOGGED {
            let count = changes.drain(MAX_LOGGED..).count();
            changes.push((String::new(), SiteChange::More { count }));
        }
        for (device, change) in changes {
            let change = DeviceChange::Set { change, by: by.to_owned() };
            self.handle.owner.log(Event::Site { device, change });
        }
    }
}
