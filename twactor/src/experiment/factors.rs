//! Factors: named parameters, of which an experiment tries every combination.

use std::fmt::Display;

use super::{MAX_RUNS, comparison};
use crate::{Error, Result};

/// The named parameters of [`Experiment::factorial`](crate::Experiment::factorial).
///
/// A *factor* is a pair of a name and its values, such as `("beds", 10..=12)`. The values may be of
/// any type that has `Clone` and `Display`. This trait is implemented for one factor, and for
/// tuples of two to eight.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a factor or a tuple of factors",
    note = "write `((\"doctors\", [2, 3]), (\"beds\", 10..=12))`, with values that have `Clone` and `Display`"
)]
pub trait Factors {
    /// One value of each factor, as a tuple. For a single factor it is the value itself.
    type Case: Sync;

    #[doc(hidden)]
    fn design(self) -> Result<Design<Self::Case>>;
}

/// The cases of an experiment.
pub struct Design<Case> {
    pub(super) factors: Vec<String>,
    pub(super) labels: Vec<Label>,
    pub(super) cases: Vec<Case>,
}

/// What the results call a case.
pub(super) struct Label {
    pub name: String,
    /// The value of each factor.
    pub levels: Vec<String>,
}

impl<Case> Design<Case> {
    /// Cases that have names and no factors.
    pub(super) fn of_cases(cases: Vec<Case>) -> Self
    where
        Case: Display,
    {
        let label = |case: &Case| Label { name: case.to_string(), levels: Vec::new() };
        Self { factors: Vec::new(), labels: cases.iter().map(label).collect(), cases }
    }

    /// Every combination, with the last factor varying fastest. `case` makes one from the index of
    /// each factor's value.
    fn of_factors(
        factors: &[(&str, Vec<String>)],
        case: impl Fn(&[usize]) -> Case,
    ) -> Result<Self> {
        let (mut labels, mut cases) = (Vec::new(), Vec::new());
        let mut indices = vec![0; factors.len()];
        for mut rest in 0..count_combinations(factors)? {
            for (index, (_, levels)) in indices.iter_mut().zip(factors).rev() {
                (*index, rest) = (rest % levels.len(), rest / levels.len());
            }
            let chosen = factors.iter().zip(&indices).map(|((name, all), &at)| (name, &all[at]));
            let parts = chosen.clone().map(|(name, level)| format!("{name}={level}"));
            let levels = chosen.map(|(_, level)| level.clone()).collect();
            labels.push(Label { name: Vec::from_iter(parts).join(", "), levels });
            cases.push(case(&indices));
        }
        Ok(Self {
            factors: factors.iter().map(|(name, _)| (*name).into()).collect(),
            labels,
            cases,
        })
    }
}

/// Checks the factors, and gives the number of cases.
fn count_combinations(factors: &[(&str, Vec<String>)]) -> Result<usize> {
    let count = factors.iter().map(|(_, levels)| levels.len()).fold(1, usize::saturating_mul);
    if count > MAX_RUNS {
        return Err(Error::setup(format!(
            "the factors have over {MAX_RUNS} combinations, which is the limit of an experiment's \
             runs; give them fewer values"
        )));
    }
    for (index, (name, levels)) in factors.iter().enumerate() {
        let mut seen = std::collections::HashSet::new();
        let fault = if factors[..index].iter().any(|(other, _)| other == name) {
            "is given twice; give each factor its own name".into()
        } else if name.is_empty() || *name == "case" || comparison::COLUMNS.contains(name) {
            "would not have a column of its own in the results; give it another name".into()
        } else if levels.is_empty() {
            "has no values; give it at least one".into()
        } else if let Some(twice) = levels.iter().find(|level| !seen.insert(*level)) {
            format!("has the value `{twice}` twice; give values whose texts differ")
        } else {
            continue;
        };
        return Err(Error::setup(format!("the factor `{name}` {fault}")));
    }
    Ok(count)
}

/// A factor's values, cut off just past the limit, since a range may have no end.
fn values_of<I: IntoIterator>(values: I) -> Vec<I::Item> {
    values.into_iter().take(MAX_RUNS + 1).collect()
}

fn texts(values: &[impl Display]) -> Vec<String> {
    values.iter().map(ToString::to_string).collect()
}

impl<A: IntoIterator<Item: Clone + Display + Sync>> Factors for (&str, A) {
    type Case = A::Item;

    fn design(self) -> Result<Design<Self::Case>> {
        let values = values_of(self.1);
        Design::of_factors(&[(self.0, texts(&values))], |at| values[at[0]].clone())
    }
}

macro_rules! tuple_of_factors {
    ($($values:ident $index:tt),*) => {
        impl<$($values: IntoIterator<Item: Clone + Display + Sync>),*> Factors
            for ($((&str, $values),)*)
        {
            type Case = ($($values::Item,)*);

            fn design(self) -> Result<Design<Self::Case>> {
                let values = ($(values_of(self.$index.1),)*);
                let factors = [$((self.$index.0, texts(&values.$index))),*];
                Design::of_factors(&factors, |at| ($(values.$index[at[$index]].clone(),)*))
            }
        }
    };
}

tuple_of_factors!(A 0, B 1);
tuple_of_factors!(A 0, B 1, C 2);
tuple_of_factors!(A 0, B 1, C 2, D 3);
tuple_of_factors!(A 0, B 1, C 2, D 3, E 4);
tuple_of_factors!(A 0, B 1, C 2, D 3, E 4, F 5);
tuple_of_factors!(A 0, B 1, C 2, D 3, E 4, F 5, G 6);
tuple_of_factors!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7);
