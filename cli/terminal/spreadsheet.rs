//! Writing CSV that is safe to open in a spreadsheet.

use std::io::{self, Write};

use tokio::sync::mpsc;

use super::plain;

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Keeps a spreadsheet from running a cell as a formula, also where it splits cells at `;`.
pub(crate) fn inert(cell: &str) -> String {
    let defuse = |part: &str| {
        if part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@']) {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    plain(cell).split(';').map(defuse).collect::<Vec<_>>().join(";")
}

/// Writes the rows to standard output. Each cell of outside text must be [`inert`] already.
pub(crate) fn print<R: IntoIterator<Item: AsRef<[u8]>>>(rows: impl IntoIterator<Item = R>) -> anyhow::Result<()> {
    Ok(io::stdout().write_all(&encoded(rows)?)?)
}

/// What Excel needs at the start of a file, to read it as UTF-8.
pub(crate) fn print_mark() -> io::Result<()> {
    io::stdout().write_all(BYTE_ORDER_MARK.as_bytes())
}

/// Through a buffer, since the csv crate's error would hide a closed pipe.
fn encoded<R: IntoIterator<Item: AsRef<[u8]>>>(rows: impl IntoIterator<Item = R>) -> anyhow::Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| csv.write_record(row))?;
    Ok(csv.into_inner()?)
}

#[derive(clap::Args)]
pub(crate) struct Csv {
    /// Write all that match as CSV, whatever the limit
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// The same, with the byte-order mark that Excel needs to read it as UTF-8
    #[arg(long, conflicts_with = "json")]
    excel: bool,
}

impl Csv {
    /// `None` unless CSV was asked for.
    pub(crate) fn sink(&self) -> Option<Sink> {
        (self.csv || self.excel).then(|| Sink::stdout(self.excel))
    }
}

/// Where a sheet's rows go, as they are read.
pub(crate) struct Sink {
    /// `None` for standard output.
    download: Option<mpsc::Sender<Vec<u8>>>,
    lacks_mark: bool,
}

impl Sink {
    pub(crate) fn stdout(is_for_excel: bool) -> Self {
        Self { download: None, lacks_mark: is_for_excel }
    }

    pub(crate) fn download(chunks: mpsc::Sender<Vec<u8>>) -> Self {
        Self { download: Some(chunks), lacks_mark: true }
    }

    /// Each cell of outside text must be [`inert`] already.
    pub(crate) async fn write<R: IntoIterator<Item: AsRef<[u8]>>>(
        &mut self,
        rows: impl IntoIterator<Item = R>,
    ) -> anyhow::Result<()> {
        let mark = if std::mem::take(&mut self.lacks_mark) { BYTE_ORDER_MARK } else { "" };
        let chunk = [mark.as_bytes(), &encoded(rows)?].concat();
        match &self.download {
            Some(chunks) => Ok(chunks.send(chunk).await?),
            None => Ok(io::stdout().write_all(&chunk)?),
        }
    }
}
