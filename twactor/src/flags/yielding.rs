//! The flags that give way to a model's own.
//!
//! A program may have a `--log` of its own beside the standard flags, and clap refuses two of one
//! name. So these are added only when all of the program's are known, and only if their names are free.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::standard::{ALL_FLAGS, EVENT_FILES};

const LOG: &str = "twactor-log";
const INSPECT: &str = "twactor-inspect";
const LENIENT: &str = "twactor-resume-leniently";

#[derive(Clone, Debug, Default)]
pub(super) struct Yielding {
    pub log: Option<PathBuf>,
    pub inspect: bool,
    pub lenient: bool,
}

fn add_if_free(command: Command) -> Command {
    let switch = |id| Arg::new(id).action(ArgAction::SetTrue);
    // Each comes with its help, and the flag before which the help lists it.
    let flags = [
        (
            switch(LENIENT).long("resume-leniently").requires("resume"),
            "Let the model have gained handlers, or fields with defaults, since that checkpoint",
            "report",
        ),
        (
            Arg::new(LOG)
                .long("log")
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .group(EVENT_FILES),
            "Write the committed events to this file, as lines of text",
            "trace",
        ),
        (
            switch(INSPECT).long("inspect"),
            "Step through the run, forward and back, in a web browser",
            "stats",
        ),
    ];
    flags.into_iter().fold(command, |command, (flag, help, neighbour)| {
        let has_name = |own: &Arg| {
            let mut names =
                own.get_long().into_iter().chain(own.get_all_aliases().unwrap_or_default());
            names.any(|name| Some(name) == flag.get_long())
        };
        if command.get_arguments().any(has_name) {
            return command;
        }
        let neighbour = command.get_arguments().find(|own| own.get_id() == neighbour);
        let order = neighbour.map_or(0, Arg::get_display_order);
        command
            .arg(flag.group(ALL_FLAGS).help(help).help_heading("Simulation").display_order(order))
    })
}

impl Yielding {
    /// A command has room for one deferred step. If the program has taken that, which only its `Debug`
    /// text tells, these flags give way altogether.
    pub fn offer(command: Command) -> Command {
        let text = format!("{command:?}");
        let is_taken =
            text.rsplit_once("deferred: ").is_some_and(|(_, rest)| rest.starts_with("Some"));
        if is_taken { command } else { command.defer(add_if_free) }
    }

    pub fn update(&mut self, matches: &ArgMatches) {
        let is_set = |id| matches!(matches.try_get_one(id), Ok(Some(true)));
        self.log = matches.try_get_one(LOG).ok().flatten().cloned().or(self.log.take());
        self.inspect |= is_set(INSPECT);
        self.lenient |= is_set(LENIENT);
    }
}
