//! What the JIT needs of its process: pages, the symbols of loaded libraries, and the unwinder.

use std::ffi::{CString, c_int, c_void};
use std::io;
use std::ops::Range;
use std::sync::LazyLock;

/// The same on every x86-64.
pub(super) const PAGE: usize = 4096;

/// Zeroed pages that are at first writable, and are freed on drop.
#[derive(Debug)]
pub(super) struct Pages {
    mapped: Range<usize>,
    /// The part that has the size and the alignment that were asked for.
    aligned: Range<usize>,
}

impl Pages {
    pub fn new(size: usize, align: usize) -> io::Result<Pages> {
        let (length, protection) = (size + align, libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: a new anonymous mapping, at a place of the system's choice, disturbs nothing.
        let start = unsafe {
            libc::mmap(std::ptr::null_mut(), length, protection, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0)
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let (start, aligned) = (start as usize, (start as usize).next_multiple_of(align));
        Ok(Pages { mapped: start..start + length, aligned: aligned..aligned + size })
    }

    /// # Safety
    ///
    /// No page may have been protected, and no code may be using them.
    pub unsafe fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the range is mapped for as long as `self` lives, and the caller answers for the rest.
        unsafe { std::slice::from_raw_parts_mut(self.aligned.start as *mut u8, self.aligned.len()) }
    }

    pub fn protect(&mut self, range: Range<usize>, protection: c_int) -> io::Result<()> {
        assert!(range.end <= self.aligned.len());
        // SAFETY: the pages are ours, and no reference to them is alive.
        match unsafe { libc::mprotect((self.aligned.start + range.start) as *mut c_void, range.len(), protection) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made.
        unsafe { libc::munmap(self.mapped.start as *mut c_void, self.mapped.len()) };
    }
}

/// The address of a symbol of the process, or of the libraries that compiled C expects and a Rust program may lack.
pub(super) fn symbol(name: &str) -> Option<usize> {
    // SAFETY: the names end in a zero, and loading these two libraries has no other effect. They stay loaded.
    static LIBRARIES: LazyLock<[usize; 2]> = LazyLock::new(|| {
        [c"libm.so.6", c"libgcc_s.so.1"].map(|name| unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW) } as usize)
    });
    let name = CString::new(name).ok()?;
    // SAFETY: the name ends in a zero, and the handle is an open library, or null, which stands for the process.
    let find = |handle: usize| {
        Some(unsafe { libc::dlsym(handle as *mut c_void, name.as_ptr()) } as usize).filter(|&found| found != 0)
    };
    find(libc::RTLD_DEFAULT as usize).or_else(|| LIBRARIES.iter().copied().find_map(find))
}

/// Gives an `.eh_frame` section to the unwinder of GCC's support library, or takes it back.
///
/// # Safety
///
/// `function` is `__register_frame` or `__deregister_frame`, and the table is as that one needs it.
pub(super) unsafe fn tell_unwinder(function: &str, table: usize) {
    if let Some(address) = symbol(function) {
        // SAFETY: both functions take one pointer.
        unsafe { std::mem::transmute::<usize, unsafe extern "C" fn(usize)>(address)(table) };
    }
}
