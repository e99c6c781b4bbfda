//! From a saved file's bytes to text, and back to exactly the same bytes.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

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

    pub(crate) fn encode(self, text: &str) -> Result<Vec<u8>, &'static str> {
        if self.0 == UTF_16LE || self.0 == UTF_16BE {
            let order = if self.0 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(text.encode_utf16().flat_map(order).collect());
        }
        let (bytes, _, lossy) = self.0.encode(text);
        if lossy {
            Err("its code page can't hold this text; save it as UTF-8")
        } else {
            Ok(bytes.into_owned())
        }
    }
}
