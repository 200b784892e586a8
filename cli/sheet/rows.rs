//! A CSV file as spreadsheets save it: its encoding, its separator, and whatever stands above its header.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use anyhow::Result;
use csv_core::ReadFieldResult;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use ledgerhook_model::base::{is_invisible, quoted};

use crate::terminal::bad_input;

pub(crate) const SEPARATORS: [u8; 4] = *b",;\t|";
pub(crate) const HEADER_WITHIN: u64 = 50;
const LINE_LIMIT: usize = 1 << 16;
/// A cell in quotes is followed over this many line breaks.
const WRAPPED_LINES: usize = 20;

pub(crate) struct Sheet {
    lines: Lines,
    parser: csv_core::Reader,
    pub(crate) header: Vec<String>,
    pub(crate) header_line: u64,
    pub(crate) separator: char,
    /// The rows above the header, each with its line.
    pub(crate) title: Vec<(u64, Vec<String>)>,
}

/// A line's number, and its cells or what is wrong with it.
pub(crate) type Line = (u64, Result<Vec<String>, String>);

impl Sheet {
    /// `None` if none of the first rows is a header.
    pub(crate) fn open(
        path: &Path,
        encoding: Option<&'static Encoding>,
        is_header: impl Fn(&[String]) -> bool,
    ) -> Result<Option<Self>> {
        let name = path.display();
        let unreadable = |error: io::Error| bad_input(format_args!("cannot read {name}: {error}"));
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        let encoding = match file.fill_buf().map_err(unreadable)? {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(bad_input(format_args!("{name} is a workbook or an archive: save the sheet as CSV")));
            }
            [b'%', b'P', b'D', b'F', ..] => return Err(bad_input(format_args!("{name} is a PDF, and not CSV"))),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                return Err(bad_input(format_args!("{name} is in UTF-32: save it as UTF-8")));
            }
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => encoding,
        };
        let text = DecodeReaderBytesBuilder::new().encoding(encoding).bom_override(true).strip_bom(true).build(file);
        let mut lines = Lines { text: BufReader::new(Box::new(text)), number: 0, is_after_return: false };
        let mut parsers = SEPARATORS.map(|separator| csv_core::ReaderBuilder::new().delimiter(separator).build());
        let mut above: Vec<String> = Vec::new();
        while lines.number < HEADER_WITHIN
            && let Some(line) = lines.next().map_err(unreadable)?
        {
            for (parser, separator) in parsers.iter_mut().zip(SEPARATORS.map(char::from)) {
                let header = cells(parser, &line, Misquoted::Kept).unwrap_or_default();
                if is_header(&header) {
                    let title = (1..)
                        .zip(above.iter().map(|line| cells(parser, line, Misquoted::Kept).unwrap_or_default()))
                        .collect();
                    let parser = std::mem::take(parser);
                    return Ok(Some(Self { header_line: lines.number, lines, parser, header, separator, title }));
                }
            }
            above.push(line);
        }
        Ok(None)
    }

    /// A row of any length, whose cells may hold line breaks. Passes over blank rows and a repeated header.
    pub(crate) fn next_as_written(&mut self) -> io::Result<Option<Line>> {
        while let Some(mut text) = self.lines.next()? {
            let number = self.lines.number;
            let mut row = cells(&mut self.parser, &text, Misquoted::Kept);
            for _ in 0..WRAPPED_LINES {
                if row.is_ok() || text.len() >= LINE_LIMIT {
                    break;
                }
                let Some(more) = self.lines.next()? else { break };
                text = format!("{text}\n{more}");
                row = cells(&mut self.parser, &text, Misquoted::Kept);
            }
            if !row.as_ref().is_ok_and(|cells| cells.iter().all(String::is_empty) || *cells == self.header) {
                return Ok(Some((number, row)));
            }
        }
        Ok(None)
    }

    /// A row that fits the header and is one line, so that a stray quote spoils only its own.
    /// Passes over blank rows and a repeated header.
    pub(crate) fn next(&mut self) -> io::Result<Option<Line>> {
        while let Some(line) = self.lines.next()? {
            let cells = match cells(&mut self.parser, &line, Misquoted::Refused) {
                Ok(cells) if cells.iter().all(String::is_empty) || cells == self.header => continue,
                Ok(_) if line.contains(char::REPLACEMENT_CHARACTER) => Err(
                    "has a character that cannot be read: save the file as UTF-8, or give --encoding, such as windows-1252"
                        .to_owned(),
                ),
                // An amount's comma that is not in quotes moves every later cell along.
                Ok(cells) if cells.len() > self.header.len() => Err(format!(
                    "has {} cells, and the header has {}: put a cell that holds the separator in quotes",
                    cells.len(),
                    self.header.len()
                )),
                Ok(cells) if cells.len() == 1 && self.header.len() > 1 => {
                    Err("has only one cell: remove it if it is a remark, or use the header's separator".to_owned())
                }
                cells => cells,
            };
            return Ok(Some((self.lines.number, cells)));
        }
        Ok(None)
    }
}

