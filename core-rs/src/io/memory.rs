//! Memory for the columns that a reader fills.

/// An empty vector with room for `capacity` values, or `None` if there is no such memory.
///
/// Touching fresh memory a small page at a time can cost a reader more than its decoding does. Linux
/// gives huge pages to neighbouring allocations that ask, so reserve all of a call's columns before filling any.
pub fn reserved<T>(capacity: usize) -> Option<Vec<T>> {
    let mut values = Vec::<T>::new();
    values.try_reserve_exact(capacity).ok()?;
    #[cfg(target_os = "linux")]
    {
        use std::ffi::{c_int, c_void};
        unsafe extern "C" {
            fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
        }
        const MADV_HUGEPAGE: c_int = 14;
        const PAGE: usize = 4096;
        let (start, bytes) = (values.as_mut_ptr().cast::<c_void>(), capacity * size_of::<T>());
        if bytes >= 16 * PAGE {
            // SAFETY: this advice changes neither the content of any page nor access to it, and may simply fail.
            unsafe { madvise(start.map_addr(|at| at - at % PAGE), bytes + start.addr() % PAGE, MADV_HUGEPAGE) };
        }
    }
    Some(values)
}
