//! Takes photos and identity numbers out of a body, and leaves every other byte as it was.
//!
//! This scans instead of parsing, because a body that is cut off or otherwise not JSON is stored too.

use std::ops::Range;

use crate::{
    copies::Removed,
    json::unquote,
    tokens::{Tokens, spliced},
};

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

/// `read` says what a body means, which taking out a copy must not change.
pub(crate) fn redact<R: PartialEq>(text: &str, privacy: &Privacy, read: impl Fn(&str) -> R) -> String {
    let mut removed = Removed::default();
    let text = redact_layer(text, privacy, LAYERS, &mut removed).unwrap_or_else(|| text.to_owned());
    removed.without_copies(text, read)
}

/// `None` if there is nothing to remove.
fn redact_layer(text: &str, privacy: &Privacy, layers: u8, removed: &mut Removed) -> Option<String> {
    let mut edits: Vec<(Range<usize>, Option<String>)> = Vec::new();
    // The field whose value comes next.
    let mut name = String::new();
    let (mut tokens, mut depth) = (Tokens::new(text), if layers == LAYERS { 0 } else { 2 });
    while let Some(span) = tokens.next() {
        let token = text.get(span.clone())?;
        if token.starts_with('"') && tokens.is_at_colon() {
            tokens.next();
            edits.extend((matches!(privacy, Privacy::Except(_)) && is_suspect(token)).then_some((span, None)));
            name.clear();
            name.extend(unquote(token).chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()));
            if is_private(&name, privacy) {
                let value = tokens
                    .value()
                    .filter(|value| !matches!(text.get(value.clone()), Some("null" | "true" | "false" | "\"\"")));
                removed.note(value.clone().and_then(|value| text.get(value)).unwrap_or_default());
                edits.extend(value.map(|value| (value, None)));
                name.clear();
            }
            continue;
        }
        depth += i64::from(token == "{") - i64::from(token == "}");
        // A record's own `id` is at the top or under `data`. Any deeper one may be a person's.
        let is_kept = |kept: &[&str]| kept.contains(&name.as_str()) && (name != "id" || depth <= 2);
        if let Some(inner) = embedded_json(token, layers) {
            let redacted = redact_layer(&inner, privacy, layers - 1, removed);
            edits.extend(redacted.map(|inner| (span, serde_json::to_string(&inner).ok())));
        } else if is_photo(token) || matches!(privacy, Privacy::Except(kept) if !is_kept(kept) && is_suspect(token)) {
            edits.push((span, None));
        }
        name.clear();
    }
    (!edits.is_empty()).then(|| spliced(text, edits))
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