/// What becomes of a cell that goes on after its closing quote, such as `"12"50`.
#[derive(Clone, Copy, PartialEq)]
enum Misquoted {
    Refused,
    /// With its quotes, so that it passes as a narration and never as a figure.
    Kept,
}

fn cells(parser: &mut csv_core::Reader, line: &str, misquoted: Misquoted) -> Result<Vec<String>, String> {
    if line.len() >= LINE_LIMIT {
        return Err("is over 64 KiB long".to_owned());
    }
    if line.is_empty() {
        return Ok(Vec::new());
    }
    let line = format!("{line}\n");
    let (mut rest, mut text) = (line.as_bytes(), vec![0; line.len()]);
    let mut cells = Vec::new();
    parser.reset();
    loop {
        let (ReadFieldResult::Field { record_end }, read, length) = parser.read_field(rest, &mut text) else {
            return Err("has a quote that is not closed, or a line break in a cell".to_owned());
        };
        let written = String::from_utf8_lossy(&rest[..read.saturating_sub(1)]);
        cells.push(match is_misquoted(&written) {
            false => tidied(&String::from_utf8_lossy(&text[..length])),
            true if misquoted == Misquoted::Kept => written.trim_matches(is_padding).to_owned(),
            true => return Err(format!("the cell {} goes on after its closing quote", quoted(&written))),
        });
        if record_end {
            return Ok(cells);
        }
        rest = &rest[read..];
    }
}

/// The parser would drop the quotes of such a cell, and join its parts.
fn is_misquoted(written: &str) -> bool {
    let Some(opened) = written.trim_start_matches('\u{feff}').strip_prefix('"') else { return false };
    opened.replace("\"\"", "").split_once('"').is_some_and(|(_, after)| !after.chars().all(is_padding))
}

/// A selector of an emoji's look belongs to the text before it.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{1a}' || (is_invisible(c) && !matches!(c, '\u{fe0e}' | '\u{fe0f}'))
}

/// Without padding, and without quotes that followed a space or the `=` that keeps a number as text.
fn tidied(cell: &str) -> String {
    let bare = cell.trim_matches(is_padding);
    let opened = bare.strip_prefix("=\"").or_else(|| bare.strip_prefix('"').filter(|_| !cell.starts_with('"')));
    opened.and_then(|rest| rest.strip_suffix('"')).unwrap_or(bare).trim_matches(is_padding).to_owned()
}

/// Lines that end in a line feed, a carriage return, or both.
struct Lines {
    text: BufReader<Box<dyn Read>>,
    number: u64,
    is_after_return: bool,
}

impl Lines {
    /// No more than `LINE_LIMIT` bytes of a line are kept.
    fn next(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        let mut is_ended = false;
        for byte in self.text.by_ref().bytes() {
            let byte = byte?;
            let is_after_return = std::mem::replace(&mut self.is_after_return, byte == b'\r');
            match byte {
                b'\n' if is_after_return => {}
                b'\n' | b'\r' => {
                    is_ended = true;
                    break;
                }
                _ if line.len() < LINE_LIMIT => line.push(byte),
                _ => {}
            }
        }
        self.number += 1;
        Ok((is_ended || !line.is_empty()).then(|| String::from_utf8_lossy(&line).into_owned()))
    }
}
