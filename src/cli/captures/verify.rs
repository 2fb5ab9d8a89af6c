//! `ospf-ns verify`.

use crate::cli::{Outcome, output};
use crate::report::{Note, Recording, Report, Tone};
use crate::trace::capture::counted;
use crate::trace::verify::{self, Evidence, Finding, Verdict};
use std::io;
use std::path::PathBuf;

/// How many violations, and how many diagnoses, the text shows. JSON has them all.
const SHOWN: usize = 20;

/// Judge a capture against the model, and diagnose what keeps its routers apart
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  ospf-ns verify lab.pcapng --report lab.html

Exit status: 0 nothing found, 1 a violation or a diagnosis, 2 not a usable capture.")]
pub struct Args {
    /// A pcap or pcapng file, which may be gzipped; `-` reads standard input
    capture: PathBuf,
    /// Show the packet behind each amendment that a router needs
    #[arg(long)]
    explain: bool,
    /// Write an HTML report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        super::refuse_to_overwrite(self.report.as_deref(), &[&self.capture])?;
        let source = super::Source::new(&self.capture, self.report.is_some())?;
        let mut reader = source.open()?;
        let verdict = verify::verify(&mut reader)?;
        super::warn(reader.name(), &verdict.warnings);
        super::require_ospf(reader.name(), &verdict)?;
        match self.json {
            true => output::json(&verdict)?,
            false => print(&verdict, self.explain)?,
        }
        if let Some(path) = &self.report {
            let mut report =
                Report::new("verify", reader.name(), verdict.holds(), &headline(&verdict));
            report.recordings.push(Recording::from_capture("", None, source.path())?);
            report.notes = notes(&verdict);
            report.write(path)?;
        }
        Ok(verdict.holds().into())
    }
}

fn print(verdict: &Verdict, explain: bool) -> io::Result<()> {
    let rows = verdict.routers.iter().map(|router| {
        let names: Vec<_> = router.amendments.iter().map(|amendment| amendment.name()).collect();
        let needs = if names.is_empty() { "none shown".into() } else { names.join(", ") };
        vec![router.router_id.to_string(), format!("{}/{}", router.judged, router.packets), needs]
    });
    output::table(&["ROUTER", "JUDGED", "AMENDMENTS NEEDED"], rows)?;
    for router in verdict.routers.iter().filter(|router| explain && !router.evidence.is_empty()) {
        output::line(format_args!("\n{}", router.router_id))?;
        for evidence in &router.evidence {
            let Evidence { observed, model, .. } = evidence;
            output::line(format_args!(
                "  {}\n    seen:  {observed}\n    model: {model}",
                title(evidence)
            ))?;
        }
    }
    for (label, findings) in [("diagnosis", &verdict.diagnoses), ("violation", &verdict.violations)]
    {
        for finding in findings.iter().take(SHOWN) {
            output::line(format_args!("\n{label}: {}\n  {}", place(finding), finding.message))?;
        }
        if findings.len() > SHOWN {
            output::line(format_args!("\nand {} more; --json lists them", findings.len() - SHOWN))?;
        }
    }
    output::line(format_args!("\n{}", headline(verdict)))?;
    for row in &verdict.not_judged {
        let (packets, frame, reason) = (row.packets, row.first_frame, row.reason);
        output::line(format_args!("  {packets} not judged, from frame {frame}: {reason}"))?;
    }
    Ok(())
}

fn title(evidence: &Evidence) -> String {
    let Evidence { amendment, frame, process, line, rfc, .. } = evidence;
    format!("{amendment}, frame {frame} ({process} {line}; RFC 2328 {rfc})")
}

pub fn place(finding: &Finding) -> String {
    let Finding { code, frame, link, rfc, .. } = finding;
    let line =
        finding.process.zip(finding.line).map(|(process, line)| format!("{process} {line}; "));
    format!("{code}, frame {frame} on {link} ({}RFC 2328 {rfc})", line.unwrap_or_default())
}

fn headline(verdict: &Verdict) -> String {
    let violations = match verdict.violations.len() as u64 {
        0 => "No violation".into(),
        count if verdict.omitted > 0 => format!("At least {}", counted(count, "violation")),
        count => counted(count, "violation"),
    };
    let diagnoses = match verdict.diagnoses.len() {
        0 => "no diagnosis".into(),
        1 => "1 diagnosis".into(),
        count => format!("{count} diagnoses"),
    };
    let (judged, packets) = (verdict.judged, counted(verdict.packets, "packet"));
    let percent = 100 * judged / verdict.packets.max(1);
    format!("{violations} and {diagnoses}. Judged {judged} of {packets} ({percent}%).")
}

fn notes(verdict: &Verdict) -> Vec<Note> {
    let findings = verdict.diagnoses.iter().chain(&verdict.violations).map(|finding| Note {
        tone: Tone::Bad,
        title: place(finding),
        text: finding.message.clone(),
        at: Some((0, finding.frame)),
    });
    let needs = verdict.routers.iter().flat_map(|router| {
        router.evidence.iter().map(|evidence| Note {
            tone: Tone::Remark,
            title: format!("{} needs {}", router.router_id, title(evidence)),
            text: format!("{}\nThe model: {}", evidence.observed, evidence.model),
            at: Some((0, evidence.frame)),
        })
    });
    let skipped = verdict.not_judged.iter().map(|row| Note {
        tone: Tone::Remark,
        title: format!("{} not judged", counted(row.packets, "packet")),
        text: format!("Not judged, since {}.", row.reason),
        at: Some((0, row.first_frame)),
    });
    findings.chain(skipped).chain(needs).take(50 * SHOWN).collect()
}
