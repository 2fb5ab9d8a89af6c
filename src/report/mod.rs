//! The report: one HTML file that shows a run, and needs nothing else.

mod cast;
mod contents;
mod inference;
mod layout;
mod recording;

pub use recording::{Recording, Sighting};

use serde::Serialize;
use std::io;
use std::path::Path;

/// The page may run its own script and style, and load nothing.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>ospf-ns report</title>
"#;
const STYLE: &str = include_str!("page/style.css");
const BODY: &str = include_str!("page/body.html");
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("page/data.js"),
    include_str!("page/network.js"),
    include_str!("page/chart.js"),
    include_str!("page/packet.js"),
    include_str!("page/main.js"),
);

#[derive(Serialize)]
pub struct Report {
    command: &'static str,
    subject: String,
    holds: bool,
    headline: String,
    pub notes: Vec<Note>,
    /// Two or more are charted side by side.
    #[serde(skip)]
    pub recordings: Vec<Recording>,
}

/// A line under "Findings".
#[derive(Serialize)]
pub struct Note {
    pub tone: Tone,
    pub title: String,
    pub text: String,
    /// The recording and the frame that it is about, which the chart then marks.
    pub at: Option<(usize, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Tone {
    Good,
    Bad,
    Remark,
}

impl From<bool> for Tone {
    fn from(holds: bool) -> Self {
        if holds { Self::Good } else { Self::Bad }
    }
}

impl Report {
    /// A report that opens on `headline`, in green if the verdict `holds`.
    pub fn new(command: &'static str, subject: &str, holds: bool, headline: &str) -> Self {
        let (subject, headline) = (subject.into(), headline.into());
        Self { command, subject, holds, headline, notes: Vec::new(), recordings: Vec::new() }
    }

    pub fn write(self, path: &Path) -> io::Result<()> {
        std::fs::write(path, self.into_html()?).map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
        })
    }

    fn into_html(mut self) -> io::Result<String> {
        #[derive(Serialize)]
        struct Data<'a> {
            #[serde(flatten)]
            report: &'a Report,
            recordings: Vec<recording::Finished>,
        }
        let mut recordings = std::mem::take(&mut self.recordings);
        if recordings.is_empty() {
            recordings.push(Recording::new("", None));
        }
        self.notes.extend(recordings.iter().filter_map(Recording::omission));
        let recordings = recordings.into_iter().map(Recording::finish).collect();
        // With no `<` in it, no name can end the element that holds the data.
        let data = serde_json::to_string(&Data { report: &self, recordings })?;
        let data = data.replace('<', "\\u003c");
        Ok(format!(
            "{HEAD}<style>\n{STYLE}</style>\n</head>\n<body>\n{BODY}\
             <script id=\"data\" type=\"application/json\">{data}</script>\n\
             <script>\n{SCRIPT}</script>\n</body>\n</html>\n"
        ))
    }
}
