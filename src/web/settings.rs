//! Writing to a device, by the same paths as `write` and `config`.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use fieldhand_bus::{Master, Sample};
use fieldhand_device::file::Source;
use fieldhand_device::{Assignment, Point, Role};
use serde::Deserialize;

use super::access::Caller;
use super::reply::{Query, Reply, blocking, parse};
use super::status::label_of;
use super::{App, Refusal, Shared};
use crate::cli::error::Error;
use crate::cli::output::{Row, Style};
use crate::commission::IdChoice;
use crate::commission::settings::{
    Comparison, DeviceSettings, Difference, Restore, SettingsFile, WantedSettings,
};
use crate::commission::write::{self, WriteOptions, Written};
use crate::runtime::Line;
use crate::site::Instrument;
use crate::text;
use crate::text::whole_file;
use crate::web::json_pairs::JsonPairs;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flags {
    dry_run: bool,
    with_comms: bool,
    force: bool,
    #[serde(rename = "lang")]
    _language: Option<serde::de::IgnoredAny>,
}

impl App {
    pub(super) fn instrument(&self, name: &str) -> Reply<(Arc<Line>, Arc<Instrument>)> {
        let on_line = |line: Arc<Line>| {
            Some((line.clone(), line.bus.instruments.iter().find(|one| one.name == name)?.clone()))
        };
        self.plant
            .lines()
            .into_iter()
            .find_map(on_line)
            .ok_or_else(|| Refusal::unknown("device", name))
    }
}

/// One request that may write.
struct Job {
    app: Arc<App>,
    origin: String,
    flags: Flags,
    style: Style,
    line: Arc<Line>,
    one: Arc<Instrument>,
}

#[derive(Default)]
struct Done {
    changes: Vec<Row>,
    written: Vec<Written>,
    notes: Vec<String>,
    failure: Option<Error>,
}

impl Job {
    fn new(
        app: Arc<App>,
        caller: &Caller,
        name: &str,
        Query(flags, style): Query<Flags>,
    ) -> Reply<Self> {
        app.check_writable()?;
        let (line, one) = app.instrument(name)?;
        Ok(Self { app, origin: caller.origin(), flags, style, line, one })
    }

    fn options(&self) -> WriteOptions {
        let Flags { dry_run, force, .. } = self.flags;
        WriteOptions { is_dry_run: dry_run, is_forced: force, id_choice: IdChoice::given(force) }
    }

    fn assignments(&self, body: &[u8]) -> Reply<Vec<Assignment>> {
        let JsonPairs(texts) = parse(body)?;
        Ok(self.one.device.profile.assignments(&texts)?)
    }

    /// A device of the site that is switched off would not answer at the id that it has.
    fn check_new_id(&self, assignments: &[Assignment]) -> Reply<()> {
        let new = assignments
            .iter()
            .find(|one| one.point().role() == Some(Role::Id))
            .map(|one| one.value().to_string());
        let others = self.line.bus.instruments.iter().filter(|other| other.name != self.one.name);
        match others.into_iter().find(|other| Some(other.device.id.to_string()) == new) {
            Some(other) => Err(Refusal::bad(format!(
                "{} has id {} already\nNothing was written.",
                other.name, other.device.id
            ))),
            None => Ok(()),
        }
    }

    fn log(&self, written: &[Written], before: &[Sample]) {
        for written in written {
            self.app.plant.log_writes(&self.one.name, &self.origin, written.records(before));
        }
    }

    /// Runs `work` on the line, and then has the site follow a device that has moved.
    async fn run(
        self,
        work: impl FnOnce(&Self, &mut Master) -> Reply<Done> + Send + 'static,
    ) -> Reply<(StatusCode, Json<Row>)> {
        let job = Arc::new(self);
        let (own, old) = (job.clone(), job.one.device.settings.unwrap_or(job.line.bus.settings));
        let task = move |master: &mut Master| {
            let _unfinished = own.app.plant.writing.read();
            master.set_settings(old)?;
            let mut done = work(&own, master)?;
            let (id, settings) = (
                done.written.last().map_or(own.one.device.id, |last| last.reach.id),
                *master.settings(),
            );
            // On a thread of its own, since it restarts this bus, and must not depend on the client waiting.
            let (plant, name) = (own.app.plant.clone(), own.one.name.clone());
            let follow = move || plant.follow(&name, &old, (id, settings));
            if let Some(place) = done.written.last().and_then(|last| last.reach_after_power_up) {
                let (plant, one) = (own.app.plant.clone(), own.one.clone());
                std::thread::spawn(move || {
                    plant.follow_after_power_up(one, old, (place.id, place.settings))
                });
                done.notes.push("the site file follows the device when it is switched off and on within a day; if fieldhand is restarted first, change the file by hand".to_owned());
            }
            Ok((
                done,
                ((id, settings) != (own.one.device.id, old)).then(|| std::thread::spawn(follow)),
            ))
        };
        let (mut done, following) = job.app.on_line(&job.line, task).await?;
        done.notes
            .extend(done.written.iter().flat_map(Written::notes).map(|note| note.to_string()));
        if let Some(following) = following {
            done.notes.push(
                match blocking(move || Ok(following.join().unwrap_or(Err(Error::REPORTED_FAILURE))))
                    .await?
                {
                    Ok(()) => "the site file now says where the device is".to_owned(),
                    Err(error) => format!("the site file must be changed by hand: {error}"),
                },
            );
        }
        let failure = done
            .written
            .iter()
            .try_for_each(Written::check)
            .err()
            .map(Error::from)
            .or(done.failure);
        let row = (Row::default().with("changes", done.changes))
            .with(
                "results",
                done.written
                    .iter()
                    .flat_map(|written| written.results())
                    .map(|one| Row::of(&one))
                    .collect::<Vec<_>>(),
            )
            .with("notes", done.notes)
            .with_some("error", failure.as_ref().map(ToString::to_string));
        Ok((if failure.is_some() { StatusCode::BAD_GATEWAY } else { StatusCode::OK }, Json(row)))
    }

