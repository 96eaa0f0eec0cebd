//! Brownout's interface for Rust. It wraps the calls of `brownout.h`, which Brownout supplies when it links a suite.
//!
//! A power cut ends the boot inside a call of the device. Nothing is dropped, and the next boot has fresh RAM.
#![no_std]

#[doc(hidden)]
pub mod adapter;
mod device;
#[cfg(feature = "embedded-storage")]
mod flash;
#[cfg(feature = "embedded-storage-async")]
mod flash_async;
mod models;
#[cfg(feature = "panic-handler")]
mod panic;
mod runtime;

pub use device::{Device, DeviceInfo, Partition, Sector};
#[cfg(feature = "embedded-storage")]
pub use flash::Flash;
pub use models::{fs, Block, Fs, Kv, Log, Update};
pub use runtime::{block_on, define, ledger, reboot, Console, Heap};

/// A negative number, as in `brownout_fuzz.h`. A report shows any other than these as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(pub i32);

impl Error {
    pub const NOT_FOUND: Error = Error(-2);
    pub const IO: Error = Error(-5);
    pub const BAD_HANDLE: Error = Error(-9);
    pub const NO_MEMORY: Error = Error(-12);
    pub const BUSY: Error = Error(-16);
    pub const EXISTS: Error = Error(-17);
    pub const NOT_A_DIRECTORY: Error = Error(-20);
    pub const IS_A_DIRECTORY: Error = Error(-21);
    pub const INVALID: Error = Error(-22);
    pub const TOO_LARGE: Error = Error(-27);
    pub const NO_SPACE: Error = Error(-28);
    pub const NAME_TOO_LONG: Error = Error(-36);
    pub const NOT_EMPTY: Error = Error(-39);
    pub const CORRUPT: Error = Error(-84);
}

pub type Result<T = (), E = Error> = core::result::Result<T, E>;
