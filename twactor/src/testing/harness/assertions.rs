//! The harness's assertions, and the texts of their failures.

use super::Harness;
use super::sent::{asker_of, is_call};
use crate::order::{Position, Time};
use crate::runtime::State;
use crate::sample::{Comparison, Gaps, Part, Sample, Sampler};
use crate::store::Message;
use crate::{Addr, Call, Reply, SimObject};

/// Times that differ by no more than this share count as equal, since sums of delays are rounded.
const TOLERANCE: f64 = 1e-12;

/// A failure lists at most so many calls.
const SHOWN: usize = 20;

impl Harness {
    /// Asserts that `call` has been sent, to arrive at `time`. It need not have arrived yet, but one
    /// that was cancelled before that time does not count. Each call satisfies one assertion, in any
    /// order. A tick of a periodic timer is a call that is sent when the tick before it arrives.
    ///
    /// The receiver may be a stand-in or the object itself. Times may differ by rounding. Arguments
    /// are compared by `PartialEq`, `Debug` or `Serialize`, and without any of those the assertion
    /// fails. It gives the token with which to [answer](Self::answer) the call.
    #[track_caller]
    pub fn assert_sent<A>(&mut self, time: f64, call: Call<A>) -> Reply<A> {
        assert!(time >= 0.0, "no call can arrive at time {time}; give 0 or more");
        let at = Position::new(Time::new(time), 0, call.priority, Position::START.stamp);
        let (expected, sampler) = (Message::once(at, call.to, call.payload), self.sim.sampler());
        let sent = &mut self.sim.isolation().sent;
        let marker = expected.payload.handler().marker;
        let namesakes =
            sent.iter().enumerate().filter(|(_, own)| own.payload.handler().marker == marker);
        let judged = namesakes.map(|(index, own)| (index, differences(&expected, own, &sampler)));
        let heading = match judged.min_by_key(|(_, differences)| differences.len()) {
            Some((index, differences)) if differences.is_empty() => {
                return Reply::of(asker_of(&sent.remove(index)));
            }
            Some((index, differences)) => {
                let nearest = sent[index].clone();
                format!("   nearest: {}\n{}", self.describe(nearest), differences.concat())
            }
            None => String::new(),
        };
        let (expected, others) = (self.describe(expected), self.list_sent());
        panic!("a call was not sent\n  expected: {expected}\n{heading}{others}");
    }

    /// Asserts that [`assert_sent`](Self::assert_sent) and [`take_sent`](Self::take_sent) have taken
    /// every call to a stand-in.
    #[track_caller]
    pub fn assert_nothing_else_sent(&mut self) {
        assert!(self.untaken().is_empty(), "more was sent than expected\n{}", self.list_sent());
    }

    /// Asserts that handlers have written just this since the output was last looked at.
    #[track_caller]
    pub fn assert_output(&mut self, expected: &str) {
        let found = self.take_output();
        let lines = |text: &str| {
            text.split_inclusive('\n').map(|line| format!("{line:?}")).collect::<Vec<_>>()
        };
        let (ours, theirs) = (lines(expected), lines(&found));
        if let Some(index) =
            (0..ours.len().max(theirs.len())).find(|&i| ours.get(i) != theirs.get(i))
        {
            let [expected, line] =
                [&ours, &theirs].map(|all| all.get(index).map_or("nothing", |own| own));
            panic!(
                "the output differs in line {}\n  expected: {expected}\n     found: {line}\nthe whole output was:\n{found}",
                index + 1
            );
        }
    }

    /// Asserts that an object's state equals `expected`, field by field. A field is compared as an
    /// argument is, and one that is marked `unchecked` is left out.
    #[track_caller]
    pub fn assert_state<T: SimObject>(&mut self, addr: Addr<T>, expected: &T) {
        let sampler = self.sim.sampler();
        let samples = [expected.sample_state(&sampler), self.get(addr).sample_state(&sampler)];
        if let Some(difference) = in_values(Part::State(expected.type_name()), &samples, &sampler) {
            panic!("the state of {} is not as expected\n{difference}", self.sim.name(addr));
        }
    }

    fn untaken(&mut self) -> Vec<Message> {
        let isolation = self.sim.isolation();
        let is_wanted = |own: &&Message| is_call(own) && isolation.stand_ins.contains(&own.to.id);
        isolation.sent.iter().filter(is_wanted).cloned().collect()
    }

    fn list_sent(&mut self) -> String {
        let untaken = self.untaken();
        let more = match untaken.len() {
            0 => return "no call to a stand-in is left".into(),
            1..=SHOWN => String::new(),
            all => format!("\n  and {} more", all - SHOWN),
        };
        let lines =
            untaken.into_iter().take(SHOWN).map(|own| format!("\n  {}", self.describe(own)));
        format!("these calls to stand-ins are left:{}{more}", lines.collect::<String>())
    }
}

/// A line for each way in which two calls of one handler differ.
fn differences(expected: &Message, found: &Message, sampler: &Sampler) -> Vec<String> {
    let [ours, theirs] = [expected, found].map(|own| own.at.time.get());
    let is_on_time = ours == theirs || (ours - theirs).abs() <= TOLERANCE * ours.min(theirs);
    let outline = [
        (expected.to != found.to, "its receiver"),
        (!is_on_time, "its time"),
        (expected.at.priority() != found.at.priority(), "its priority"),
    ];
    let outline = outline.into_iter().filter(|(differs, _)| *differs);
    let samples = [expected, found].map(|own| sampler.call(&own.payload).1);
    let in_arguments = in_values(Part::Call(found.payload.handler().name), &samples, sampler);
    outline.map(|(_, what)| format!("  it differs in {what}\n")).chain(in_arguments).collect()
}

/// Lines that say where two values differ, or what of them cannot be compared.
fn in_values(whole: Part, [expected, found]: &[Sample; 2], sampler: &Sampler) -> Option<String> {
    let mut gaps = Gaps::default();
    if let Some(difference) =
        Comparison::within_run(sampler, &mut gaps).samples(whole, expected, found)
    {
        let values = difference
            .values
            .map(|[expected, found]| format!(": expected {expected}, found {found}"));
        return Some(format!(
            "  it differs in {}{}\n",
            difference.part,
            values.unwrap_or_default()
        ));
    }
    gaps.0.first().map(|(part, _)| {
        format!(
            "  {part} cannot be compared; derive `PartialEq` and `Debug` for its type. If that is a \
             parameter of a generic object, pass it to `harness.sim().register_value`\n"
        )
    })
}
