//! Writes the automata as a file for Uppaal. The declarations are in the text files beside this.

use super::{Connectivity, Constants};
use crate::check::Error;
use crate::topology::Topology;

struct Template {
    name: &'static str,
    declarations: &'static str,
    /// Each location's name and invariant. The first is the initial one.
    locations: [(&'static str, &'static str); 2],
    edges: &'static [Edge],
}

/// Source, target, and then the labels in the order of `LABELS`.
struct Edge(usize, usize, [&'static str; 4]);

const LABELS: [&str; 4] = ["select", "guard", "synchronisation", "assignment"];

/// The loops are in the order in which the paper describes them.
#[rustfmt::skip]
const OSPF: Template = Template {
    name: "ospf",
    declarations: include_str!("ospf.txt"),
    locations: [("Off", "local_time <= start_interval"), ("Ready", "local_time <= hellointvl")],
    edges: &[
        Edge(0, 1, ["", "", "", "boot(), local_time = hellointvl"]),
        Edge(1, 1, ["", "input[0].kind == HELLO && !knows_sender()", "tau[me]!", "meet_sender(), consume()"]),
        Edge(1, 1, ["", "input[0].kind == HELLO && knows_sender()", "tau[me]!", "life[me][input[0].sender] = rtdeadcount, consume()"]),
        Edge(1, 1, ["", "input[0].kind == DBD && !knows_sender()", "tau[me]!", "meet_sender(), request_news(), consume()"]),
        Edge(1, 1, ["", "input[0].kind == DBD && knows_sender()", "tau[me]!", "request_news(), consume()"]),
        Edge(1, 1, ["", "input[0].kind == REQ && !knows_sender()", "tau[me]!", "consume()"]),
        Edge(1, 1, ["", "input[0].kind == REQ && knows_sender()", "tau[me]!", "answer_request(), consume()"]),
        Edge(1, 1, ["", "upd_required", "tau[me]!", "upd_required = false, originate()"]),
        Edge(1, 1, ["", "outputs > 0", "imsg[me]!", "hand_over()"]),
        Edge(1, 1, ["from : Id", "reaches(from, me)", "cast[from]?", "receive(from)"]),
        Edge(1, 1, ["", "input[0].kind == UPD", "tau[me]!", "install_news(), consume()"]),
        Edge(1, 1, ["", "local_time >= hellointvl", "", "say_hello(), local_time = 0"]),
    ],
};

const QSND: Template = Template {
    name: "qsnd",
    declarations: include_str!("qsnd.txt"),
    locations: [("Idle", ""), ("Sending", "clk <= time_sending + time_spread")],
    edges: &[
        Edge(0, 1, ["", "", "imsg[me]?", "sending[me] = carried, clk = 0"]),
        Edge(1, 0, ["", "clk >= time_sending", "cast[me]!", "transmit()"]),
    ],
};

const QUERIES: [(&str, &str); 6] = [
    ("A[] !overflow", "No queue needs more than M places."),
    ("A[] not deadlock", "Something can always happen."),
    ("E<> quiet()", "The network can reach quiet, so the next two do not hold emptily."),
    ("A[] quiet() imply lsdbs_agree()", "When quiet, connected routers hold the same LSAs."),
    ("A[] quiet() imply lsdbs_true()", "When quiet, those are the last ones originated."),
    ("!quiet() --> quiet()", "Every run that is not quiet becomes so."),
];

/// The paper's Uppaal model of a topology, with the paper's constants and with queries.
pub fn uppaal_xml(topology: &Topology) -> Result<String, Error> {
    let network = Connectivity::of(topology)?;
    let declarations = constants(&network) + &matrices(&network) + include_str!("global.txt");
    let queries = QUERIES.map(|(formula, comment)| {
        format!("<query>{}{}</query>\n", element("formula", formula), element("comment", comment))
    });
    Ok([
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<nta>\n".into(),
        element("declaration", &declarations),
        OSPF.xml(),
        QSND.xml(),
        element("system", "system ospf, qsnd;"),
        format!("<queries>\n{}</queries>\n</nta>\n", queries.concat()),
    ]
    .concat())
}

fn constants(network: &Connectivity) -> String {
    let routers = network.names.len();
    let paper = Constants::of_paper(routers);
    let mut text = String::from(
        "// The simple OSPF model of Drury, Hoefner and Wang (MARS 2020) as timed automata,\n\
         // written by ospf-ns. The routers are numbered from 1:\n",
    );
    for (number, name) in (1..).zip(&network.names) {
        // Quoted and in ASCII, so that no name can end the comment or run into the next line.
        text += &format!("//   {number}: \"{}\"\n", name.escape_default());
    }
    let rows = [
        ("N", format!("{routers} + 1"), "one more than there are routers"),
        ("M", paper.queue.to_string(), "places in each queue"),
        ("time_sending", paper.time_sending.to_string(), "the least time that sending takes"),
        ("time_spread", paper.time_spread.to_string(), "how much longer it may take"),
        ("hellointvl", paper.hello_interval.to_string(), "the time between Hellos"),
        ("rtdeadcount", paper.dead_count.to_string(), "Hellos sent until a silent neighbour dies"),
        ("start_interval", paper.start_interval.to_string(), "every router boots by this time"),
        ("age_bound", "2 * N".into(), "the age after which ages start again at 1"),
    ];
    let rows = rows.map(|(name, value, what)| format!("const int {name} = {value};  // {what}\n"));
    format!("{text}\n{}\n", rows.concat())
}

fn matrices(network: &Connectivity) -> String {
    let routers = network.names.len();
    let row = |heard: &[usize]| {
        let mut cells = vec!["0"; routers + 1];
        heard.iter().for_each(|&neighbour| cells[neighbour + 1] = "1");
        format!("  {{{}}}", cells.join(","))
    };
    let rows = [row(&[])].into_iter().chain(network.neighbours.iter().map(|heard| row(heard)));
    let parts: String = network.parts().iter().map(|part| format!(",{}", part + 1)).collect();
    format!(
        "const bool linked[N][N] = {{\n{}\n}};\n\
         // Routers that a path joins have the same number here.\n\
         const int part[N] = {{0{parts}}};\n\n",
        rows.collect::<Vec<_>>().join(",\n")
    )
}

impl Template {
    /// The space between two edges of the drawing.
    const ROW: i32 = 80;

    fn xml(&self) -> String {
        let name = self.name;
        let mut xml = format!("<template>\n<name>{name}</name>\n");
        xml += &element("parameter", "const Id me");
        xml += &element("declaration", self.declarations);
        for (place, (location, invariant)) in self.locations.into_iter().enumerate() {
            let x = 400 * place as i32;
            xml += &format!("<location id=\"{name}{place}\" x=\"{x}\" y=\"0\">\n");
            xml += &format!("<name x=\"{}\" y=\"-50\">{location}</name>\n", x - 20);
            xml += &label("invariant", invariant, x - 60, -34);
            xml += "</location>\n";
        }
        xml += &format!("<init ref=\"{name}0\"/>\n");
        for (row, edge) in (0..).zip(self.edges) {
            xml += &self.transition(edge, row * Self::ROW);
        }
        xml + "</template>\n"
    }

    /// Each edge is drawn in a row of its own: between the locations, or as a loop to the right.
    fn transition(&self, Edge(source, target, labels): &Edge, y: i32) -> String {
        let name = self.name;
        let mut xml = format!(
            "<transition>\n<source ref=\"{name}{source}\"/>\n<target ref=\"{name}{target}\"/>\n"
        );
        let (left, nails) = match source == target {
            true => (640, [(620, y), (620, y + 60)]),
            false => (70, [(340 - 280 * *target as i32, y), (60 + 280 * *target as i32, y)]),
        };
        let labels = LABELS.into_iter().zip(labels).filter(|(_, text)| !text.is_empty());
        for (line, (kind, text)) in (0..).zip(labels) {
            xml += &label(kind, text, left, y + 4 + 16 * line);
        }
        for (x, y) in nails {
            xml += &format!("<nail x=\"{x}\" y=\"{y}\"/>\n");
        }
        xml + "</transition>\n"
    }
}

fn label(kind: &str, text: &str, x: i32, y: i32) -> String {
    match text {
        "" => String::new(),
        _ => format!("<label kind=\"{kind}\" x=\"{x}\" y=\"{y}\">{}</label>\n", escape(text)),
    }
}

fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
