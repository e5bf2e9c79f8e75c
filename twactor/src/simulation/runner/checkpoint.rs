//! What a checkpoint holds, and how a simulation goes on from one.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::agreement::PackedModel;
use super::stop::Stop;
use super::{Runner, checkpoint_file};
use crate::engine::{Origin, Shipment};
use crate::error::{Error, ErrorKind, Result};
use crate::order::Time;
use crate::partition::Counters;
use crate::persist::{CodecError, from_bytes, leniently, omitting, to_bytes};
use crate::report::FigureLedger;
use crate::runtime::Salt;
use crate::simulation::control::Control;
use crate::simulation::output::remember;
use crate::simulation::warnings::StoredWarning;
use crate::stderr;

/// All that a checkpoint holds. This struct and every type in it are version 1 of the file format,
/// so their fields and the order of those must not change.
#[derive(Serialize, Deserialize)]
struct Content {
    seed: u64,
    model: Model,
    origin: Option<Origin>,
    now: Time,
    outside_call: (Time, u32),
    outside_sends: u64,
    stop: Stop,
    counters: Counters,
    peak_items: u64,
    /// Where each sink was.
    bookmarks: Vec<u64>,
    /// The objects and pending messages, as one cargo from each rank.
    packed_models: Vec<PackedModel>,
}

/// What follows the [`Content`] in the file, but only if it is not empty. So a model without
/// warnings and figures has a checkpoint that every release can read. Its form must not change
/// either. The count of dropped calls follows it in turn, and then the `reseeding`. Each is left out
/// if it and all that follows it are empty.
#[derive(Default, Serialize, Deserialize)]
struct Appendix {
    warnings: Vec<StoredWarning>,
    figures: FigureLedger,
    /// The latest seed and the salts, if the model has been reseeded.
    #[serde(skip)]
    reseeding: Option<(u64, Vec<Salt>)>,
}

impl Content {
    fn read(path: &Path) -> Result<(Self, Appendix)> {
        let what = format!("cannot resume from {}", path.display());
        let refusal = |why: CodecError| Error::new(ErrorKind::Checkpoint, format!("{what}: {why}"));
        let bytes = checkpoint_file::read(path).map_err(|error| Error::io(&what, error))?;
        let bytes = bytes.map_err(refusal)?;
        Self::decode(&bytes).ok_or_else(|| refusal(MALFORMED.into()))
    }

    fn decode(bytes: &[u8]) -> Option<(Self, Appendix)> {
        let (mut content, rest) = postcard::take_from_bytes::<Self>(bytes).ok()?;
        if rest.is_empty() {
            return Some((content, Appendix::default()));
        }
        let (mut appendix, mut rest) = postcard::take_from_bytes::<Appendix>(rest).ok()?;
        if !rest.is_empty() {
            (content.counters.dropped_calls, rest) = postcard::take_from_bytes(rest).ok()?;
        }
        if !rest.is_empty() {
            appendix.reseeding = Some(from_bytes(rest).ok()?);
        }
        Some((content, appendix))
    }
}

/// Where the sinks were at a checkpoint.
pub(super) fn bookmarks_in(path: &Path) -> Result<Vec<u64>> {
    Content::read(path).map(|(content, _)| content.bookmarks)
}

/// An outline of a model, by which a checkpoint tells whether the program has changed.
#[derive(Default, Serialize, Deserialize)]
struct Model {
    /// For each object or group, its name, its size and its type.
    objects: Vec<(String, u32, String)>,
    /// The handlers of each of those types.
    handlers: BTreeMap<String, Vec<String>>,
}

/// What a resume allows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Resuming {
    /// The simulation may have run a warm-up, which the checkpoint then replaces.
    pub is_warm_up: bool,
    /// The model may have gained handlers, and fields with defaults.
    pub is_lenient: bool,
}

