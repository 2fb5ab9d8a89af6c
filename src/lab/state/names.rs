//! Users' names as file names.

/// Peers' socket paths, which have 107 bytes in all, hold both folders.
const LAB_FOLDER: usize = 40;
const NODE_FOLDER: usize = 20;
const NAMESPACE_PART: usize = 120;

pub fn folder(lab: &str) -> String {
    escape(lab, LAB_FOLDER)
}

pub fn folder_of_node(node: &str) -> String {
    escape(node, NODE_FOLDER)
}

/// The names that a node's namespace may have, best first. Lab `a-b` with node `c` wants the same
/// name as lab `a` with node `b-c`, and the later one gets `a-b-c~2`.
pub fn namespaces(lab: &str, node: &str) -> impl Iterator<Item = String> + use<> {
    let plain = format!("{}-{}", escape(lab, NAMESPACE_PART), escape(node, NAMESPACE_PART));
    (1..).map(move |n| if n == 1 { plain.clone() } else { format!("{plain}~{n}") })
}

/// A plain name stays as it is. Any other keeps what is plain, and ends in a hash of the whole.
fn escape(name: &str, limit: usize) -> String {
    let is_plain = |(place, letter): (usize, char)| {
        letter.is_alphanumeric() || letter == '_' || (place > 0 && matches!(letter, '-' | '.'))
    };
    if (1..=limit).contains(&name.len()) && name.char_indices().all(is_plain) {
        return name.to_owned();
    }
    let suffix = format!("+{:012x}", fnv(name) >> 16);
    let letters = name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' });
    let stem: String = letters.collect();
    format!("{}{suffix}", &stem[..stem.floor_char_boundary(limit - suffix.len())])
}

/// FNV-1a, spelt out because later releases must find the same folders.
fn fnv(text: &str) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    // The last bytes reach the high bits only after some more rounds.
    text.bytes().chain([0; 4]).fold(0xcbf2_9ce4_8422_2325, step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn plain_names_are_kept() {
        for name in ["r1", "New_York", "core-1.a", "Zürich"] {
            assert_eq!(folder(name), name);
        }
    }

    #[test]
    fn odd_names_become_distinct_single_components() {
        let long = ["é".repeat(100) + "a", "é".repeat(100) + "b"];
        let odd = ["", ".", "..", "../x", "a/b", "a b", "a_b", "-rf", "$(id)", &long[0], &long[1]];
        let escaped: BTreeSet<_> = odd.iter().map(|name| folder_of_node(name)).collect();
        assert_eq!(escaped.len(), odd.len());
        for name in escaped {
            assert!((1..=NODE_FOLDER).contains(&name.len()), "{name}");
            assert!(!name.contains(['/', ' ', '$', '.', '-']), "{name}");
        }
    }
}
