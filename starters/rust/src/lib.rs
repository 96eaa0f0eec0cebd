//! A table of settings, as a stand-in for your own store.
//!
//! Each change writes the whole table to the block that is not in use. It needs progs of at most 512 bytes.
#![no_std]
use brownout::{Device, Error, Result};

/// A checksum and a generation, then one entry for each key: its size plus one, and its value.
const HEADER_BYTES: usize = 8;
const ENTRY_BYTES: usize = 33;

struct Table([u8; 512]);

impl Table {
    fn checksum(&self) -> [u8; 4] {
        let mix = |sum: u32, byte: &u8| (sum ^ u32::from(*byte)).wrapping_mul(16777619).rotate_left(13);
        self.0[4..].iter().fold(2166136261, mix).to_le_bytes()
    }

    fn generation(&self) -> u32 {
        u32::from_le_bytes([self.0[4], self.0[5], self.0[6], self.0[7]])
    }

    fn entry(&mut self, key: u32) -> &mut [u8] {
        &mut self.0[HEADER_BYTES + key as usize * ENTRY_BYTES..][..ENTRY_BYTES]
    }

    /// A block that a cut has left torn or unreadable gives an empty table.
    fn load(block: u32) -> Table {
        let mut table = Table([0; 512]);
        let read = Device::MAIN.read((block * Device::MAIN.info().erase_size).into(), &mut table.0);
        if read.is_err() || table.0[..4] != table.checksum() {
            table.0.fill(0);
        }
        table
    }

    fn save(&mut self) -> Result {
        let generation = self.generation() + 1;
        self.0[4..8].copy_from_slice(&generation.to_le_bytes());
        let checksum = self.checksum();
        self.0[..4].copy_from_slice(&checksum);
        // To see a bug being caught, always write to block 0.
        let block = generation % 2;
        let block_size = Device::MAIN.info().erase_size;
        let address = (block * block_size).into();
        Device::MAIN.erase(address, block_size as usize)?;
        Device::MAIN.prog(address, &self.0)?;
        Device::MAIN.sync()
    }
}

brownout::adapter! {
    impl Kv for Table {
        fn mount() -> Result<Self> {
            Ok(core::cmp::max_by_key(Table::load(0), Table::load(1), Table::generation))
        }

        fn put_id(&mut self, key: u32, value: &[u8]) -> Result {
            let entry = self.entry(key);
            entry.get_mut(1..1 + value.len()).ok_or(Error::NO_SPACE)?.copy_from_slice(value);
            entry[0] = value.len() as u8 + 1;
            self.save()
        }

        fn get_id(&mut self, key: u32, value: &mut [u8]) -> Result<usize> {
            let entry = self.entry(key);
            let size = usize::from(entry[0]).checked_sub(1).ok_or(Error::NOT_FOUND)?;
            value[..size].copy_from_slice(&entry[1..1 + size]);
            Ok(size)
        }

        fn delete_id(&mut self, key: u32) -> Result {
            match core::mem::take(&mut self.entry(key)[0]) {
                0 => Err(Error::NOT_FOUND),
                _ => self.save(),
            }
        }
    }
}
