//! The examples' own binaries under `mpirun`.

use std::path::Path;
use std::process::Command;

use twactor_tests::processes::{Transport, mpirun};

fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn ranks_print_what_the_sequential_engine_does() {
    let examples = [
        ("battle", "--scale 3"),
        ("office", "--end 12 --warm-up 9"),
        ("emergency", "--end 3200"),
        ("ground", "--fronts 4 --log --end 120"),
        ("phold", "--objects 600 --end 40"),
    ];
    let mut build = Command::new(env!("CARGO"));
    build.args([
        "build",
        "--workspace",
        "--profile=test",
        "--features=twactor-examples/mpi,twactor-tests/mpi",
    ]);
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("debug").join("examples");
    stdout(build.args(examples.map(|(name, _)| format!("--example={name}"))));
    for (name, arguments) in examples {
        let run = |command: &mut Command, flags: &str| {
            stdout(command.args(arguments.split(' ').chain(flags.split(' '))))
        };
        let expected = run(&mut Command::new(folder.join(name)), "--engine sequential");
        assert!(expected.contains("digest") || expected.contains("doctors waiting"));
        for transport in [Transport::SharedMemory, Transport::Loopback] {
            for (ranks, workers) in [(1, 1), (2, 1), (4, 1), (2, 2)] {
                let flags = format!("--engine mpi --workers {workers}");
                let printed = run(mpirun(ranks, transport).arg(folder.join(name)), &flags);
                assert!(
                    printed == expected,
                    "{name} differs on {ranks} ranks of {workers} over {transport:?}"
                );
            }
        }
    }
}
