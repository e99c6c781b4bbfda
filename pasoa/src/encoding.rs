//! From a saved file's bytes to text, and back to exactly the same bytes.

use encoding_rs::{
    UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257,
};

/// The pages for Latin letters, which a few words can't tell apart.
const LATIN_PAGES: [&encoding_rs::Encoding; 4] =
    [WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257];
/// What a laboratory's file in such a page may hold, besides words.
const LATIN_SIGNS: &str = "°µ±²³×·§€\u{a0}";

#[derive(Clone, Copy)]
pub(crate) struct Encoding(&'static encoding_rs::Encoding);

/// Why bytes can't be read as text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unreadable {
    /// An office program's own format.
    Document,
    Utf32,
    Binary,
}

impl Encoding {
    /// A byte-order mark stays in the text, so that it is written back.
    pub(crate) fn decode(bytes: &[u8]) -> Result<(Self, String), Unreadable> {
        let zeros = |offset: usize| {
            bytes.iter().skip(offset).step_by(2).take(64).filter(|&&byte| byte == 0).count()
        };
        let wide = |offset: usize| 4 * zeros(offset) > bytes.len().min(128);
        let encoding = match bytes {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(Unreadable::Document);
            }
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                return Err(Unreadable::Utf32);
            }
            [0xFF, 0xFE, ..] => UTF_16LE,
            [0xFE, 0xFF, ..] => UTF_16BE,
            _ if wide(1) => UTF_16LE,
            _ if wide(0) => UTF_16BE,
            _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
            // Code pages agree on digits and separators, and this one maps every byte both ways.
            _ => WINDOWS_1252,
        };
        match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(text) if !text.contains('\0') => Ok((Self(encoding), text.into_owned())),
            _ => Err(Unreadable::Binary),
        }
    }

    /// Whether `addition` is sure to be saved as those very characters, in the file that holds `text`.
    pub(crate) fn can_add(self, text: &str, addition: &str) -> bool {
        if self.0 != WINDOWS_1252 || addition.is_ascii() {
            return true;
        }
        let (bytes, ..) = WINDOWS_1252.encode(addition);
        let agrees = |page: &&'static encoding_rs::Encoding| {
            page.decode_without_bom_handling(&bytes).0 == addition
        };
        LATIN_PAGES.iter().all(agrees) && looks_latin(text)
    }

    /// For what was decoded, with any addition that [`Self::can_add`] allows.
    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        if self.0 == UTF_16LE || self.0 == UTF_16BE {
            let order = if self.0 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return text.encode_utf16().flat_map(order).collect();
        }
        self.0.encode(text).0.into_owned()
    }
}

/// Read as page 1252, other scripts give words that are mostly accents, and the pages of DOS and the
/// old Mac give stray signs.
fn looks_latin(text: &str) -> bool {
    let is_accented = |c: char| ('À'..='ÿ').contains(&c);
    let mut words =
        text.split(|c: char| (c.is_ascii() && !c.is_ascii_alphabetic()) || LATIN_SIGNS.contains(c));
    words.all(|word| {
        let plain = word.chars().filter(char::is_ascii).count();
        let accented = word.chars().filter(|&c| is_accented(c)).count();
        plain + accented == word.chars().count() && accented <= plain
    })
}
