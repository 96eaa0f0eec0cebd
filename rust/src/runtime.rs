//! What surrounds the device: the ledger, defines, reboots, output, a heap and an executor.
use core::alloc::{GlobalAlloc, Layout};
use core::cell::Cell;
use core::future::Future;
use core::pin::Pin;
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use core::{fmt, ptr};

const LEDGER_WORDS: usize = 1024;

extern "C" {
    fn emubd_ledger() -> *const [Cell<u32>; LEDGER_WORDS];
    fn emubd_reboot() -> !;
    fn brownout_find_define(name: *const u8, size: usize, value: *mut i64) -> i32;
    fn putchar(byte: i32) -> i32;
    fn aligned_alloc(alignment: usize, size: usize) -> *mut u8;
    fn free(block: *mut u8);
}

/// These words are zero at first, and outlive every cut. In a fuzz case they belong to the model.
pub fn ledger() -> &'static [Cell<u32>; LEDGER_WORDS] {
    unsafe { &*emubd_ledger() }
}

/// Ends this boot with no damage, and starts the case again with fresh RAM.
pub fn reboot() -> ! {
    unsafe { emubd_reboot() }
}

/// The value of a define of the suite, the geometry or the model.
#[track_caller]
pub fn define(name: &str) -> i64 {
    let mut value = 0;
    let status = unsafe { brownout_find_define(name.as_ptr(), name.len(), &mut value) };
    assert!(status == 0, "the suite has no define {name}");
    value
}

/// The test's output, for `write!`.
pub struct Console;

impl fmt::Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            unsafe { putchar(byte.into()) };
        }
        Ok(())
    }
}

#[macro_export]
macro_rules! println {
    ($($words:tt)*) => {{
        let _ = ::core::fmt::Write::write_fmt(&mut $crate::Console, format_args!("{}\n", format_args!($($words)*)));
    }};
}

/// The C library's heap, for a `#[global_allocator]`. `--check-memory` watches its blocks.
pub struct Heap;

unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        aligned_alloc(layout.align(), layout.pad_to_align().size())
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        free(block)
    }
}

/// Polls a future until it is ready. One that never is counts as a hang.
pub fn block_on<F: Future>(mut future: F) -> F::Output {
    static NO_WAKING: RawWakerVTable = RawWakerVTable::new(|data| RawWaker::new(data, &NO_WAKING), |_| (), |_| (), |_| ());
    let waker = unsafe { Waker::from_raw(RawWaker::new(ptr::null(), &NO_WAKING)) };
    // The new variable hides the old one, so the future cannot move again.
    let mut future = unsafe { Pin::new_unchecked(&mut future) };
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
    }
}
