//! The progress bar, on a pseudo-terminal and on a pipe.

use std::fs::File;
use std::io::Read;
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use twactor::prelude::*;
use twactor_tests::processes::{child, is_child, run_child};
use twactor_tests::threads;

use crate::support::*;

const TEST: &str = "progress::the_bar_leaves_the_output_whole_and_is_off_when_piped";
const LINES: u32 = 6;

/// Writes each line in two halves, and takes long enough over them for the bar to be due.
fn write_slowly() {
    let mut sim = Simulation::new(threads(2).time_unit(twactor::TimeUnit::Nanoseconds));
    let [hero] = heroes(&mut sim);
    for half in 0..2 * LINES {
        let story = story!(hero, |_, cx| {
            std::thread::sleep(Duration::from_millis(150));
            if half % 2 == 0 { write!(cx, "line ") } else { writeln!(cx, "{}", half / 2) }
        });
        sim.send_at(f64::from(half), story);
    }
    sim.run().until(100.0).progress().wait().unwrap();
}

/// All that the child sends to a terminal.
fn on_terminal() -> String {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let (name, flags) = (ptsname(&master, []).unwrap(), OFlags::NOCTTY | OFlags::CLOEXEC);
    let terminal = || rustix::fs::open(&*name, flags | OFlags::RDWR, Mode::empty()).unwrap();
    let mut process = child(TEST, "child", None)
        .env("TERM", "xterm")
        .stdout(terminal())
        .stderr(terminal())
        .spawn()
        .unwrap();
    let mut sent = Vec::new();
    // The end of a terminal is an error.
    _ = File::from(master).read_to_end(&mut sent);
    assert!(process.wait().unwrap().success());
    String::from_utf8(sent).unwrap()
}

#[test]
fn the_bar_leaves_the_output_whole_and_is_off_when_piped() {
    if is_child() {
        println!();
        return write_slowly();
    }
    let output: String = (0..LINES).map(|line| format!("\nline {line}")).collect();
    let (stdout, stderr) = streams(run_child(TEST));
    assert!(stdout.contains(&output) && stderr.is_empty(), "{stdout}{stderr}");

    let sent = on_terminal();
    assert_mentions(&sent, &["GVT", " ns, ", "events/s", "efficient"]);
    let shown: Vec<_> = sent.lines().filter_map(|line| line.rsplit("\r\x1b[2K").next()).collect();
    let shown = shown.join("\n");
    assert!(shown.contains(&output) && !shown.contains("GVT"), "{sent:?}");
}
