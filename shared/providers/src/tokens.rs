//! Scans text that should be JSON, and replaces parts of it in place.

use std::ops::Range;

const REMOVED: &str = "\"[removed]\"";

/// Replaces each span, in their order, with its text, or else with the mark of a removed value.
pub(crate) fn spliced(text: &str, edits: Vec<(Range<usize>, Option<String>)>) -> String {
    let (mut spliced, mut copied) = (String::new(), 0);
    for (span, replacement) in edits {
        spliced.extend([text.get(copied..span.start).unwrap_or_default(), replacement.as_deref().unwrap_or(REMOVED)]);
        copied = span.end;
    }
    spliced + text.get(copied..).unwrap_or_default()
}

/// Strings, single marks, and runs of anything else. A string that never closes runs to the end.
pub(crate) struct Tokens<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    /// Whether the last token was a field's name.
    pub(crate) fn is_at_colon(&self) -> bool {
        self.text.get(self.at..).is_some_and(|rest| rest.trim_ascii_start().starts_with(':'))
    }

    /// The next value, with all that is nested in it.
    pub(crate) fn value(&mut self) -> Option<Range<usize>> {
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
