//! Lays JSON out in lines. Only white space changes: parsing it would respell numbers and drop repeated keys.

use serde::de::IgnoredAny;

/// With these two, a hostile body cannot grow much.
const LONGEST: usize = 256 << 10;
const DEEPEST: usize = 16;

/// Any other text is returned as it is.
pub(super) fn json(text: &str) -> String {
    if text.len() > LONGEST || serde_json::from_str::<IgnoredAny>(text).is_err() {
        return text.to_owned();
    }
    let (mut out, mut depth, mut chars) = (String::new(), 0_usize, text.chars());
    let mut last = ' ';
    while let Some(c) = chars.find(|c| !c.is_ascii_whitespace()) {
        let (has_opened, closes) = (matches!(last, '{' | '['), matches!(c, '}' | ']'));
        depth = (depth + usize::from(has_opened)).saturating_sub(usize::from(closes));
        if has_opened != closes || last == ',' {
            out.push('\n');
            out.push_str(&"  ".repeat(depth.min(DEEPEST)));
        }
        out.push(c);
        match c {
            ':' => out.push(' '),
            '"' => copy_string(&mut chars, &mut out),
            _ => {}
        }
        last = c;
    }
    out
}

/// Up to and including the closing quote.
fn copy_string(chars: &mut std::str::Chars, out: &mut String) {
    while let Some(c) = chars.next() {
        out.push(c);
        match c {
            '\\' => out.extend(chars.next()),
            '"' => return,
            _ => {}
        }
    }
}
