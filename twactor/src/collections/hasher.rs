//! The hasher of the stable collections. It wraps that of `foldhash`, to keep that crate out of the
//! public API.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::{FixedState, FoldHasher};

/// Builds hashers with a fixed seed.
#[derive(Clone, Debug, Default)]
pub struct StableHasher(FixedState);

/// The state of one hash while it is being computed.
pub struct Hashing(FoldHasher<'static>);

impl BuildHasher for StableHasher {
    type Hasher = Hashing;

    #[inline]
    fn build_hasher(&self) -> Hashing {
        Hashing(self.0.build_hasher())
    }
}

macro_rules! pass_on {
    ($($method:ident: $input:ty),*) => {
        $(#[inline]
        fn $method(&mut self, input: $input) {
            self.0.$method(input);
        })*
    };
}

impl Hasher for Hashing {
    pass_on!(write: &[u8], write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_usize: usize);

    #[inline]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}
