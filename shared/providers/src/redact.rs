//! Takes photos and identity numbers out of a body, and leaves every other byte as it was.
//!
//! This scans instead of parsing, because a body that is cut off or otherwise not JSON is stored too.

use std::ops::Range;

use crate::json::unquote;

const REMOVED: &str = "\"[removed]\"";
/// JSON inside a string inside JSON is followed this deep.
const LAYERS: u8 = 3;

/// Field names, in lower case and without punctuation, whose values are removed.
const NAMES: [&str; 14] = [
    "nin",
    "vnin",
    "bvn",
    "tin",
    "jtbtin",
    "ssn",
    "ein",
    "cac",
    "cpf",
    "cnpj",
    "curp",
    "passport",
    "signature",
    "face",
];
/// The same for any name that ends in one of these.
const ENDINGS: [&str; 26] = [
    "idnumber",
    "identificationnumber",
    "identitynumber",
    "documentnumber",
    "passportnumber",
    "licensenumber",
    "licencenumber",
    "registrationnumber",
    "rcnumber",
    "taxnumber",
    "ninnumber",
    "bvnnumber",
    "tinnumber",
    "socialsecuritynumber",
    "taxid",
    "nationalid",
    "idno",
    "ninno",
    "bvnno",
    "idcard",
    "bvn",
    "image",
    "photo",
    "selfie",
    "picture",
    "base64",
];
/// How pictures and scans begin, as data URLs and in base64: JPEG, PNG, GIF, WebP and PDF.
const PHOTOS: [&str; 8] =
    ["data:image", "data:application", "/9j/", "\\/9j\\/", "iVBORw0KGgo", "R0lGOD", "UklGR", "JVBERi0"];

/// What a provider's bodies need beyond the common names.
pub(crate) enum Privacy {
    /// Also remove these fields.
    Also(&'static [&'static str]),
    /// The body is a person's record, with fields that nobody has listed. Remove every value that
    /// could be an identity number or a photo, except in these fields.
    Except(&'static [&'static str]),
}

pub(crate) fn redact(text: &str, privacy: &Privacy) -> String {
    redact_layer(text, privacy, LAYERS).unwrap_or_else(|| text.to_owned())
}

/// `None` if there is nothing to remove.
fn redact_layer(text: &str, privacy: &Privacy, layers: u8) -> Option<String> {
    let mut edits: Vec<(Range<usize>, Option<String>)> = Vec::new();
    // The field whose value comes next.
    let mut name = String::new();
    let (mut tokens, mut depth) = (Tokens { text, at: 0 }, if layers == LAYERS { 0 } else { 2 });
    while let Some(span) = tokens.next() {
        let token = text.get(span.clone())?;
        if token.starts_with('"') && tokens.clone().next().is_some_and(|next| text.get(next) == Some(":")) {
            tokens.next();
            edits.extend((matches!(privacy, Privacy::Except(_)) && is_suspect(token)).then_some((span, None)));
            name.clear();
            name.extend(unquote(token).chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()));
            if is_private(&name, privacy) {
                let value = tokens
                    .value()
                    .filter(|value| !matches!(text.get(value.clone()), Some("null" | "true" | "false" | "\"\"")));
                edits.extend(value.map(|value| (value, None)));
                name.clear();
            }
            continue;
        }
        depth += i64::from(token == "{") - i64::from(token == "}");
        // A record's own `id` is at the top or under `data`. Any deeper one may be a person's.
        let is_kept = |kept: &[&str]| kept.contains(&name.as_str()) && (name != "id" || depth <= 2);
        if let Some(inner) = embedded_json(token, layers) {
            let redacted = redact_layer(&inner, privacy, layers - 1);
            edits.extend(redacted.map(|inner| (span, serde_json::to_string(&inner).ok())));
        } else if is_photo(token) || matches!(privacy, Privacy::Except(kept) if !is_kept(kept) && is_suspect(token)) {
            edits.push((span, None));
        }
        name.clear();
    }
    if edits.is_empty() {
        return None;
    }
    let (mut redacted, mut copied) = (String::new(), 0);
    for (span, replacement) in edits {
        redacted.extend([text.get(copied..span.start).unwrap_or_default(), replacement.as_deref().unwrap_or(REMOVED)]);
        copied = span.end;
    }
    Some(redacted + text.get(copied..).unwrap_or_default())
}

fn is_private(name: &str, privacy: &Privacy) -> bool {
    NAMES.contains(&name)
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
        || matches!(privacy, Privacy::Also(names) if names.contains(&name))
}

fn embedded_json(token: &str, layers: u8) -> Option<String> {
    (layers > 0 && (token.starts_with("\"{") || token.starts_with("\"["))).then(|| unquote(token).into_owned())
}

fn is_photo(token: &str) -> bool {
    let text = token.trim_start_matches('"');
    text.len() > 24 && PHOTOS.iter().any(|start| text.starts_with(start))
}

/// Eight digits in a row, or a word too long to be one.
fn is_suspect(token: &str) -> bool {
    token.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= 8)
        || token.split(' ').any(|word| word.len() > 1024)
}

/// Strings, single marks, and runs of anything else. A string that never closes runs to the end.
#[derive(Clone)]
struct Tokens<'a> {
    text: &'a str,
    at: usize,
}

impl Tokens<'_> {
    /// The next value, with all that is nested in it.
    fn value(&mut self) -> Option<Range<usize>> {
        let mut whole: Option<Range<usize>> = None;
        let mut depth = 0_i64;
        while let Some(span) = self.next() {
            match self.text.get(span.clone()) {
                Some("{" | "[") => depth += 1,
                Some("}" | "]") => depth -= 1,
                _ => {}
            }
            whole = Some(whole.map_or(span.start, |whole| whole.start)..span.end);
            if depth <= 0 {
                break;
            }
        }
        whole
    }
}

impl Iterator for Tokens<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        let is_mark = |byte: &u8| matches!(byte, b'{' | b'}' | b'[' | b']' | b':' | b',');
        let bytes = self.text.as_bytes();
        let start = self.at + bytes.get(self.at..)?.iter().position(|byte| !byte.is_ascii_whitespace())?;
        let (first, rest) = bytes.get(start..)?.split_first()?;
        let length = match first {
            b'"' => string_length(rest),
            mark if is_mark(mark) => 0,
            _ => rest
                .iter()
                .position(|byte| is_mark(byte) || *byte == b'"' || byte.is_ascii_whitespace())
                .unwrap_or(rest.len()),
        };
        self.at = start + 1 + length;
        Some(start..self.at)
    }
}

/// The bytes up to and with the closing quote.
fn string_length(rest: &[u8]) -> usize {
    let mut length = 0;
    while let Some(found) =
        rest.get(length..).and_then(|rest| rest.iter().position(|byte| matches!(byte, b'"' | b'\\')))
    {
        length += found + 1;
        if rest.get(length - 1) == Some(&b'"') {
            return length;
        }
        length += 1;
    }
    rest.len()
}