impl Runner {
    fn model(&mut self) -> std::result::Result<Model, CodecError> {
        let (registry, mut model) = (self.registry().clone(), Model::default());
        for ((name, objects), vtable) in self.world.names.entries().zip(self.world.vtables()) {
            let (type_name, handlers) = registry.describe(vtable.state)?;
            model.objects.push((name.into(), objects.len() as u32, type_name.to_string()));
            let owned = || handlers.iter().map(ToString::to_string).collect();
            model.handlers.entry(type_name.to_string()).or_insert_with(owned);
        }
        Ok(model)
    }

    /// Hashes of the present states of the first `count` objects and of the pending calls, over all
    /// ranks. Before the first event, that is how the model begins.
    pub(super) fn origin_of(&mut self, count: u32) -> Result<Origin> {
        let registry = self.registry().clone();
        let own = self.storing(|runner| runner.world.origin(count, &registry));
        Ok(self.share("origin", own)?.into_iter().reduce(Origin::with).unwrap_or(own))
    }

    /// Remembers how the model began, if it has not run yet.
    pub(super) fn note_origin(&mut self) -> Result<()> {
        if self.origin.is_none() && self.totals.counters.events == 0 {
            self.origin = Some(self.origin_of(self.world.objects().end)?);
        }
        Ok(())
    }

    /// Writes a checkpoint, once real I/O has finished and the sinks are durable. All ranks call
    /// this, and the first writes the file.
    pub(super) fn save(&mut self, path: &Path, stop: Stop) -> Result<()> {
        let _span = tracing::debug_span!("checkpoint").entered();
        let own = self.finish_io(Control::is_abandoned).and_then(|()| {
            let bookmarks = self.output.bookmarks(self.rank() == 0)?.filter(|_| self.io.is_empty());
            let dropped =
                || Error::new(ErrorKind::Io, "the run was dropped before its checkpoint".into());
            Ok((bookmarks.ok_or_else(dropped)?, self.pack(true)?))
        });
        let (bookmarks, packed_model) = self.agree(own)?;
        let packed_models = self.collect("checkpoint", packed_model)?;
        let written = if self.rank() == 0 {
            self.write(path, stop, bookmarks, packed_models)
        } else {
            Ok(())
        };
        self.agree(written)
    }

    fn write(
        &mut self,
        path: &Path,
        stop: Stop,
        bookmarks: Vec<u64>,
        packed_models: Vec<PackedModel>,
    ) -> Result<()> {
        let content = Content {
            seed: self.first_seed,
            model: self.model().map_err(Error::setup)?,
            origin: self.origin,
            now: self.now,
            outside_call: self.outside_call,
            outside_sends: self.outside_sends,
            stop,
            counters: self.totals.counters,
            peak_items: self.totals.peak_items,
            bookmarks,
            packed_models,
        };
        let mut bytes = to_bytes(&content).map_err(Error::setup)?;
        let (warnings, figures) = (self.output.warnings.to_store(), self.output.figures.clone());
        let dropped_calls = content.counters.dropped_calls;
        let salts = &self.world.names.salts;
        let is_needed =
            [!(warnings.is_empty() && figures.is_empty()), dropped_calls > 0, !salts.is_empty()];
        let parts = [
            to_bytes(&Appendix { warnings, figures, reseeding: None }),
            to_bytes(&dropped_calls),
            to_bytes(&(self.config.seed, salts)),
        ];
        let wanted = is_needed.iter().rposition(|&is_needed| is_needed).map_or(0, |last| last + 1);
        for part in parts.into_iter().take(wanted) {
            bytes.extend(part.map_err(Error::setup)?);
        }
        checkpoint_file::write(path, &bytes)
    }

