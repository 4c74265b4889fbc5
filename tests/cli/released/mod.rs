//! What a release wrote or promised, as `tests/formats` keeps it. Those files never change.

mod api;
mod files;
mod flags;
mod openapi;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Background, command};

fn formats() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats")
}

fn text_of(name: &str) -> String {
    fs::read_to_string(formats().join(name)).unwrap()
}

/// Opening a database or a state changes it.
fn copy_of_formats() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(formats()).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

struct Site {
    process: Background,
    url: String,
}

impl Site {
    fn start(folder: &Path, file: &str) -> Self {
        let mut run = command(&format!("run {file} --listen 127.0.0.1:0"));
        let (process, url) = Background::start(run.current_dir(folder).stderr(Stdio::null()));
        Self { process, url }
    }

    fn get(&self, path: &str) -> Value {
        let request = ureq::get(format!("{}/api/v1/{path}", self.url.trim_end_matches('/')));
        let config = request.config().proxy(None).timeout_global(Some(Duration::from_secs(60)));
        serde_json::from_reader(config.build().call().unwrap().into_body().into_reader()).unwrap()
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}
