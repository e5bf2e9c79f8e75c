//! Compares two samples, and notes what could not be compared.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashSet;

use super::imprint::Imprint;
use super::sampler::Sampler;
use super::text::Likeness;
use super::{Backed, Cloned, Form, Part, Sample, text};

/// The values that could not be compared, with the names of their types where those are known.
#[derive(Default)]
pub(crate) struct Gaps(pub BTreeSet<(Part, Option<&'static str>)>);

/// Where two samples differ.
pub(crate) struct Difference {
    pub part: Part,
    /// The two values, if they can be shown.
    pub values: Option<[String; 2]>,
}

/// The longest value that is shown within a sentence.
const LONGEST: usize = 60;

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.part)?;
        let mut short = self.values.iter().filter(|[a, b]| a.len().max(b.len()) <= LONGEST);
        short.try_for_each(|[first, second]| write!(f, " ({first}, then {second})"))
    }
}

/// Finds the first difference between two samples, and adds what it cannot compare to its [`Gaps`].
pub(crate) struct Comparison<'a> {
    sampler: &'a Sampler,
    gaps: &'a mut Gaps,
    /// The samples are from two simulations, in which equal values lie at different memory
    /// addresses.
    is_across_runs: bool,
    /// Pairs of `Arc`s, by address, whose data has already been found to be the same.
    same_shared: HashSet<[usize; 2]>,
}

impl<'a> Comparison<'a> {
    pub fn within_run(sampler: &'a Sampler, gaps: &'a mut Gaps) -> Self {
        Self { sampler, gaps, is_across_runs: false, same_shared: HashSet::default() }
    }

    pub fn across_runs(sampler: &'a Sampler, gaps: &'a mut Gaps) -> Self {
        Self { is_across_runs: true, ..Self::within_run(sampler, gaps) }
    }

    /// The first difference between two lists of parts. If the lists do not have the same labels,
    /// the difference is reported in `whole`.
    pub fn parts(
        &mut self,
        whole: Part,
        first: &[(Part, Sample)],
        second: &[(Part, Sample)],
    ) -> Option<Difference> {
        if !first.iter().map(|(part, _)| part).eq(second.iter().map(|(part, _)| part)) {
            return Some(Difference { part: whole, values: None });
        }
        first.iter().zip(second).find_map(|((part, a), (_, b))| {
            self.samples(if *part == Part::Item { whole } else { *part }, a, b)
        })
    }

    /// The first difference between two samples of `part`.
    pub fn samples(&mut self, part: Part, first: &Sample, second: &Sample) -> Option<Difference> {
        let (likeness, type_name) = match (&first.0, &second.0) {
            (Form::Empty, Form::Empty) | (Form::Unchecked, Form::Unchecked) => return None,
            (Form::Parts(a), Form::Parts(b)) => return self.parts(part, a, b),
            (Form::Backed(a), Form::Backed(b)) => return self.backed(part, a, b),
            // Only one has blind parts. The other may lack those parts, as an empty collection
            // does.
            (Form::Backed(a), _) => return self.samples(part, &a.parts, second),
            (_, Form::Backed(b)) => return self.samples(part, first, &b.parts),
            (Form::Imprint(a, name), Form::Imprint(b, _)) => (by_imprint(a, b), *name),
            (Form::Value(a), Form::Value(b)) => match self.values(a, b) {
                Likeness::Different => return Some(Difference { part, values: shown([a, b]) }),
                likeness => (likeness, Some((a.means.type_name)())),
            },
            (Form::Blind(name), _) | (_, Form::Blind(name)) => (Likeness::Unknown, *name),
            _ => (Likeness::Different, None),
        };
        if likeness == Likeness::Unknown {
            self.gaps.0.insert((part, type_name));
        }
        (likeness == Likeness::Different).then_some(Difference { part, values: None })
    }

    /// Compares the parts and the wholes. A difference in the parts is preferred, as it says more.
    fn backed(&mut self, part: Part, first: &Backed, second: &Backed) -> Option<Difference> {
        let apart = |a, b| {
            let mut gaps = Gaps::default();
            let comparison = Comparison::within_run(self.sampler, &mut gaps);
            let found = Comparison { is_across_runs: self.is_across_runs, ..comparison }
                .samples(part, a, b);
            (found, gaps.0)
        };
        let (in_parts, gaps) = apart(&first.parts, &second.parts);
        let (in_whole, gaps_of_whole) = apart(&first.whole, &second.whole);
        // If only the wholes differ and just one part is blind, the difference must lie there.
        let suspect = gaps.first().filter(|_| gaps.len() == 1).map(|&(part, _)| part);
        if !(first.is_covered && gaps_of_whole.is_empty()) {
            self.gaps.0.extend(gaps);
        }
        in_parts.or(in_whole.map(|found| Difference { part: suspect.unwrap_or(part), ..found }))
    }

    fn values(&mut self, first: &Cloned, second: &Cloned) -> Likeness {
        if (*first.value).type_id() != (*second.value).type_id() {
            return Likeness::Different;
        }
        let addresses = first.address.zip(second.address).map(<[usize; 2]>::from);
        if addresses.is_some_and(|[a, b]| a == b || self.same_shared.contains(&[a, b])) {
            return Likeness::Same;
        }
        let likeness = self.by_best_means(first, second);
        self.same_shared.extend(addresses.filter(|_| likeness == Likeness::Same));
        likeness
    }

    /// Tries equality, `Debug` and `Serialize`, until one of them can tell.
    fn by_best_means(&self, first: &Cloned, second: &Cloned) -> Likeness {
        let (means, a, b) = (first.means, &*first.value, &*second.value);
        let texts = || means.text.map(|text| [a, b].map(|value| format!("{:?}", text(value))));
        match means.equal {
            Some(equal) if equal(a, b) => return Likeness::Same,
            // Two values that each hold a NaN equal nothing, not even themselves.
            Some(equal) if equal(a, a) || equal(b, b) => {
                // A type may compare by address, which differs between runs. Then only its `Debug`
                // text can tell.
                let is_in_doubt = self.is_across_runs
                    && texts().is_some_and(|[a, b]| text::match_but_for_addresses(&a, &b));
                return if is_in_doubt { Likeness::Unknown } else { Likeness::Different };
            }
            _ => {}
        }
        let by_serde = || {
            let imprint = |value| self.sampler.serialising(|| means.imprint?(value).ok());
            Some(by_imprint(&imprint(a)?, &imprint(b)?))
        };
        let by_text = texts().map(|[a, b]| text::compare(&a, &b));
        let by_text = by_text.filter(|&likeness| likeness != Likeness::Unknown);
        by_text.or_else(by_serde).unwrap_or(Likeness::Unknown)
    }
}

fn by_imprint(first: &Imprint, second: &Imprint) -> Likeness {
    if first.bytes == second.bytes {
        Likeness::Same
    } else if first.fingerprint == second.fingerprint {
        // Only an order differs, and serde writes a set as it writes a list.
        Likeness::Unknown
    } else {
        Likeness::Different
    }
}

/// The `Debug` texts of two values, if they differ.
fn shown(values: [&Cloned; 2]) -> Option<[String; 2]> {
    let [a, b] = values.map(|kept| kept.means.text.map(|text| format!("{:?}", text(&*kept.value))));
    Some([a?, b?]).filter(|[a, b]| a != b)
}