    /// Goes on from the checkpoint at `path`, and changes nothing unless it succeeds.
    pub(in crate::simulation) fn resume(
        &mut self,
        path: &Path,
        Resuming { is_warm_up, is_lenient }: Resuming,
    ) -> Result<()> {
        let what = format!("cannot resume from {}", path.display());
        let refusal = |why: CodecError| {
            let hint = match (why.starts_with(CHANGED), is_lenient) {
                (false, _) => "",
                (true, false) => {
                    ". If it has only gained handlers or fields, use `--resume-leniently` or `resume_leniently`"
                }
                (true, true) => {
                    ". Even a lenient resume allows only new handlers, and new fields with `#[serde(default)]`"
                }
            };
            Error::new(ErrorKind::Checkpoint, format!("{what}: {why}{hint}"))
        };
        let content = self.check_model().and_then(|()| {
            if !is_warm_up && (self.totals.counters.events > 0 || self.now > Time::ZERO) {
                return Err(Error::setup(format!(
                    "{what}: the simulation has run; resume a new one"
                )));
            }
            self.require_persistence(true)?;
            let (content, Appendix { warnings, figures, reseeding }) = Content::read(path)?;
            self.check_content(&content, is_lenient).map_err(refusal)?;
            let figures = self.output.figures.resumed(figures, content.now.get());
            Ok((content, Appendix { warnings, figures: figures.map_err(refusal)?, reseeding }))
        });
        let (mut content, appendix): (Content, _) = self.agree(content)?;
        self.settle()?;
        if let Some(how) = self.change_of_origin(content.origin.filter(|_| !is_lenient))? {
            return Err(refusal(changed(how)));
        }

        let (mut shipments, mut retired) = (Vec::new(), Vec::new());
        let mut read = || {
            content.packed_models.drain(..).try_for_each(|mut packed_model| {
                retired.append(&mut packed_model.retired);
                self.unpack(packed_model, |runner, shipment| {
                    shipments.push(runner.own_part(shipment, content.now)?);
                    Ok(())
                })
            })
        };
        let (read, gained) = if is_lenient { leniently(read) } else { (read(), Vec::new()) };
        self.agree(read.map_err(|why| refusal(changed(&why))))?;
        if let Some(then) = content.origin.filter(|_| is_lenient) {
            // A new field may also lie in a value that is gone by now, so a difference proves nothing.
            let doubt = omitting(&gained, || self.change_of_origin(Some(then)))?;
            if let Some(how) = doubt.filter(|_| self.rank() == 0) {
                stderr::warn(format_args!(
                    "the model may have changed in more than new fields since {} was written, as {how}. \
                     The states and calls in the file count.",
                    path.display()
                ));
            }
            // The next checkpoint is this program's own.
            content.origin = self.origin_to_compare(then.objects)?;
        }
        self.forget_warm_up();
        self.resumed_from = Some(path.into());
        retired.into_iter().for_each(|who| remember(&mut self.world.latest_retired, who));
        shipments.into_iter().for_each(|shipment| self.world.unload(shipment));
        let Content {
            origin,
            now,
            outside_call,
            outside_sends,
            counters,
            peak_items,
            bookmarks,
            ..
        } = content;
        (self.origin, self.now, self.outside_call, self.outside_sends) =
            (origin, now, outside_call, outside_sends);
        (self.totals.counters, self.stop) = (counters, content.stop);
        let (seed, salts) = appendix.reseeding.unwrap_or((content.seed, Vec::new()));
        salts.iter().for_each(|_| Salt::announce());
        (self.config.seed, Arc::make_mut(&mut self.world.names).salts) = (seed, salts);
        if self.past.is_some() {
            self.start_past();
        }
        self.output.sinks.resume_at(bookmarks);
        self.output.record_types.is_partial = true;
        if self.rank() == 0 {
            self.output.warnings.restore(appendix.warnings);
            self.output.figures = appendix.figures;
            self.world.carry_over(counters);
            self.peak_items = peak_items as usize;
        }
        Ok(())
    }

