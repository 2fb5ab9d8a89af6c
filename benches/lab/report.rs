//! Medians, spreads, ratios and targets.

use crate::trial::Sample;
use comfy_table::{Table, presets};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Metric {
    Up,
    ColdStart,
    Cpu,
    Memory,
    KernelMemory,
    Idle,
    Failure,
    Teardown,
    Cleanup,
    AdjacenciesLost,
    CaptureWarnings,
}

impl Metric {
    fn title(self) -> &'static str {
        match self {
            Self::Up => "`up` returns, s",
            Self::ColdStart => "cold start, s",
            Self::Cpu => "CPU, s",
            Self::Memory => "memory (PSS), MiB",
            Self::KernelMemory => "kernel memory, MiB",
            Self::Idle => "idle, % of a core",
            Self::Failure => "link failure, ms",
            Self::Teardown => "`down`, s",
            Self::Cleanup => "`down` until the kernel is idle, s",
            Self::AdjacenciesLost => "adjacencies lost",
            Self::CaptureWarnings => "warnings of dropped packets",
        }
    }
}

pub struct Outcome {
    pub section: &'static str,
    /// Routers × prefixes.
    pub routes: f64,
    /// Each entrant's runs. Ratios are of the first to the others.
    pub entrants: Vec<(String, Vec<Sample>)>,
}

fn sorted(samples: &[Sample], metric: Metric) -> Vec<f64> {
    let mut values: Vec<_> =
        samples.iter().filter_map(|sample| sample.get(&metric).copied()).collect();
    values.sort_by(f64::total_cmp);
    values
}

fn median(values: &[f64]) -> Option<f64> {
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// Three significant figures.
fn figure(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    format!("{value:.*}", decimals.clamp(0.0, 4.0) as usize)
}

fn print_table(titles: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) {
    println!(
        "{}\n",
        Table::new().load_style(presets::ASCII_MARKDOWN).set_header(titles).add_rows(rows)
    );
}

impl Outcome {
    fn values(&self, label: &str, metric: Metric) -> Vec<f64> {
        let runs = self.entrants.iter().find(|(known, _)| known == label);
        runs.map_or(Vec::new(), |(_, samples)| sorted(samples, metric))
    }

    fn median(&self, label: &str, metric: Metric) -> Option<f64> {
        median(&self.values(label, metric))
    }

    fn ratio(&self, over: &str, under: &str, metric: Metric) -> Option<f64> {
        Some(self.median(over, metric)? / self.median(under, metric)?).filter(|it| it.is_finite())
    }

    pub fn print(&self) {
        let labels: Vec<_> = self.entrants.iter().map(|(label, _)| label.as_str()).collect();
        let samples = self.entrants.iter().flat_map(|(_, samples)| samples);
        let metrics: BTreeSet<_> = samples.flat_map(Sample::keys).copied().collect();
        let row = |metric: Metric| {
            let spread = |label: &&str| match &self.values(label, metric)[..] {
                [] => "-".to_owned(),
                [only] => figure(*only),
                all @ [least, .., most] => {
                    format!(
                        "{} ({}-{})",
                        figure(median(all).unwrap()),
                        figure(*least),
                        figure(*most)
                    )
                }
            };
            let ratio =
                |other: &&str| self.ratio(labels[0], other, metric).map_or("-".into(), figure);
            let cells = labels.iter().map(spread).chain(labels[1..].iter().map(ratio));
            [metric.title().to_owned()].into_iter().chain(cells).collect()
        };
        let ratios = labels[1..].iter().map(|other| format!("{} / {other}", labels[0]));
        let titles = ["median (least-most)"].iter().chain(&labels).map(|title| title.to_string());
        print_table(titles.chain(ratios).collect(), metrics.into_iter().map(row));
    }
}

/// Each is what it measures, the figure if its section ran, and the most that it may be.
fn targets(outcomes: &[Outcome]) -> Vec<(String, Option<f64>, f64)> {
    use Metric::*;
    let section = |name| outcomes.iter().find(|outcome| outcome.section == name);
    let ours = |name, metric| section(name)?.median("rfc", metric);
    let worst = |name, label, metric| section(name)?.values(label, metric).pop();
    let mut targets = Vec::new();
    let mut add = |name: &str, what: &str, value, most| {
        targets.push((format!("{name}: {what}"), value, most))
    };
    for (metric, most) in
        [(ColdStart, 0.5), (Cpu, 0.33), (Memory, 0.2), (Failure, 0.5), (Idle, 0.5)]
    {
        let ratio = section("grid-256").and_then(|it| it.ratio("rfc", "bird", metric));
        add("grid-256", &format!("{}, over BIRD's", metric.title()), ratio, most);
    }
    for name in ["kdl", "grid-1024"] {
        for (metric, most) in [(ColdStart, 60.0), (Cleanup, 10.0)] {
            add(name, metric.title(), ours(name, metric), most);
        }
        let both =
            ours(name, Memory).zip(ours(name, KernelMemory)).map(|(user, kernel)| user + kernel);
        add(name, "PSS and kernel memory, MiB", both, 1024.0);
        add(name, "adjacencies lost, worst run", worst(name, "rfc", AdjacenciesLost), 0.0);
    }
    for metric in [ColdStart, Memory] {
        let each = |name| Some(ours(name, metric)? / section(name)?.routes);
        let growth = each("grid-1024").zip(each("grid-100")).map(|(large, small)| large / small);
        add("grid-1024", &format!("{} a route, over grid-100's", metric.title()), growth, 1.0);
    }
    add("ring-4", Up.title(), ours("ring-4", Up), 1.2);
    add("ring-8", Failure.title(), ours("ring-8", Failure), 100.0);
    let slowdown = section("grid-100").and_then(|it| it.ratio("rfc --pcap", "rfc", ColdStart));
    add("grid-100", "cold start with --pcap, over without", slowdown, 1.2);
    add("grid-100", CaptureWarnings.title(), worst("grid-100", "rfc --pcap", CaptureWarnings), 0.0);
    targets
}

/// Says whether all that were measured were met.
pub fn print_targets(outcomes: &[Outcome]) -> bool {
    let targets = targets(outcomes).into_iter();
    let measured: Vec<_> =
        targets.filter_map(|(what, value, most)| Some((what, value?, most))).collect();
    let row = |(what, value, most): &(String, f64, f64)| {
        vec![
            what.clone(),
            figure(*value),
            most.to_string(),
            if value <= most { "met" } else { "MISSED" }.into(),
        ]
    };
    println!("## Targets for kind rfc\n");
    print_table(
        ["target", "measured", "at most", ""].map(String::from).into(),
        measured.iter().map(row),
    );
    measured.iter().all(|(_, value, most)| value <= most)
}
