//! One JSON object a line. A line can carry metrics, in CloudWatch's Embedded Metric Format.

use std::{
    fmt::{self, Write as _},
    io::Write as _,
    sync::Arc,
};

use crate::Clock;

#[derive(Clone)]
pub struct Log {
    sink: Arc<dyn Fn(&str) + Send + Sync>,
    /// Without one, a metric is just a field.
    namespace: Option<Arc<str>>,
    clock: Clock,
}

/// A line in the making.
#[must_use = "a line is only logged by `write`"]
pub struct Line<'a> {
    log: &'a Log,
    text: String,
    metrics: Vec<(&'static str, &'static str)>,
    dimension: Option<&'static str>,
}

impl Log {
    pub fn new(clock: Clock, sink: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { sink: Arc::new(sink), namespace: None, clock }
    }

    pub(crate) fn stdout(namespace: &str) -> Self {
        // A log that cannot be written is no reason to fail a payment.
        let log = Self::new(Clock::system(), |line| drop(std::io::stdout().write_all(line.as_bytes())));
        Self { namespace: Some(namespace.into()), ..log }
    }

    /// The same log, without the lines that `takes` keeps for itself.
    #[must_use]
    pub fn unless(&self, takes: impl Fn(&str) -> bool + Send + Sync + 'static) -> Self {
        let sink = self.sink.clone();
        let sink = move |line: &str| {
            if !takes(line) {
                sink(line);
            }
        };
        Self { sink: Arc::new(sink), ..self.clone() }
    }

    /// Writes a line that was kept from it.
    pub fn restore(&self, line: &str) {
        (self.sink)(line);
    }

    pub fn info(&self, message: &str) -> Line<'_> {
        self.line("INFO", message)
    }

    pub fn warn(&self, message: &str) -> Line<'_> {
        self.line("WARN", message)
    }

    pub fn error(&self, message: &str) -> Line<'_> {
        self.line("ERROR", message)
    }

    fn line(&self, level: &str, message: &str) -> Line<'_> {
        let mut text = String::with_capacity(512);
        let _ = write!(text, r#"{{"timestamp":"{}","level":"{level}""#, self.clock.now());
        Line { log: self, text, metrics: Vec::new(), dimension: None }.with("message", message)
    }
}

impl Line<'_> {
    pub fn with(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.text.extend([",\"", name, "\":\""]);
        let _ = write!(Escaped(&mut self.text), "{value}");
        self.text.push('"');
        self
    }

    pub fn with_some(self, name: &'static str, value: Option<impl fmt::Display>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }

    /// A field that the line's metrics are also split by.
    pub fn by(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.dimension = Some(name);
        self.with(name, value)
    }

    pub fn count(self, metric: &'static str) -> Self {
        self.measure(metric, 1, "Count")
    }

    pub fn measure(mut self, metric: &'static str, value: u64, unit: &'static str) -> Self {
        let _ = write!(self.text, r#","{metric}":{value}"#);
        self.metrics.push((metric, unit));
        self
    }

    pub fn write(self) {
        let mut text = self.text;
        if let Some(namespace) = self.log.namespace.as_ref().filter(|_| !self.metrics.is_empty()) {
            let _ = write!(
                text,
                r#","_aws":{{"Timestamp":{},"CloudWatchMetrics":[{{"Namespace":""#,
                self.log.clock.now().millis()
            );
            let _ = Escaped(&mut text).write_str(namespace);
            text.push_str(r#"","Dimensions":[[]"#);
            text.extend(self.dimension.into_iter().flat_map(|name| [",[\"", name, "\"]"]));
            text.push_str(r#"],"Metrics":["#);
            for (index, (name, unit)) in self.metrics.iter().enumerate() {
                text.extend([if index == 0 { "" } else { "," }, r#"{"Name":""#, name, r#"","Unit":""#, unit, "\"}"]);
            }
            text.push_str("]}]}");
        }
        text.push_str("}\n");
        (self.log.sink)(&text);
    }
}

/// Writes the inside of a JSON string in printable ASCII, so that no text from outside can start
/// a line or steer a terminal.
struct Escaped<'a>(&'a mut String);

impl fmt::Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            match c {
                '"' | '\\' => self.0.extend(['\\', c]),
                ' '..='~' => self.0.push(c),
                _ => c.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(self.0, "\\u{unit:04x}"))?,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn a_line_is_ascii_json_with_its_metrics_declared() {
        let written = Arc::new(Mutex::new(String::new()));
        let sink = written.clone();
        let clock = Clock::new(|| ledgerhook_model::base::Timestamp::from_millis(1500));
        let log =
            Log { namespace: Some("shop".into()), ..Log::new(clock, move |line| sink.lock().unwrap().push_str(line)) };
        let hostile = "\"}\n\u{1b}[2J\u{9b}\u{202e}Ọlá 😀\\";
        log.warn("held")
            .by("provider", "ping")
            .with("type", hostile)
            .count("Held")
            .measure("Age", 7, "Seconds")
            .write();

        let line = written.lock().unwrap().clone();
        assert!(line.strip_suffix('\n').unwrap().bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        let metrics = json!([{"Name": "Held", "Unit": "Count"}, {"Name": "Age", "Unit": "Seconds"}]);
        let expected = json!({
            "timestamp": "1970-01-01T00:00:01.500Z", "level": "WARN", "message": "held", "provider": "ping", "type": hostile, "Held": 1, "Age": 7,
            "_aws": {"Timestamp": 1500, "CloudWatchMetrics": [{"Namespace": "shop", "Dimensions": [[], ["provider"]], "Metrics": metrics}]},
        });
        assert_eq!(serde_json::from_str::<Value>(&line).unwrap(), expected);
    }
}
