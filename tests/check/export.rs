//! The Uppaal export. Uppaal's language is nearly C++, so a compiler can stand in for its parser,
//! and `explorer.cc` for its verifier.

use crate::common::run;
use crate::{Folder, LINE, TWO};
use roxmltree::{Document, Node};
use std::process::Command;

fn children<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn text<'a>(node: Node<'a, 'a>, name: &'a str) -> &'a str {
    children(node, name).next().unwrap().text().unwrap()
}

fn label<'a>(node: Node<'a, 'a>, kind: &str) -> Option<&'a str> {
    children(node, "label").find(|label| label.attribute("kind") == Some(kind))?.text()
}

fn declarations(source: &str) -> String {
    let lines = source.lines().filter(|line| !line.contains(" chan ")).map(|line| {
        match line.strip_prefix("typedef int[") {
            Some(rest) => format!("typedef Bounded<{}\n", rest.replacen(']', ">", 1)),
            None => format!("{line}\n"),
        }
    });
    let mut code = lines.collect::<String>().replace("meta ", "").replace("bool ", "Boolean ");
    for (name, range) in [("i", "Id"), ("j", "Id"), ("k", "Place")] {
        let counted = format!("for (int {name} = {range}::low; {name} <= {range}::high; {name}++)");
        code = code.replace(&format!("for ({name} : {range})"), &counted);
    }
    code.replace("clock ", "signed char ").replace("const Kind", "const int")
}

fn template(node: Node) -> String {
    let locations: Vec<_> = children(node, "location").collect();
    let place = |edge: Node, end: &str| {
        let id = edge.children().find(|it| it.has_tag_name(end)).unwrap().attribute("ref");
        locations.iter().position(|location| location.attribute("id") == id).unwrap()
    };
    assert_eq!(place(node, "init"), 0);
    let (mut edges, mut guards, mut updates) = (String::new(), String::new(), String::new());
    for (number, edge) in children(node, "transition").enumerate() {
        let sync = match (label(edge, "synchronisation"), label(edge, "select")) {
            (None, None) => "none",
            (Some("tau[me]!"), None) => "tau_send",
            (Some("imsg[me]!"), None) => "imsg_send",
            (Some("imsg[me]?"), None) => "imsg_receive",
            (Some("cast[me]!"), None) => "cast_send",
            (Some("cast[from]?"), Some("from : Id")) => "cast_receive",
            other => panic!("the explorer does not know {other:?}"),
        };
        edges += &format!("{{{}, {}, {sync}}}, ", place(edge, "source"), place(edge, "target"));
        guards += &format!("case {number}: return {};\n", label(edge, "guard").unwrap_or("true"));
        updates += &format!("case {number}: {}; break;\n", label(edge, "assignment").unwrap());
    }
    let invariants = locations.iter().map(|&it| label(it, "invariant").unwrap_or("true"));
    format!(
        "struct {} {{ signed char me, at;\n{}\nstatic constexpr Edge edges[] = {{{edges}}};\n\
         bool guard(int edge, int from) {{ switch (edge) {{ {guards} }} abort(); }}\n\
         void update(int edge, int from) {{ switch (edge) {{ {updates} }} }}\n\
         bool invariant() {{ bool each[] = {{{}}}; return each[at]; }} }};\n",
        text(node, "name"),
        declarations(text(node, "declaration")),
        invariants.collect::<Vec<_>>().join(", "),
    )
}

fn queries(root: Node) -> String {
    let formulas = root.descendants().filter(|node| node.has_tag_name("formula"));
    let formulas: Vec<_> = formulas.filter_map(|formula| formula.text()).collect();
    let all = |prefix| {
        // The explorer looks for deadlocks itself.
        let chosen = formulas.iter().filter_map(|it| it.strip_prefix(prefix));
        let chosen = chosen.filter(|formula| *formula != "not deadlock");
        let chosen = chosen.map(|formula| match formula.split_once(" imply ") {
            Some((premise, claim)) => format!("(!{premise} || {claim})"),
            None => format!("({formula})"),
        });
        chosen.collect::<Vec<_>>().join(" && ")
    };
    format!("#define ALWAYS ({})\n#define SOMETIMES ({})\n", all("A[] "), all("E<> "))
}

/// The number of states, whether each `A[]` query holds, and whether the `E<>` query does.
fn explore(folder: &Folder, xml: &str) -> String {
    let document = Document::parse(xml).unwrap();
    let root = document.root_element();
    let templates: String = children(root, "template").map(template).collect();
    let model = declarations(text(root, "declaration")) + &templates + &queries(root);
    std::fs::write(folder.path("model.inc"), model).unwrap();
    std::fs::write(folder.path("explorer.cc"), include_str!("explorer.cc")).unwrap();
    let flags = ["-std=c++17", "-O1", "-o", "explorer", "explorer.cc"];
    run(Command::new("g++").current_dir(folder.path("")).args(flags)).exits(0);
    run(&mut Command::new(folder.path("explorer"))).exits(0).stdout.trim().into()
}

#[test]
fn the_exported_line_of_three_has_exactly_the_states_that_check_finds() {
    let line = Folder::of(LINE);
    let xml = line.run("export t.yaml --to uppaal").exits(0).stdout;
    let xml = xml.replace("start_interval = 10", "start_interval = 3");
    let verdict = line.proves("--kind uppaal --start-interval 3 --no-reduction --search full");
    assert_eq!(explore(&line, &xml), format!("{} 1 1", verdict["states"]));
}

#[test]
fn the_exported_queries_notice_a_queue_that_is_too_short() {
    let two = Folder::of(TWO);
    let xml = two.run("export t.yaml --to uppaal").exits(0).stdout.replace("M = 10", "M = 2");
    assert!(explore(&two, &xml).ends_with(" 0 1"));
    two.refutes("--kind uppaal -M 2");
}

#[test]
fn names_stay_inside_a_comment_of_the_export() {
    let odd = Folder::of("nodes: ['</declaration>&', 'é\\']\nlinks: [['</declaration>&', 'é\\']]");
    let xml = odd.run("export t.yaml --to uppaal").exits(0).stdout;
    let document = Document::parse(&xml).unwrap();
    let named = text(document.root_element(), "declaration").lines().skip(2).take(2);
    assert_eq!(Vec::from_iter(named), [r#"//   1: "</declaration>&""#, r#"//   2: "\u{e9}\\""#]);
}
