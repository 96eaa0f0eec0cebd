//! The blocking traits of `embedded-storage`.
use crate::{Device, Error, Partition, Result};
use embedded_storage::nor_flash::{check_erase, check_read, check_write};
use embedded_storage::nor_flash::{ErrorType, MultiwriteNorFlash, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash};

/// A flash driver, as a HAL would have it. The traits need its sizes as constants, so give those of your chip.
///
/// It is a `MultiwriteNorFlash` on any device. A second write fails the test if the geometry does not allow one.
#[derive(Clone, Copy, Debug)]
pub struct Flash<const WRITE_SIZE: usize, const ERASE_SIZE: usize, const READ_SIZE: usize = 1> {
    device: Device,
    start: u64,
    size: usize,
    page_size: u64,
}

const NOT_ALIGNED: Error = Error::INVALID;
const OUT_OF_BOUNDS: Error = Error::TOO_LARGE;

impl NorFlashError for Error {
    fn kind(&self) -> NorFlashErrorKind {
        match *self {
            NOT_ALIGNED => NorFlashErrorKind::NotAligned,
            OUT_OF_BOUNDS => NorFlashErrorKind::OutOfBounds,
            _ => NorFlashErrorKind::Other,
        }
    }
}

impl From<NorFlashErrorKind> for Error {
    fn from(kind: NorFlashErrorKind) -> Error {
        match kind {
            NorFlashErrorKind::NotAligned => NOT_ALIGNED,
            NorFlashErrorKind::OutOfBounds => OUT_OF_BOUNDS,
            _ => Error::IO,
        }
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> Flash<WRITE, ERASE, READ> {
    /// The whole of a device.
    #[track_caller]
    pub fn new(device: Device) -> Self {
        Self::over(device, 0, device.info().size)
    }

    /// Offsets count from the start of the partition.
    #[track_caller]
    pub fn partition(name: &str) -> Self {
        match Partition::find(name) {
            Some(found) => Self::over(found.device, found.offset, found.size),
            None => panic!("the board has no partition {name}"),
        }
    }

    #[track_caller]
    fn over(device: Device, start: u64, size: u64) -> Self {
        let info = device.info();
        let sector_size = device.sector_at(start).map_or(info.erase_size, |sector| sector.size);
        let units = [("writes", WRITE, info.prog_size), ("erases", ERASE, sector_size), ("reads", READ, info.read_size)];
        for (verb, ours, unit) in units {
            assert!(ours % unit as usize == 0, "this Flash {verb} {ours} bytes and the device {unit}; name your chip with -G");
        }
        // The traits' offsets have 32 bits.
        Self { device, start, size: size.min(u32::MAX.into()) as usize / ERASE * ERASE, page_size: info.page_size.into() }
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> ErrorType for Flash<WRITE, ERASE, READ> {
    type Error = Error;
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> ReadNorFlash for Flash<WRITE, ERASE, READ> {
    const READ_SIZE: usize = READ;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result {
        check_read(self, offset, bytes.len())?;
        if bytes.is_empty() {
            return Ok(());
        }
        self.device.read(self.start + u64::from(offset), bytes)
    }

    fn capacity(&self) -> usize {
        self.size
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> NorFlash for Flash<WRITE, ERASE, READ> {
    const WRITE_SIZE: usize = WRITE;
    const ERASE_SIZE: usize = ERASE;

    fn erase(&mut self, from: u32, to: u32) -> Result {
        check_erase(self, from, to)?;
        for offset in (from..to).step_by(ERASE) {
            self.device.erase(self.start + u64::from(offset), ERASE)?;
        }
        self.device.sync()
    }

    /// A driver splits a write at the ends of the chip's pages.
    fn write(&mut self, offset: u32, mut bytes: &[u8]) -> Result {
        check_write(self, offset, bytes.len())?;
        let mut address = self.start + u64::from(offset);
        while !bytes.is_empty() {
            let room = address.checked_rem(self.page_size).map_or(usize::MAX, |used| (self.page_size - used) as usize);
            let (piece, rest) = bytes.split_at(room.min(bytes.len()));
            self.device.prog(address, piece)?;
            address += piece.len() as u64;
            bytes = rest;
        }
        self.device.sync()
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> MultiwriteNorFlash for Flash<WRITE, ERASE, READ> {}
