//! The devices of the board, as in `brownout_board.h`.
use crate::{Error, Result};
use core::mem::MaybeUninit;

/// A chip. Addresses count from its start. A call that breaks a rule of the flash fails the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Device(i32);

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct DeviceInfo {
    name: [u8; 32],
    pub size: u64,
    /// Where the device can be read through a pointer, or -1.
    pub base_address: i64,
    pub read_size: u32,
    pub prog_size: u32,
    /// The size of the largest sector.
    pub erase_size: u32,
    pub sector_count: u32,
    /// A prog may not cross a multiple of this, unless it is 0.
    pub page_size: u32,
    pub spare_size: u32,
    /// What an erased byte holds, or -1 if an erase changes nothing.
    pub erase_value: i32,
    /// Not 0 if a prog replaces bytes with no erase before it.
    pub overwrites: u32,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Sector {
    pub offset: u64,
    pub size: u32,
    pub block: u32,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Partition {
    name: [u8; 32],
    pub offset: u64,
    pub size: u64,
    pub device: Device,
    /// Not 0 if it must not be written.
    pub read_only: u32,
    pub first_block: u32,
    pub sector_count: u32,
}

extern "C" {
    fn emubd_get_device(device: Device, info: *mut DeviceInfo) -> i32;
    fn emubd_find_sector(device: Device, address: u64, sector: *mut Sector) -> i32;
    fn emubd_get_partition(index: i32, partition: *mut Partition) -> i32;
    fn emubd_device_read(device: Device, address: u64, bytes: *mut u8, size: usize) -> i32;
    fn emubd_device_prog(device: Device, address: u64, bytes: *const u8, size: usize) -> i32;
    fn emubd_device_erase(device: Device, address: u64, size: usize) -> i32;
    fn emubd_device_sync(device: Device) -> i32;
}

fn status(code: i32) -> Result {
    match code {
        0 => Ok(()),
        _ => Err(Error(code)),
    }
}

/// `fill` must write the whole answer if it returns 0.
unsafe fn ask<T>(fill: impl FnOnce(*mut T) -> i32) -> Option<T> {
    let mut answer = MaybeUninit::zeroed();
    (fill(answer.as_mut_ptr()) == 0).then(|| answer.assume_init())
}

fn is_named(padded: &[u8], name: &str) -> bool {
    padded.split(|&byte| byte == 0).next() == Some(name.as_bytes())
}

impl Device {
    /// The one that the geometry describes.
    pub const MAIN: Device = Device(0);

    /// The device of `[devices.NAME]`.
    pub fn find(name: &str) -> Option<Device> {
        let mut all = (0..).map_while(|index| unsafe { ask(|info| emubd_get_device(Device(index), info)) });
        all.position(|info| is_named(&info.name, name)).map(|index| Device(index as i32))
    }

    pub fn info(self) -> DeviceInfo {
        // The fuzzer tries other sizes of device only for a store that reads this define.
        crate::define("ERASE_COUNT");
        unsafe { ask(|info| emubd_get_device(self, info)) }.expect("the device exists")
    }

    pub fn sector_at(self, address: u64) -> Option<Sector> {
        unsafe { ask(|sector| emubd_find_sector(self, address, sector)) }
    }

    pub fn read(self, address: u64, bytes: &mut [u8]) -> Result {
        status(unsafe { emubd_device_read(self, address, bytes.as_mut_ptr(), bytes.len()) })
    }

    pub fn prog(self, address: u64, bytes: &[u8]) -> Result {
        status(unsafe { emubd_device_prog(self, address, bytes.as_ptr(), bytes.len()) })
    }

    /// The range must be whole sectors.
    pub fn erase(self, address: u64, size: usize) -> Result {
        status(unsafe { emubd_device_erase(self, address, size) })
    }

    pub fn sync(self) -> Result {
        status(unsafe { emubd_device_sync(self) })
    }
}

impl Partition {
    pub fn find(name: &str) -> Option<Partition> {
        let mut all = (0..).map_while(|index| unsafe { ask(|partition| emubd_get_partition(index, partition)) });
        all.find(|partition| is_named(&partition.name, name))
    }
}
