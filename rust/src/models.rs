//! What a store gives each model. Implement one of these traits inside [`adapter!`](crate::adapter!).
//!
//! The calls are those of `brownout_fuzz.h`. A function that is not written is not there for the fuzzer, so the bodies
//! here never run.
#![allow(unused_variables)]
use crate::Result;

macro_rules! optional {
    ($($(#[$doc:meta])* fn $name:ident($($parameters:tt)*) -> $reply:ty;)*) => {
        $($(#[$doc])* fn $name($($parameters)*) -> $reply { unimplemented!() })*
    };
}

/// `model = "kv"`. A full store returns `Error::NO_SPACE`, and a missing key is `Error::NOT_FOUND`.
pub trait Kv: Sized {
    /// Formats a blank device.
    fn mount() -> Result<Self>;
    optional! {
        fn put(&mut self, key: &str, value: &[u8]) -> Result;
        /// Returns the size of the value.
        fn get(&mut self, key: &str, value: &mut [u8]) -> Result<usize>;
        fn delete(&mut self, key: &str) -> Result;
        /// With the option `commit`.
        fn commit(&mut self) -> Result;
        /// With the option `list`.
        fn rewind(&mut self) -> Result;
        /// Returns the length of the key, or `Error::NOT_FOUND` at the end.
        fn next(&mut self, key: &mut [u8]) -> Result<usize>;
        /// With the option `integer_keys`, these four take the place of those above.
        fn put_id(&mut self, key: u32, value: &[u8]) -> Result;
        fn get_id(&mut self, key: u32, value: &mut [u8]) -> Result<usize>;
        fn delete_id(&mut self, key: u32) -> Result;
        fn next_id(&mut self) -> Result<u32>;
    }
}

/// `model = "log"`.
pub trait Log: Sized {
    fn mount() -> Result<Self>;
    fn append(&mut self, record: &[u8]) -> Result;
    fn rewind(&mut self) -> Result;
    /// Returns the size of the record, or `Error::NOT_FOUND` at the end.
    fn next(&mut self, record: &mut [u8]) -> Result<usize>;
    optional! {
        /// Without this, an append or a pop is durable when it returns.
        fn sync(&mut self) -> Result;
        /// A full log drops its oldest records, but keeps those of this many appends.
        fn kept() -> usize;
        fn pop(&mut self) -> Result;
        fn clear(&mut self) -> Result;
        fn set_time(&mut self, time: u32) -> Result;
        fn time(&mut self) -> Result<u32>;
        fn query(&mut self, from: u32, to: u32) -> Result;
    }
}

/// `model = "block"`. Each slice has `SECTOR_SIZE` bytes.
pub trait Block: Sized {
    fn mount() -> Result<Self>;
    fn read(&mut self, sector: u32, bytes: &mut [u8]) -> Result;
    fn write(&mut self, sector: u32, bytes: &[u8]) -> Result;
    optional! {
        /// Without this, a write or a trim is durable when it returns.
        fn sync(&mut self) -> Result;
        fn trim(&mut self, sector: u32) -> Result;
    }
}

/// `model = "update"`. Each boot starts with the default value.
pub trait Update: Default {
    /// The size of the largest firmware.
    fn capacity(&mut self) -> usize;
    /// The build tool. It returns the size of the image.
    fn pack(&mut self, firmware: &[u8], version: u32, image: &mut [u8]) -> Result<usize>;
    fn install(&mut self, image: &[u8]) -> Result;
    fn boot(&mut self) -> Result;
    /// Returns the size of the firmware that the bootloader chose.
    fn read(&mut self, firmware: &mut [u8]) -> Result<usize>;
    fn stage(&mut self, image: &[u8]) -> Result;
    optional! {
        fn request(&mut self, permanent: bool) -> Result;
        fn confirm(&mut self) -> Result;
    }
}

/// `model = "fs"`. Each boot starts with the default value. Handles are small numbers, which the fuzzer chooses.
pub trait Fs: Default {
    /// The promises of the module [`fs`], joined with `|`.
    fn promises(&mut self) -> u32;
    fn format(&mut self) -> Result;
    fn mount(&mut self) -> Result;
    fn unmount(&mut self) -> Result;
    fn open(&mut self, file: u32, path: &str, flags: u32) -> Result;
    fn close(&mut self, file: u32) -> Result;
    fn read(&mut self, file: u32, buffer: &mut [u8]) -> Result<usize>;
    fn write(&mut self, file: u32, data: &[u8]) -> Result<usize>;
    /// Returns the size, or [`fs::DIRECTORY`].
    fn stat(&mut self, path: &str) -> Result<usize>;
    fn remove(&mut self, path: &str) -> Result;
    fn opendir(&mut self, directory: u32, path: &str) -> Result;
    /// Returns the length of the next name, which has a slash after it for a directory, or `Error::NOT_FOUND`.
    fn readdir(&mut self, directory: u32, name: &mut [u8]) -> Result<usize>;
    fn closedir(&mut self, directory: u32) -> Result;
    optional! {
        fn name_max(&mut self) -> usize;
        fn open_max(&mut self) -> usize;
        /// Returns the new position. `whence` is 0, 1 or 2.
        fn seek(&mut self, file: u32, offset: i32, whence: u32) -> Result<usize>;
        fn tell(&mut self, file: u32) -> Result<usize>;
        fn size(&mut self, file: u32) -> Result<usize>;
        fn truncate(&mut self, file: u32, size: u32) -> Result;
        fn sync(&mut self, file: u32) -> Result;
        fn mkdir(&mut self, path: &str) -> Result;
        fn rename(&mut self, from: &str, to: &str) -> Result;
        fn rewinddir(&mut self, directory: u32) -> Result;
        fn telldir(&mut self, directory: u32) -> Result<u32>;
        fn seekdir(&mut self, directory: u32, position: u32) -> Result;
        fn setattr(&mut self, path: &str, kind: u32, value: &[u8]) -> Result;
        fn getattr(&mut self, path: &str, kind: u32, value: &mut [u8]) -> Result<usize>;
        fn removeattr(&mut self, path: &str, kind: u32) -> Result;
        fn gc(&mut self) -> Result;
        fn usage(&mut self) -> Result<usize>;
    }
}

/// The constants of [`Fs`]: its promises, then the flags of `open`.
pub mod fs {
    pub const ATOMIC_FILES: u32 = 1;
    pub const ATOMIC_RENAME: u32 = 2;
    pub const RENAME_REPLACES: u32 = 4;
    pub const SHARED_FILES: u32 = 8;
    pub const REMOVE_OPEN: u32 = 16;
    pub const LASTING_HANDLES: u32 = 32;
    pub const EXACT_ERRORS: u32 = 64;
    pub const DOT_PATHS: u32 = 128;
    pub const STABLE_LISTING: u32 = 256;

    pub const READ: u32 = 1;
    pub const WRITE: u32 = 2;
    pub const CREATE: u32 = 0x100;
    pub const EXCLUSIVE: u32 = 0x200;
    pub const TRUNCATE: u32 = 0x400;
    pub const APPEND: u32 = 0x800;

    /// Handles are below these.
    pub const FILES: usize = 8;
    pub const DIRECTORIES: usize = 4;
    /// What `stat` returns for a directory.
    pub const DIRECTORY: usize = 0x7fff_ffff;
}
