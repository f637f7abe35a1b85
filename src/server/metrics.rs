//! What `/metrics` shows. No label names a user, and counters start at zero with the process.

use super::store::Entry;
use prometheus::{
    CounterVec, Gauge, HistogramVec, Opts, Registry, TextEncoder, core::Collector, histogram_opts,
};

const SECONDS: [f64; 10] = [0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 120.0];

pub struct Metrics {
    registry: Registry,
    requests: CounterVec,
    replies: CounterVec,
    calls: CounterVec,
    tokens: CounterVec,
    dollars: CounterVec,
    first_token: HistogramVec,
    running: Gauge,
}

fn add<T: Collector + Clone + 'static>(registry: &Registry, metric: T) -> prometheus::Result<T> {
    registry.register(Box::new(metric.clone())).map(|()| metric)
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new_custom(Some("natter".into()), None)?;
        let counter = |name: &str, help: &str, labels: &[&str]| {
            add(&registry, CounterVec::new(Opts::new(name, help), labels)?)
        };
        let waits = histogram_opts!(
            "first_token_seconds",
            "From the start of a reply to its first token.",
            SECONDS.into()
        );
        Ok(Self {
            requests: counter("http_requests_total", "Answers over HTTP.", &["status"])?,
            replies: counter("replies_total", "Replies that have ended.", &["status", "error"])?,
            calls: counter("calls_total", "Calls to models.", &["model", "purpose", "outcome"])?,
            tokens: counter("tokens_total", "Tokens, with estimates.", &["model", "direction"])?,
            dollars: counter("cost_dollars_total", "Cost, where it is known.", &["model"])?,
            first_token: add(&registry, HistogramVec::new(waits, &["model"])?)?,
            running: add(&registry, Gauge::new("replies_running", "Replies under way.")?)?,
            registry,
        })
    }

    pub fn count_request(&self, status: &str) {
        self.requests.with_label_values(&[status]).inc();
    }

    pub fn count_reply(&self, model: &str, status: &str, error: &str, first_token_ms: Option<u32>) {
        self.replies.with_label_values(&[status, error]).inc();
        if let Some(ms) = first_token_ms {
            self.first_token.with_label_values(&[model]).observe(f64::from(ms) / 1e3);
        }
    }

    pub fn count_call(&self, entry: &Entry) {
        // A user may ask for any name, and each would be a series of its own.
        let model = if entry.output > 0 || entry.note.error.is_none() { &entry.model } else { "" };
        let outcome = if entry.note.error.is_some() { "failed" } else { "ok" };
        self.calls.with_label_values(&[model, entry.purpose.as_str(), outcome]).inc();
        self.tokens.with_label_values(&[model, "input"]).inc_by(entry.input.into());
        self.tokens.with_label_values(&[model, "output"]).inc_by(entry.output.into());
        let billionths = entry.cost.unwrap_or_default().0;
        self.dollars.with_label_values(&[model]).inc_by(billionths as f64 / 1e9);
    }

    pub fn text(&self, running: usize) -> prometheus::Result<String> {
        self.running.set(running as f64);
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}
