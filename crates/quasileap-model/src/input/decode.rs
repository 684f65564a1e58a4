//! Turns bytes into text with `\n` line ends.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Never fails: names and numbers are ASCII, so a wrong guess between code pages can only garble a
/// comment or display name, or cause a syntax error.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => {
            utf32(bytes, u32::from_le_bytes)
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => {
            utf32(bytes, u32::from_be_bytes)
        }
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE.decode(bytes).0,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE.decode(bytes).0,
        // Editors save as UTF-8 and leave the declaration as it was, so the bytes come first.
        _ if let Ok(text) = str::from_utf8(bytes) => text.into(),
        _ => declared(bytes).unwrap_or(WINDOWS_1252).decode(bytes).0,
    };
    // Old tools end a file with Ctrl-Z, and careless ones mark it twice.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if trimmed.len() == text.len() && !text.contains('\r') {
        return text;
    }
    trimmed.replace("\r\n", "\n").replace('\r', "\n").into()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Cow<'static, str> {
    let character =
        |bytes: &[u8; 4]| char::from_u32(unit(*bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

/// The legacy encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = start.trim_start().strip_prefix("<?xml")?.split('>').next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|it| it.is_ascii_compatible() && *it != UTF_8)
}
