//! Under `panic = "abort"` only the sequential engine runs.
//!
//! Tests always unwind, so this builds a program. Its dependencies stay built for the next time.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::*;

const PROGRAM: &str = r#"
use twactor::prelude::*;

#[sim_object]
struct Clock;

#[sim_object]
impl Clock {
    #[handler]
    fn wait(&mut self, cx: &Context<Self>, delay: f64) {
        writeln!(cx, "ran");
        cx.send_in(delay, cx.me().wait(delay - 2.0));
    }
}

fn main() {
    for engine in [Engine::TimeWarp, Engine::Chaos, Engine::Sequential] {
        let mut sim = Simulation::new(Config::new().engine(engine));
        let clock = sim.add("clock", Clock);
        sim.send_at(0.0, clock.wait(1.0));
        let error = sim.run().wait().unwrap_err();
        println!("{:?}: {error}", error.kind());
    }
}
"#;

#[test]
fn a_speculating_engine_refuses_to_start_and_says_why() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("abort");
    let manifest = format!(
        r#"
        workspace = {{}}
        package = {{ name = "abort", edition = "2024" }}
        dependencies.twactor.path = {:?}
        profile.dev = {{ panic = "abort", debug = false, incremental = false }}
        "#,
        workspace.join("twactor")
    );
    fs::create_dir_all(package.join("src")).unwrap();
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::write(package.join("src/main.rs"), PROGRAM).unwrap();
    // The same versions as ours, which are at hand offline.
    fs::copy(workspace.join("Cargo.lock"), package.join("Cargo.lock")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--offline", "--target-dir", "target"]).current_dir(package);
    let (stdout, _) = streams(cargo.output().unwrap());
    let [time_warp, chaos, "ran", "ran", sequential] = stdout.lines().collect::<Vec<_>>()[..]
    else {
        panic!("the program wrote {stdout:?}");
    };
    assert_mentions(time_warp, &["Setup: ", "timewarp", "`panic = \"abort\"`", "sequential"]);
    assert_mentions(chaos, &["Setup: ", "chaos", "`panic = \"abort\"`", "sequential"]);
    // A bad delay is no panic, so it is still an error and does not end the process.
    assert_mentions(sequential, &["Model: ", "`wait`", "time 1", "negative"]);
}
