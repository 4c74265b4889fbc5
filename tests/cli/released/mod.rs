//! What a release wrote or promised, as `tests/formats` keeps it. Those files never change.

mod api;
mod files;
mod flags;
mod openapi;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use crate::site::Site;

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

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}
