//! Runs one test of the calling binary again, in processes of its own.

use std::process::{Command, Output};

const ROLE: &str = "TWACTOR_TEST_CHILD";

/// How ranks reach each other. Neither way leaves the machine.
#[derive(Clone, Copy, Debug)]
pub enum Transport {
    SharedMemory,
    Loopback,
}

/// `mpirun` for so many ranks. The program and its arguments are to follow.
pub fn mpirun(ranks: usize, transport: Transport) -> Command {
    let mut command = Command::new("mpirun");
    let layers = if let Transport::SharedMemory = transport { "self,vader" } else { "self,tcp" };
    let settings = [
        ("pml", "ob1"),
        ("btl", layers),
        ("btl_tcp_if_include", "lo"),
        ("oob_tcp_if_include", "lo"),
    ];
    command.envs(settings.map(|(name, value)| (format!("OMPI_MCA_{name}"), value)));
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "240",
    ]);
    command.args(["-np", &ranks.to_string()]);
    command
}

/// A command that runs `test`, by way of a `launcher` if there is one. There [`role`] gives `role`.
pub fn child(test: &str, role: &str, launcher: Option<Command>) -> Command {
    let program = std::env::current_exe().unwrap();
    let mut command = match launcher {
        Some(mut launcher) => {
            launcher.arg(program);
            launcher
        }
        None => Command::new(program),
    };
    command.args([test, "--exact", "--nocapture"]).env(ROLE, role);
    // A shell makes its background jobs ignore Ctrl-C, and a child would inherit that.
    #[cfg(unix)]
    // SAFETY: `signal` may be called between `fork` and `exec`.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
    command
}

pub fn run_child(test: &str) -> Output {
    let output = child(test, "child", None).output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("running 1 test"),
        "no test is called {test}"
    );
    output
}

pub fn role() -> Option<String> {
    std::env::var(ROLE).ok()
}

pub fn is_child() -> bool {
    role().is_some()
}
