//! The packet checksum, §D.4.1, and the LSA checksum, §12.1.7.

use internet_checksum::Checksum;

/// Where the checksum stands in an LSA once its age is cut off.
const FLETCHER_OFFSET: usize = 14;

/// The IP checksum of a packet of at least 24 bytes, less its authentication field. It is zero
/// when the packet's own checksum field is right.
pub(super) fn of_packet(packet: &[u8]) -> [u8; 2] {
    let mut sum = Checksum::new();
    sum.add_bytes(&packet[..16]);
    sum.add_bytes(&packet[24..]);
    sum.checksum()
}

/// The two running sums of RFC 905 annex B. 64 bits hold them for any LSA's length.
fn fletcher_sums(ageless: &[u8]) -> (i64, i64) {
    let (first, second) = ageless.iter().fold((0, 0), |(first, second): (i64, i64), &byte| {
        let first = first + i64::from(byte);
        (first, second + first)
    });
    (first % 255, second % 255)
}

pub(super) fn lsa_is_intact(lsa: &[u8]) -> bool {
    fletcher_sums(&lsa[2..]) == (0, 0)
}

/// The checksum of an LSA whose checksum field is zero.
pub(super) fn of_lsa(lsa: &[u8]) -> [u8; 2] {
    let ageless = &lsa[2..];
    let (first, second) = fletcher_sums(ageless);
    let following = (ageless.len() - FLETCHER_OFFSET - 1) as i64;
    let high = following * first - second;
    // Zero means "no checksum", so its other spelling, 255, is used.
    [high, -first - high].map(|byte| match byte.rem_euclid(255) {
        0 => 255,
        other => other as u8,
    })
}
