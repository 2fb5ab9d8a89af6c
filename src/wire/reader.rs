//! Bounds-checked reading of big-endian fields.

use std::net::Ipv4Addr;

/// Why some bytes are no OSPFv2 packet, or no LSA body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum DecodeError {
    #[error("it ends inside {0}")]
    Truncated(&'static str),
    #[error("it is OSPF version {0}, not 2")]
    Version(u8),
    #[error("its packet type is {0}, not 1 to 5")]
    PacketType(u8),
    #[error("its length field says {stated} bytes, and {present} are there")]
    Length { stated: u16, present: usize },
    #[error("an LSA's length field says {0} bytes, less than its header")]
    LsaLength(u16),
    #[error("{0} bytes follow the last link of a router-LSA")]
    Trailing(usize),
}

pub(super) struct Reader<'a> {
    rest: &'a [u8],
    /// What is being read, for the error.
    pub part: &'static str,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], part: &'static str) -> Self {
        Self { rest: bytes, part }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8], DecodeError> {
        self.rest.split_off(..count).ok_or(DecodeError::Truncated(self.part))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (head, rest) =
            self.rest.split_first_chunk().ok_or(DecodeError::Truncated(self.part))?;
        self.rest = rest;
        Ok(*head)
    }

    pub fn u8(&mut self) -> Result<u8, DecodeError> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn u16(&mut self) -> Result<u16, DecodeError> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, DecodeError> {
        self.array().map(u32::from_be_bytes)
    }

    pub fn address(&mut self) -> Result<Ipv4Addr, DecodeError> {
        self.u32().map(Ipv4Addr::from)
    }

    /// Reads items of `size` bytes until none are left.
    pub fn list<T>(
        &mut self,
        size: usize,
        mut item: impl FnMut(&mut Self) -> Result<T, DecodeError>,
    ) -> Result<Vec<T>, DecodeError> {
        let mut items = Vec::with_capacity(self.rest.len() / size);
        while !self.rest.is_empty() {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
