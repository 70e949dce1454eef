//! Fewer page faults, which take a fifth of a short run on a virtual machine.

/// Asks for huge pages behind `items`, which should not have been touched yet.
#[allow(unsafe_code, unused_variables)]
pub fn prefer_huge_pages<T>(items: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = items.as_mut_ptr().cast::<u8>();
        let lead = start.addr().wrapping_neg() % HUGE_PAGE;
        let length = size_of_val(items).saturating_sub(lead) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range lies within `items`, and this advice changes no contents.
            unsafe { libc::madvise(start.wrapping_add(lead).cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn huge_pages_leave_the_contents_as_they_are() {
        for length in [0, 1, 3 << 19] {
            let mut items: Vec<u32> = (0..length).collect();
            prefer_huge_pages(&mut items);
            assert!(items.into_iter().eq(0..length));
        }
    }
}
