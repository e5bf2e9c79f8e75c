//! Streams of random numbers that belong to a purpose, and not to an object.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Simulation;
use crate::order::Stream;
use crate::order::distributions::methods::samplers;
use crate::runtime::Salt;

/// Random numbers that follow from the seed and a name alone, from
/// [`Simulation::random_stream`]. It has the methods of [`cx.rng()`](crate::ObjectRng).
///
/// Give each source of chance a stream, and two designs of a model see the same arrivals and the
/// same customers, whatever else they draw. That is known as *common random numbers*, and makes a
/// comparison much sharper.
///
/// A stream is plain data: keep it in a field, or pass it as a `mut` argument. A clone repeats the
/// draws of the original, so to hand out streams that differ, [`split`](Self::split) it.
///
/// ```
/// use twactor::RandomStream;
/// use twactor::prelude::*;
///
/// #[twactor::process]
/// async fn patient(cx: &Context<Process>, mut luck: RandomStream) {
///     cx.sleep(luck.log_normal(45.0, 10.0)).await;
/// }
///
/// #[twactor::process]
/// async fn door(cx: &Context<Process>, mut arrivals: RandomStream) {
///     for number in 0..100 {
///         cx.sleep(arrivals.exponential(6.0)).await;
///         cx.start(patient(arrivals.split(number)));
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new().seed(7));
/// sim.start(door(sim.random_stream("arrivals")));
/// sim.run().wait()?;
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct RandomStream {
    /// What the generator was seeded from. Splits follow from it, so that draws do not change them.
    key: u64,
    generator: Stream,
}

impl Simulation {
    /// The stream of random numbers with this name, at its start. It follows from the seed and the
    /// name alone, so a second call gives the same draws again.
    pub fn random_stream(&self, name: impl AsRef<str>) -> RandomStream {
        RandomStream::of_key(Stream::key_of_text(self.seed(), name.as_ref()))
    }
}

impl RandomStream {
    fn of_key(key: u64) -> Self {
        Self { key, generator: Stream::of_key(key) }
    }

    /// An independent stream for `key`, which is an integer or a text, such as a customer's number.
    /// It takes no draw, and is the same whatever has been drawn. It can be split in turn.
    #[must_use]
    pub fn split(&self, key: impl StreamKey) -> Self {
        Self::of_key(key.under(self.key))
    }

    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        Salt::apply(self.generator.next_u64())
    }
}

samplers!([] RandomStream);

impl fmt::Debug for RandomStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The next word tells apart two copies that have drawn to different places.
        let (key, next) = (self.key, self.clone().next_word());
        write!(f, "RandomStream {{ key: {key:#018x}, next: {next:#018x} }}")
    }
}

/// What a [`RandomStream`] can be split by: an integer or a text. Equal integers give the same
/// stream, whatever their types.
pub trait StreamKey: sealed::Key {}

impl<T: sealed::Key> StreamKey for T {}

mod sealed {
    use super::Stream;

    pub trait Key {
        /// The key of the stream that this splits off the one with the key `parent`.
        fn under(&self, parent: u64) -> u64;
    }

    macro_rules! integers {
        ($($integer:ty)*) => {$(
            impl Key for $integer {
                fn under(&self, parent: u64) -> u64 {
                    Stream::key_of_number(parent, *self as u64)
                }
            }
        )*};
    }

    integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

    impl Key for str {
        fn under(&self, parent: u64) -> u64 {
            Stream::key_of_text(parent, self)
        }
    }

    impl Key for String {
        fn under(&self, parent: u64) -> u64 {
            self.as_str().under(parent)
        }
    }

    impl<T: Key + ?Sized> Key for &T {
        fn under(&self, parent: u64) -> u64 {
            T::under(self, parent)
        }
    }
}
