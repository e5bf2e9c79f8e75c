//! Hints to the processor and the operating system. None changes what a program computes.

/// Starts to fetch the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// The same, and takes the line from the caches of other cores.
#[inline(always)]
pub(crate) fn prefetch_for_writing<T>(_address: *const T) {
    // The intrinsic gives this instruction only to builds for a particular processor.
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch never faults, and a processor without this one ignores it.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _address.addr(), options(nomem, nostack, preserves_flags));
    }
}

/// Starts to fetch a value of this size, or the first few lines of a large one.
#[inline]
pub(crate) fn prefetch_all(address: *const u8, bytes: usize) {
    (0..=bytes.min(320) / 64).for_each(|line| prefetch(address.wrapping_add(64 * line)));
}

/// Makes room for `more` items in a vector that is read at random. A large one gets huge pages.
/// Without them, each read would miss in the address translation (TLB) as well as in the cache.
#[inline]
pub(crate) fn reserve_large<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        let mut larger = Vec::with_capacity((items.len() + more).max(2 * items.len()).max(4));
        ask_for_huge_pages(larger.spare_capacity_mut());
        larger.append(items);
        *items = larger;
    }
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (memory.as_mut_ptr().cast::<u8>(), size_of_val(memory));
    if bytes >= 2 * HUGE_PAGE {
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies in `memory`, and this advice leaves its content alone.
        _ = unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}
