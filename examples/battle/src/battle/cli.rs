//! The battle's command line.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use twactor::futures::TryFutureExt;
use twactor::futures::future::try_join;
use twactor::prelude::*;

use super::{Battle, DEFAULT_SCENARIO, Scenario};
use crate::command::{self, Lookahead, OutputFile, Replications};

#[derive(Parser)]
#[command(name = "battle", about = "A fictional air battle; it runs until the scenario's end unless --end is given", long_about = None)]
struct Arguments {
    /// The scenario file [default: examples/scenarios/battle.toml]
    #[arg(default_value = DEFAULT_SCENARIO, hide_default_value = true)]
    scenario: PathBuf,
    /// Repeat the scenario over this many adjoining areas
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    scale: usize,
    /// Write a web page that plays the battle, for at most 16 areas
    #[arg(long, value_name = "FILE.html", conflicts_with_all = ["resume", "replications", "csv"])]
    replay: Option<PathBuf>,
    #[command(flatten)]
    replications: Replications,
    #[command(flatten)]
    lookahead: Lookahead,
    #[command(flatten)]
    flags: twactor::Flags,
}

/// The arguments that [`run`] takes.
pub fn command() -> clap::Command {
    Arguments::command()
}

/// Does what the arguments say, and writes the results to `out`.
pub async fn run(matches: &ArgMatches, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::from_arg_matches(matches)?;
    if arguments.replay.is_some() && matches.get_one("engine") == Some(&Engine::Mpi) {
        return Err("`--replay` needs one process; every other engine gives the same battle".into());
    }
    let scenario = Scenario::load(&arguments.scenario)?;
    if arguments.replications.count().is_some() {
        arguments.replicate(&scenario, out)
    } else {
        arguments.fight_once(&scenario, out).await
    }
}

impl Arguments {
    fn replicate(&self, scenario: &Scenario, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
        self.replications.run(&self.flags, out, |sim| {
            let battle = scenario.build(sim, self.scale)?;
            self.lookahead.declare(sim);
            sim.run().until(self.flags.end().unwrap_or(scenario.end())).wait()?;
            Ok(battle.results(sim).figures())
        })
    }

    async fn fight_once(
        &self,
        scenario: &Scenario,
        out: &mut impl Write,
    ) -> Result<(), Box<dyn Error>> {
        let mut sim = Simulation::new(self.flags.config());
        let (battle, report) = self.fight(scenario, &mut sim).await?;
        if let Some(Report { committed, digest, .. }) = report {
            let (results, areas) = (battle.results(&sim), self.scale);
            writeln!(out, "{results}\nareas {areas}\nevents {committed}\ndigest {digest:016x}")?;
        }
        Ok(())
    }

    /// Builds and runs the battle, and writes its replay if one is wanted.
    async fn fight<'a>(
        &self,
        scenario: &'a Scenario,
        sim: &mut Simulation,
    ) -> Result<(Battle<'a>, Option<Report>), Box<dyn Error>> {
        let Some(path) = &self.replay else {
            let battle = scenario.build(sim, self.scale)?;
            self.lookahead.declare(sim);
            return Ok((battle, command::run(sim, &self.flags, scenario.end()).await?));
        };
        let file = OutputFile::check("--replay", path)?;
        let (battle, recorder) = scenario.build_recorded(sim, self.scale)?;
        self.lookahead.declare(sim);
        let run = command::run(sim, &self.flags, scenario.end()).err_into::<Box<dyn Error>>();
        let (report, replay) = try_join(run, recorder.record().err_into()).await?;
        file.write(replay.page(sim.now()))?;
        Ok((battle, report))
    }
}
