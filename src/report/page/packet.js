// One packet: its fields, the model's line that sent it, and the RFC's section.

const MOST_LSAS_SHOWN = 200;

function describePacket(recording, packet) {
  const type = TYPES[packet.type];
  const line = recording.lines[packet.line];
  const to = packet.to === null ? `all on ${recording.links[packet.link].name}` : recording.nodes[packet.to].name;
  const journey = `${recording.nodes[packet.from].name} → ${to}${packet.lost ? ", lost" : ""}`;
  return html("div", { class: `type${packet.type}` },
    html("h3", {}, type.long),
    html("p", {}, `${journey}, at ${seconds(packet.time, 6)}`),
    (packet.notes ?? []).map((note) => html("aside", { class: "bad" }, html("b", {}, note.title), html("p", {}, note.text))),
    html("aside", {},
      line && [html("b", {}, `Model: ${line.name}`), html("p", {}, line.meaning)],
      html("p", {}, html("b", {}, "RFC 2328 "), line?.rfc ? `${line.rfc}; the packet: ${type.rfc}` : type.rfc)),
    fieldList([["Frame", `${packet.frame}, ${packet.length} bytes of OSPF`], ...recording.fields[packet.fields].rows]),
    describeLsas(recording, packet));
}

function describeLsas(recording, packet) {
  const count = packet.lsas.length / 2;
  const parts = [];
  for (let at = 0; at < Math.min(count, MOST_LSAS_SHOWN); at += 1) {
    const [lsa, age] = [recording.lsas[packet.lsas[2 * at]], packet.lsas[2 * at + 1]];
    const header = [["Sequence", `0x${(lsa.stamp >>> 0).toString(16).padStart(8, "0")}`], ["Age", `${age} s`],
      ["Checksum", `0x${lsa.checksum.toString(16).padStart(4, "0")}`]];
    parts.push(html("h4", {}, recording.keys[lsa.key].long));
    if (packet.type !== REQUEST) parts.push(fieldList(packet.type === UPDATE ? [...header, ...lsa.body] : header));
  }
  if (count > MOST_LSAS_SHOWN) parts.push(html("h4", {}, `and ${count - MOST_LSAS_SHOWN} more`));
  return parts;
}

const fieldList = (rows) => html("dl", {}, rows.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