    /// How this model's beginning differs from the checkpoint's, if both are known and it does.
    fn change_of_origin(&mut self, then: Option<Origin>) -> Result<Option<&'static str>> {
        let Some(then) = then else { return Ok(None) };
        let Some(now) = self.origin_to_compare(then.objects)? else { return Ok(None) };
        if now.states != then.states {
            return Ok(Some(
                "its objects have other fields or start in other states (`#[serde(skip)]` exempts a field), or its constants differ",
            ));
        }
        // A program that resumes may leave out its first calls, or make later ones early.
        let has_other_calls = now.call_count == then.call_count && now.calls != then.calls;
        Ok(has_other_calls.then_some("its first calls have other times or arguments"))
    }

    /// Checks that a checkpoint is plausible, and is from this seed and this model.
    fn check_content(
        &mut self,
        content: &Content,
        is_lenient: bool,
    ) -> std::result::Result<(), CodecError> {
        let (ours, theirs, registry) = (self.model()?, &content.model, self.registry().clone());
        let Counters { events, rolled_back, rollbacks, cancelbacks, latest, .. } = content.counters;
        let counts = [
            events,
            rolled_back,
            rollbacks,
            cancelbacks,
            content.counters.dropped_calls,
            content.outside_sends,
            content.peak_items,
        ];
        if counts.iter().any(|&count| count >= 1 << 60)
            || latest.0 > content.now
            || latest.1 >= 1 << 31
        {
            return Err(MALFORMED.into());
        }
        if content.seed != self.first_seed {
            return Err(format!(
                "it was written with seed {0}; resume with `--seed {0}`",
                content.seed
            ));
        }
        if content.now < self.now || events < self.totals.counters.events {
            return Err(format!(
                "it is from time {}, and the program has already run further; resume with the program \
                 and arguments that wrote it",
                content.now.get()
            ));
        }
        for ((old, new), vtable) in
            theirs.objects.iter().zip(&ours.objects).zip(self.world.vtables())
        {
            if (&old.0, old.1) != (&new.0, new.1) || !registry.reads_as(&old.2, vtable.state) {
                let describe = |(name, count, type_name): &(String, u32, String)| {
                    format!("{count} `{type_name}` as {name:?}")
                };
                return Err(changed(&format!(
                    "it had {} where it now has {}",
                    describe(old),
                    describe(new)
                )));
            }
            let handlers = [theirs.handlers.get(&old.2), ours.handlers.get(&new.2)];
            // The ready-made objects may gain handlers in any release.
            if let [Some(before), Some(now)] = handlers
                && before != now
                && !(is_lenient && before.iter().all(|handler| now.contains(handler)))
                && !new.2.starts_with("twactor::")
            {
                return Err(changed(&format!(
                    "`{}` had the handlers {before:?}, and now has {now:?}",
                    new.2
                )));
            }
        }
        let [before, now] = [theirs, &ours].map(|model| model.objects.len());
        if before == now {
            Ok(())
        } else {
            Err(changed(&format!("it had {before} objects and groups, and now has {now}")))
        }
    }

    /// The part of `shipment` that belongs to this rank. It is an error if anything in the shipment
    /// does not fit the model, whichever rank it is for.
    fn own_part(
        &self,
        mut shipment: Shipment,
        now: Time,
    ) -> std::result::Result<Shipment, CodecError> {
        let is_sound =
            shipment.objects.iter().all(|(target, image)| self.world.fits(*target, image))
                && shipment
                    .messages
                    .iter()
                    .all(|message| message.at.time >= now && message.retraction().is_none());
        shipment.objects.retain(|(target, _)| self.world.holds(target.home));
        shipment.messages.retain(|message| self.world.holds(message.to.home));
        is_sound
            .then_some(shipment)
            .ok_or_else(|| "an object or a message does not fit its place".into())
    }
}

const CHANGED: &str = "the model has changed";
const MALFORMED: &str = "its content is malformed; use another copy of the file, or start afresh";

/// The reason for refusing a checkpoint whose model differs from this one.
fn changed(how: &str) -> CodecError {
    format!("{CHANGED}, as {how}. Resume with the program, files and arguments that wrote it")
}
