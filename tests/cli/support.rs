use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

/// The binary, with `arguments` split at white space.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fieldhand"));
    command.args(arguments.split_whitespace()).env("LC_ALL", "C").stdin(Stdio::null());
    command
}

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn run(arguments: &str) -> Ran {
    finish(&mut command(arguments))
}

pub fn run_in(folder: &Path, arguments: &str) -> Ran {
    finish(command(arguments).current_dir(folder))
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.ends(0, &[])
    }

    /// Checks the exit status, and that standard error has all of `parts`.
    #[track_caller]
    pub fn ends(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, status, "{self:#?}");
        assert_has(&self.err, parts);
        self
    }

    #[track_caller]
    pub fn prints(self, parts: &[&str]) -> Self {
        assert_has(&self.out, parts);
        self
    }

    pub fn json(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One field of every JSON line.
    pub fn column(&self, field: &str) -> Value {
        self.json().iter().map(|line| line[field].clone()).collect()
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// A process that ends with its test.
pub struct Background {
    pub child: Child,
    output: BufReader<ChildStdout>,
}

impl Background {
    /// Starts `command`, and waits for its first line of output.
    pub fn start(command: &mut Command) -> (Self, String) {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut process = Self { output: BufReader::new(child.stdout.take().unwrap()), child };
        let line = process.next_line();
        (process, line)
    }

    pub fn next_line(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        assert!(line.ends_with('\n'), "it printed no line");
        line.trim_end().to_owned()
    }
}

impl Background {
    /// Sends SIGTERM, and returns the exit status.
    pub fn stop(&mut self) -> Option<i32> {
        Command::new("kill").arg(self.child.id().to_string()).status().unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

pub struct Simulator {
    pub link: String,
    process: Background,
}

impl Simulator {
    pub fn start(arguments: &str) -> Self {
        let (process, link) =
            Background::start(command(&format!("simulate {arguments}")).stderr(Stdio::null()));
        Self { link, process }
    }

    pub fn next_line(&mut self) -> String {
        self.process.next_line()
    }

    /// Types a command, and returns the answer.
    pub fn ask(&mut self, command: &str) -> String {
        writeln!(self.process.child.stdin.as_mut().unwrap(), "{command}").unwrap();
        self.next_line()
    }

    #[track_caller]
    pub fn order(&mut self, command: &str) {
        assert_eq!(self.ask(command), "ok");
    }

    pub fn quit(mut self) -> Option<i32> {
        writeln!(self.process.child.stdin.as_mut().unwrap(), "quit").unwrap();
        self.process.child.wait().unwrap().code()
    }

    /// Runs `fieldhand COMMAND LINK ARGUMENTS`.
    pub fn run(&self, command: &str, arguments: &str) -> Ran {
        run(&format!("{command} {} {arguments}", self.link))
    }

    #[track_caller]
    pub fn values(&self, arguments: &str) -> Value {
        self.run("read --format json", arguments).ok().column("value")
    }
}
