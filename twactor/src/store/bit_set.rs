//! The two methods that every set of flags in one byte has.

macro_rules! bit_set {
    ($name:ident) => {
        impl $name {
            #[inline(always)]
            pub fn contains(self, flag: Self) -> bool {
                self.0 & flag.0 != 0
            }

            #[inline(always)]
            pub fn set(&mut self, flag: Self, is_on: bool) {
                self.0 = if is_on { self.0 | flag.0 } else { self.0 & !flag.0 };
            }
        }
    };
}

pub(crate) use bit_set;