    fn change(&self, wanted: &Assignment, present: Option<&Sample>) -> Row {
        let (point, old) =
            (wanted.point(), present.and_then(|sample| sample.value.as_ref().ok()?.as_ref()));
        (Row::default()
            .with("point", point.name())
            .with("label", label_of(point, self.style.language)))
        .with("old", old)
        .with("new", wanted.value())
        .with_some("unit", present.and_then(|sample| sample.unit.as_deref()))
    }

    /// A limit is a bare number, which a new unit gives another meaning.
    fn upset_alarms(&self, differences: &[Difference]) -> Option<String> {
        let (site, is_changed) = (self.app.plant.site(), |source: &Arc<Point>| {
            differences.iter().any(|one| one.wanted.point().name() == source.name())
        });
        let gets_new_unit = |point: &&Arc<Point>| point.unit_source().is_some_and(is_changed);
        let mut names = Vec::from_iter(
            self.one.points().filter(gets_new_unit).map(|point| self.one.name_of(point)),
        );
        names.retain(|name| {
            site.rules.iter().any(|rule| rule.point == *name && rule.limit.is_some())
        });
        (!names.is_empty()).then(|| {
            format!(
                "the unit of {} may change, and its alarm limits keep their numbers",
                names.join(", ")
            )
        })
    }

    /// The path of `config apply`. Before a `file` is applied, the present settings are saved.
    fn restore(&self, master: &mut Master, wanted: &WantedSettings) -> Reply<Done> {
        let comparison = wanted.compare(master, &self.one.device)?;
        let mut restore = Restore::prepare(master, comparison, self.options())?;
        let Comparison { present, differences, .. } = &restore.comparison;
        let mut done = Done {
            changes: differences
                .iter()
                .map(|one| self.change(&one.wanted, Some(&one.present)))
                .collect(),
            ..Done::default()
        };
        done.notes.extend(self.upset_alarms(differences));
        if self.flags.dry_run || differences.is_empty() {
            return Ok(done);
        }
        if wanted.is_from_file() {
            done.notes.push(
                self.save(present)
                    .map_err(|why| Error::failed(format!("{why}\nNothing was written.")))?,
            );
        }
        let (written, result) = restore.run(master);
        self.log(&written, &restore.comparison.present.samples);
        done.written = written;
        done.failure = result.err().map(Error::from);
        Ok(done)
    }

    fn save(&self, present: &DeviceSettings) -> Result<String, String> {
        let folder = self.app.plant.site().database.with_file_name("backups");
        std::fs::create_dir_all(&folder)
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        let stem = self.one.name.replace(|c: char| !c.is_alphanumeric(), "-");
        let path = whole_file::dated_beside(&folder.join(stem), "before");
        let (text, _) =
            present.dump(self.one.profile.as_deref().unwrap_or_default(), self.style.language);
        whole_file::write_new(&path, text.as_bytes())?;
        Ok(format!("the settings before this are saved in {}", path.display()))
    }
}

pub async fn write(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    query: Query<Flags>,
    body: Bytes,
) -> Reply<impl IntoResponse> {
    let job = Job::new(app, &caller, &name, query)?;
    let assignments = job.assignments(&body)?;
    job.check_new_id(&assignments)?;
    job.run(move |job, master| {
        let device = &job.one.device;
        write::check_kind(master, device, job.options())?;
        let write = write::prepare(master, device, assignments, job.options())?;
        let readable: Vec<_> = write
            .assignments()
            .iter()
            .map(|one| one.point().clone())
            .filter(|point| point.reads_back())
            .collect();
        let before = device.read(master, &readable);
        let present = |one: &Assignment| {
            before.iter().find(|sample| sample.point.name() == one.point().name())
        };
        let changes = write.assignments().iter().map(|one| job.change(one, present(one))).collect();
        let written = Vec::from_iter(
            (!job.flags.dry_run)
                .then(|| write::send(master, device, write, job.options()))
                .transpose()?,
        );
        job.log(&written, &before);
        Ok(Done { changes, written, ..Done::default() })
    })
    .await
}

pub async fn apply(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    query: Query<Flags>,
    body: Bytes,
) -> Reply<impl IntoResponse> {
    let job = Job::new(app, &caller, &name, query)?;
    let wanted = WantedSettings::from_values(job.assignments(&body)?, &job.one.device.profile)?;
    job.check_new_id(wanted.all())?;
    job.run(move |job, master| job.restore(master, &wanted)).await
}

/// The file's profile is never opened: the device's own is used, and must be the same kind.
pub async fn restore(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    query: Query<Flags>,
    body: Bytes,
) -> Reply<impl IntoResponse> {
    let job = Job::new(app, &caller, &name, query)?;
    let file = SettingsFile::parse(Source::new(
        "the backup",
        text::file::decode(&body).map_err(Refusal::bad)?,
    ))?;
    let profile = &job.one.device.profile;
    if !job.flags.force {
        file.check_kind(profile, job.one.profile.as_deref())?;
    }
    let wanted = WantedSettings::from_file(file, profile, job.flags.with_comms)?;
    job.check_new_id(&Vec::from_iter(wanted.to_write().cloned()))?;
    job.run(move |job, master| job.restore(master, &wanted)).await
}
