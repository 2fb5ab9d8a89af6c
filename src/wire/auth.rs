//! Signing packets and checking their signatures, appendix D and RFC 5709.

use super::{Algorithm, Auth, Decoded, Secret, checksum};
use hmac::digest::block_api::EagerHash;
use hmac::{Hmac, KeyInit, Mac};
use md5::{Digest, Md5};
use std::fmt;

/// The authentication fields of a received header.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum AuthField {
    None,
    Simple([u8; 8]),
    Cryptographic { key_id: u8, digest_len: u8, sequence: u32 },
    Unknown(u16),
}

impl AuthField {
    pub(super) fn read(kind: u16, data: [u8; 8]) -> Self {
        let [_, _, key_id, digest_len, sequence @ ..] = data;
        match kind {
            0 => Self::None,
            1 => Self::Simple(data),
            2 => Self::Cryptographic { key_id, digest_len, sequence: u32::from_be_bytes(sequence) },
            other => Self::Unknown(other),
        }
    }

    /// The scheme in a word. A digest's length is all that tells one algorithm from another.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Simple(_) => "simple",
            Self::Cryptographic { digest_len: 16, .. } => "md5",
            Self::Cryptographic { digest_len: 20, .. } => "hmac-sha1",
            Self::Cryptographic { digest_len: 32, .. } => "hmac-sha256",
            Self::Cryptographic { digest_len: 48, .. } => "hmac-sha384",
            Self::Cryptographic { digest_len: 64, .. } => "hmac-sha512",
            Self::Cryptographic { .. } | Self::Unknown(_) => "unknown",
        }
    }
}

/// Written by hand to keep a simple password out of logs.
impl fmt::Debug for AuthField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum AuthError {
    #[error("its authentication is {theirs}, and this interface's is {ours}")]
    Scheme { ours: &'static str, theirs: &'static str },
    #[error("its password is not this interface's")]
    Password,
    #[error("its key ID is {theirs}, and this interface's is {ours}")]
    KeyId { ours: u8, theirs: u8 },
    #[error("its digest was not made with this interface's key")]
    Digest,
}

impl Auth {
    /// The bytes that follow a packet.
    pub fn trailer_len(&self) -> usize {
        match self {
            Self::Cryptographic { algorithm, .. } => algorithm.digest_len(),
            Self::None | Self::Simple(_) => 0,
        }
    }

    /// Checks `decoded`, which came from `payload`. Replays are the caller's to notice.
    pub fn check(&self, decoded: &Decoded, payload: &[u8]) -> Result<(), AuthError> {
        let (ours, theirs) = (self.field(0), decoded.auth);
        if ours.name() != theirs.name() {
            return Err(AuthError::Scheme { ours: ours.name(), theirs: theirs.name() });
        }
        match (self, theirs) {
            (Self::Simple(_), _) if ours != theirs => Err(AuthError::Password),
            (
                Self::Cryptographic { algorithm, key_id: ours, key },
                AuthField::Cryptographic { key_id: theirs, .. },
            ) => {
                if *ours != theirs {
                    return Err(AuthError::KeyId { ours: *ours, theirs });
                }
                let (packet, trailer) =
                    payload.split_at_checked(decoded.length).ok_or(AuthError::Digest)?;
                let wanted = algorithm.digest(key, packet);
                let given = trailer.get(..wanted.len()).ok_or(AuthError::Digest)?;
                // Every byte is looked at, so that the time taken tells nothing.
                match wanted.iter().zip(given).fold(0, |differ, (a, b)| differ | (a ^ b)) {
                    0 => Ok(()),
                    _ => Err(AuthError::Digest),
                }
            }
            _ => Ok(()),
        }
    }

    /// Fills in the checksum and authentication fields of a whole packet, §D.4.
    pub(super) fn seal(&self, packet: &mut Vec<u8>, sequence: u32) {
        match self {
            Self::None => {}
            Self::Simple(password) => {
                packet[15] = 1;
                packet[16..24].copy_from_slice(&padded::<8>(password));
            }
            Self::Cryptographic { algorithm, key_id, key } => {
                packet[15] = 2;
                packet[18..20].copy_from_slice(&[*key_id, algorithm.digest_len() as u8]);
                packet[20..24].copy_from_slice(&sequence.to_be_bytes());
                let digest = algorithm.digest(key, packet);
                return packet.extend(digest);
            }
        }
        let checksum = checksum::of_packet(packet);
        packet[12..14].copy_from_slice(&checksum);
    }

    fn field(&self, sequence: u32) -> AuthField {
        match self {
            Self::None => AuthField::None,
            Self::Simple(password) => AuthField::Simple(padded(password)),
            Self::Cryptographic { algorithm, key_id, .. } => {
                let digest_len = algorithm.digest_len() as u8;
                AuthField::Cryptographic { key_id: *key_id, digest_len, sequence }
            }
        }
    }
}

impl Algorithm {
    pub fn digest_len(self) -> usize {
        match self {
            Self::Md5 => 16,
            Self::HmacSha1 => 20,
            Self::HmacSha256 => 32,
            Self::HmacSha384 => 48,
            Self::HmacSha512 => 64,
        }
    }

    fn digest(self, key: &Secret, packet: &[u8]) -> Vec<u8> {
        match self {
            Self::Md5 => {
                Md5::new().chain_update(packet).chain_update(padded::<16>(key)).finalize().to_vec()
            }
            Self::HmacSha1 => hmac::<sha1::Sha1>(key, packet),
            Self::HmacSha256 => hmac::<sha2::Sha256>(key, packet),
            Self::HmacSha384 => hmac::<sha2::Sha384>(key, packet),
            Self::HmacSha512 => hmac::<sha2::Sha512>(key, packet),
        }
    }
}

/// RFC 5709 §3.3. Unlike plain HMAC, it hashes a key that is longer than the digest.
fn hmac<D: EagerHash>(key: &Secret, packet: &[u8]) -> Vec<u8> {
    const APAD: [u8; 4] = [0x87, 0x8f, 0xe1, 0xf3];
    let (key, length) = (key.expose().as_bytes(), <D as Digest>::output_size());
    let key = if key.len() > length { D::digest(key).to_vec() } else { key.to_vec() };
    let mut mac = Hmac::<D>::new_from_slice(&key).expect("HMAC takes a key of any length");
    mac.update(packet);
    mac.update(&APAD.repeat(length / APAD.len()));
    mac.finalize().into_bytes().to_vec()
}

fn padded<const N: usize>(key: &Secret) -> [u8; N] {
    let bytes = key.expose().as_bytes();
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}
