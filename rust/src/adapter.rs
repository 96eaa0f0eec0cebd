//! Makes the C functions of `brownout_fuzz.h` from the functions of an adapter.
//!
//! The fuzzer learns what a store can do from which functions exist. A trait cannot tell that, so a macro reads the `impl`.
use crate::{Error, Result};

/// Gives a store to the fuzzer. It takes one `impl` of `Kv`, `Log`, `Block`, `Update` or `Fs`, which holds only functions.
/// Write the types of their parameters as the trait does.
#[macro_export]
macro_rules! adapter {
    (impl $model:ident for $store:ty {
        $($(#[$attribute:meta])* fn $name:ident($($parameters:tt)*) -> $reply:ty $body:block)*
    }) => {
        impl $crate::$model for $store {
            $($(#[$attribute])* fn $name($($parameters)*) -> $reply $body)*
        }
        const _: () = {
            type BrownoutStore = $store;
            unsafe fn store() -> &'static mut Option<BrownoutStore> {
                static mut STORE: Option<BrownoutStore> = None;
                &mut *::core::ptr::addr_of_mut!(STORE)
            }
            $($crate::export!($model $name: $($parameters)*);)*
        };
    };
}

/// Makes one C function. `@parameters` moves through the Rust parameters, and gathers those of C and what to pass for them.
#[doc(hidden)]
#[macro_export]
macro_rules! export {
    (Kv next_id: $($any:tt)*) => {
        $crate::export!(@define Kv next_id [key: *mut u32,]
            $crate::Kv::next_id($crate::export!(@store Kv)).map(|found| key.write_unaligned(found)));
    };
    (Block read: $($any:tt)*) => {
        $crate::export!(@define Block read [sector: u32, bytes: *mut u8,] $crate::Block::read($crate::export!(@store Block),
            sector, ::core::slice::from_raw_parts_mut(bytes, $crate::define("SECTOR_SIZE") as usize)));
    };
    (Block write: $($any:tt)*) => {
        $crate::export!(@define Block write [sector: u32, bytes: *const u8,] $crate::Block::write($crate::export!(@store Block),
            sector, ::core::slice::from_raw_parts(bytes, $crate::define("SECTOR_SIZE") as usize)));
    };
    ($model:ident mount:) => {
        $crate::export!(@define $model mount [] {
            *store() = None;
            <BrownoutStore as $crate::$model>::mount().map(|mounted| *store() = Some(mounted))
        });
    };
    ($model:ident $name:ident: &mut $this:ident $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [] [$crate::export!(@store $model),] $($rest)*);
    };
    ($model:ident $name:ident:) => { $crate::export!(@parameters $model $name [] []); };

    (@parameters $model:ident $name:ident [$($c:tt)*] [$($passed:tt)*] : &str $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [$($c)* text: *const u8,] [$($passed)* $crate::adapter::text(text),] $($rest)*);
    };
    (@parameters $model:ident $name:ident [$($c:tt)*] [$($passed:tt)*] : &[u8] $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [$($c)* bytes: *const u8, size: usize,]
            [$($passed)* ::core::slice::from_raw_parts(bytes, size),] $($rest)*);
    };
    (@parameters $model:ident $name:ident [$($c:tt)*] [$($passed:tt)*] : &mut [u8] $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [$($c)* bytes: *mut u8, size: usize,]
            [$($passed)* ::core::slice::from_raw_parts_mut(bytes, size),] $($rest)*);
    };
    (@parameters $model:ident $name:ident [$($c:tt)*] [$($passed:tt)*] : bool $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [$($c)* flag: i32,] [$($passed)* flag != 0,] $($rest)*);
    };
    (@parameters $model:ident $name:ident [$($c:tt)*] [$($passed:tt)*] : $type:ident $($rest:tt)*) => {
        $crate::export!(@parameters $model $name [$($c)* number: $type,] [$($passed)* number,] $($rest)*);
    };
    (@parameters $model:ident $name:ident $c:tt $passed:tt $skipped:tt $($rest:tt)*) => {
        $crate::export!(@parameters $model $name $c $passed $($rest)*);
    };
    (@parameters $model:ident $name:ident $c:tt [$($passed:tt)*]) => {
        $crate::export!(@define $model $name $c <BrownoutStore as $crate::$model>::$name($($passed)*));
    };

    (@define $model:ident $name:ident [$($c:tt)*] $call:expr) => {
        const _: () = {
            #[export_name = concat!("fuzz_", $crate::export!(@name $model), "_", stringify!($name))]
            unsafe extern "C" fn exported($($c)*) -> i32 {
                $crate::adapter::Reply::code($call)
            }
        };
    };

    (@store Update) => { store().get_or_insert_with(Default::default) };
    (@store Fs) => { store().get_or_insert_with(Default::default) };
    (@store $model:ident) => { store().as_mut().expect("the store is mounted") };

    (@name Kv) => { "kv" };
    (@name Log) => { "log" };
    (@name Block) => { "block" };
    (@name Update) => { "update" };
    (@name Fs) => { "fs" };
}

/// What a function of an adapter may return.
pub trait Reply {
    fn code(self) -> i32;
}

impl Reply for () {
    fn code(self) -> i32 {
        0
    }
}

impl Reply for u32 {
    fn code(self) -> i32 {
        (self as usize).code()
    }
}

impl Reply for usize {
    fn code(self) -> i32 {
        self.try_into().expect("an adapter returns no number above i32::MAX")
    }
}

impl<T: Reply> Reply for Result<T> {
    fn code(self) -> i32 {
        match self {
            Ok(value) => value.code(),
            Err(Error(code)) => {
                // C would take any other for success.
                assert!(code < 0, "an adapter's Error holds a negative number, and not {code}");
                code
            }
        }
    }
}

/// # Safety
/// `start` must point at a C string that lasts for the call.
pub unsafe fn text<'a>(start: *const u8) -> &'a str {
    let length = (0..).take_while(|&index| *start.add(index) != 0).count();
    core::str::from_utf8(core::slice::from_raw_parts(start, length)).expect("the fuzzer's strings are UTF-8")
}
