//! Released commands and flags are put to the parser itself, since help leaves out hidden ones.
//! Each trial ends in `--help`, so no command runs.

use super::text_of;
use crate::support::run;

/// What `command` no longer understands of one line of the list.
fn losses(command: &str, line: &str) -> Vec<String> {
    let trial = |argument: &str| run(&format!("{command} {argument} --help"));
    let (spellings, values) =
        line.split_once(" =").map_or((line, None), |(left, right)| (left, Some(right)));
    let mut lost = Vec::new();
    for flag in spellings.split_whitespace() {
        let is_argument = flag.starts_with('<');
        // Any other complaint is about the value itself.
        let takes_value = || !trial(&format!("{flag}=1")).err.contains("unexpected");
        let is_kept = match values {
            Some(_) => is_argument || takes_value(),
            None => trial(flag).status == 0,
        };
        if !is_kept {
            lost.push(flag.to_owned());
        }
        for value in values.unwrap_or_default().split_whitespace() {
            let argument = if is_argument { value.to_owned() } else { format!("{flag}={value}") };
            if trial(&argument).status != 0 {
                lost.push(argument);
            }
        }
    }
    if let [short, long, ..] = spellings.split_whitespace().collect::<Vec<_>>()[..]
        && !short.starts_with("--")
        && !trial("").out.contains(&format!("{short}, {long}"))
    {
        lost.push(format!("{short} for {long}"));
    }
    lost
}

fn all_losses(list: &str) -> Vec<String> {
    let (mut command, mut lost) = ("", Vec::new());
    for line in list.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some(words) = line.strip_prefix("fieldhand") {
            command = words;
            if run(&format!("{command} --help")).status != 0 {
                lost.push(line.to_owned());
            }
        } else {
            let losses = losses(command, line).into_iter();
            lost.extend(losses.map(|loss| format!("fieldhand{command} {loss}")));
        }
    }
    lost
}

#[test]
fn no_released_command_flag_or_value_has_gone() {
    let lost = all_losses(&text_of("flags-1.txt"));
    assert!(lost.is_empty(), "these have gone: {lost:#?}");
}

#[test]
fn each_kind_of_loss_is_noticed() {
    for (command, line, loss) in [
        ("profile gone", "", ""),
        ("read", "--gone", " --gone"),
        ("read", "--gone =", " --gone"),
        ("read", "--trace =", " --trace"),
        ("read", "--count", " --count"),
        ("read", "-p --baud =", " -p for --baud"),
        ("read", "--parity = even gone", " --parity=gone"),
        ("completions", "<SHELL> = bash gone", " gone"),
    ] {
        let lost = all_losses(&format!("fieldhand {command}\n{line}"));
        assert_eq!(lost, [format!("fieldhand {command}{loss}")]);
    }
}
