//! `fieldhand run`, through its API. What depends on the time is tested in `src/runtime/state`.

mod chinese;
mod edits;
mod large;
mod log;
mod routes;
mod stopping;

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;
use ureq::http::Request;

use crate::support::{Background, Simulator, command};

const PATIENCE: Duration = Duration::from_secs(60);
const HOT: &str = "[[alarm]]\npoint = 'oven/ch0.value'\nhigh = 180\n";

pub struct Site {
    pub process: Background,
    url: String,
}

/// A site in a folder of its own.
struct Plant {
    site: Site,
    folder: TempDir,
}

impl Site {
    pub fn start(folder: &Path, file: &str) -> Self {
        Self::start_with(folder, file, "--listen 127.0.0.1:0")
    }

    fn start_with(folder: &Path, file: &str, flags: &str) -> Self {
        let mut run = command(&format!("run {file} {flags}"));
        let (process, url) = Background::start(run.current_dir(folder).stderr(Stdio::null()));
        Self { process, url: url.trim_end_matches('/').to_owned() }
    }

    /// `request` is a method and a path, which is under `/api/v1` unless it starts with `/`.
    fn ask_text(&self, request: &str, body: &str) -> (u16, String) {
        let (method, path) = request.split_once(' ').unwrap();
        let base = if path.starts_with('/') { "" } else { "/api/v1/" };
        let request = Request::builder().method(method).uri(format!("{}{base}{path}", self.url));
        let config = ureq::config::Config::builder().proxy(None).http_status_as_error(false);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        let response = match body {
            "" => agent.run(request.body(()).unwrap()),
            body => agent.run(request.body(body).unwrap()),
        };
        let mut response = response.unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    /// Sends a POST, and does not wait for the answer.
    fn post_and_leave(&self, path: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        let head = format!(
            "POST /api/v1/{path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}",
            body.len()
        );
        write!(stream, "{head}\r\n\r\n{body}").unwrap();
        stream
    }

    fn ask(&self, request: &str, body: impl ToString) -> (u16, Value) {
        let (status, text) = self.ask_text(request, &body.to_string());
        (status, serde_json::from_str(&text).unwrap_or_else(|_| panic!("{request}: {text}")))
    }

    #[track_caller]
    fn ok(&self, request: &str, body: impl ToString) -> Value {
        let (status, reply) = self.ask(request, body);
        assert_eq!(status, 200, "{request}: {reply}");
        reply
    }

    /// The words of a refusal with this `status`.
    #[track_caller]
    fn refusal(&self, status: u16, request: &str, body: impl ToString) -> String {
        let (actual, reply) = self.ask(request, body);
        assert_eq!(actual, status, "{request}: {reply}");
        reply["error"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), "")
    }

    /// The first item of the list at `path` that `is_wanted`, once there is one.
    #[track_caller]
    fn wait_for(&self, path: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| self.get(path).as_array().unwrap().iter().find(|one| is_wanted(one)).cloned())
    }

    #[track_caller]
    fn wait_for_good(&self, point: &str) -> Value {
        self.wait_for("values", |one| one["point"] == point && one["quality"] == "good")
    }
}

impl Plant {
    fn start(text: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("site.toml"), format!("format = 1\n{text}")).unwrap();
        let flags = if text.starts_with("listen") { "" } else { "--listen 127.0.0.1:0" };
        Self { site: Site::start_with(folder.path(), "site.toml", flags), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn text(&self) -> String {
        fs::read_to_string(self.path("site.toml")).unwrap()
    }
}

impl std::ops::Deref for Plant {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}

#[track_caller]
fn eventually<T>(found: impl Fn() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        match found() {
            Some(found) => return found,
            None => assert!(start.elapsed() < PATIENCE, "it never came"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A bus with one FLEX4025 at id 1. Keys that follow are the device's.
fn bus(name: &str, line: &Simulator, device: &str) -> String {
    format!(
        "[[bus]]\nname = '{name}'\nlink = '{}'\n[[bus.device]] # by the door\nname = '{device}'\nid = 1\n\
         profile = 'flex4025'\nevery = '100ms'\npoints = ['ch0.value']\n",
        line.link
    )
}
