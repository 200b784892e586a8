//! Takes out copies of removed values: the same number under another name, or inside a sentence.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use crate::{
    json::unquote,
    tokens::{Tokens, spliced},
};

/// Each field that is tried alone costs one more reading of the body.
const FIELDS_TRIED: usize = 32;

/// The values that were removed from one body, in lower case and without punctuation.
#[derive(Default)]
pub(crate) struct Removed(BTreeSet<String>);

impl Removed {
    /// Notes every value in this piece of JSON that is distinctive enough to know again.
    pub(crate) fn note(&mut self, json: &str) {
        let mut tokens = Tokens::new(json);
        while let Some(span) = tokens.next() {
            let token = json.get(span).filter(|token| token.len() <= 128 && could_identify(token));
            let value = token.filter(|_| !tokens.is_at_colon()).map(|token| squeezed(&unquote(token)));
            self.0.extend(value.filter(|value| could_identify(value)));
        }
    }

    fn is_in(&self, token: &str) -> bool {
        let text = unquote(token);
        let mut pieces = [&*text].into_iter().chain(text.split(' ')).chain(text.split(|c: char| !c.is_alphanumeric()));
        pieces.any(|piece| could_identify(piece) && self.0.contains(&squeezed(piece)))
    }

    /// A payer chooses some of what is removed, and could name the payment's own amount. So a copy
    /// stays where `read` would make something else of the body without it.
    pub(crate) fn without_copies<R: PartialEq>(&self, text: String, read: impl Fn(&str) -> R) -> String {
        let copies = self.copies(&text);
        if copies.is_empty() {
            return text;
        }
        let without = |spans: &[Range<usize>]| {
            let mut edits: Vec<_> = spans.iter().map(|span| (span.clone(), None)).collect();
            edits.sort_by_key(|(span, _)| span.start);
            spliced(&text, edits)
        };
        let (meaning, without_any) = (read(&text), without(&copies.values().flatten().cloned().collect::<Vec<_>>()));
        if read(&without_any) == meaning {
            return without_any;
        }
        let mut spare = Vec::new();
        for spans in copies.values().take(FIELDS_TRIED) {
            let more = [spare.as_slice(), spans].concat();
            if read(&without(&more)) == meaning {
                spare = more;
            }
        }
        without(&spare)
    }

    /// Where the copies stand, by the name of the field before them.
    fn copies<'a>(&self, text: &'a str) -> BTreeMap<&'a str, Vec<Range<usize>>> {
        let mut copies: BTreeMap<_, Vec<_>> = BTreeMap::new();
        if self.0.is_empty() {
            return copies;
        }
        let (mut tokens, mut field) = (Tokens::new(text), "");
        while let Some(span) = tokens.next() {
            let token = text.get(span.clone()).unwrap_or_default();
            if tokens.is_at_colon() {
                field = token;
            }
            // An operator finds a payment by its reference, also in an event that could not be read.
            if could_identify(token) && !field.ends_with("reference\"") && self.is_in(token) {
                copies.entry(field).or_default().push(span);
            }
        }
        copies
    }
}

/// Anything shorter, or without a digit, would match by chance.
fn could_identify(text: &str) -> bool {
    text.len() >= 6 && text.bytes().any(|byte| byte.is_ascii_digit())
}

fn squeezed(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
