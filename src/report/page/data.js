// The report's data, indexed for the views, and the helpers that they share.

const STATES = ["Down", "Attempt", "Init", "2-Way", "ExStart", "Exchange", "Loading", "Full"];
const [HELLO, DBD, REQUEST, UPDATE, ACK] = [1, 2, 3, 4, 5];
const TYPES = [
  { short: "Malformed", long: "Malformed packet", rfc: "§8.2" },
  { short: "Hello", long: "Hello", rfc: "§9.5, §A.3.2" },
  { short: "DBD", long: "Database Description", rfc: "§10.8, §A.3.3" },
  { short: "Request", long: "Link State Request", rfc: "§10.9, §A.3.4" },
  { short: "Update", long: "Link State Update", rfc: "§13.3, §A.3.5" },
  { short: "Ack", long: "Link State Acknowledgment", rfc: "§13.5, §A.3.6" },
];

const byId = (id) => document.getElementById(id);

// Strings become text nodes, never markup: this is what keeps users' names text.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function setOptions(select, pairs) {
  const options = document.createDocumentFragment();
  for (const [value, text] of pairs) options.append(html("option", { value }, text));
  select.replaceChildren(options);
}

const seconds = (micros, digits = 4) => `${(micros / 1e6).toFixed(digits)} s`;
const shorten = (text, most) => (text.length > most ? `${text.slice(0, Math.max(most - 1, 1))}…` : text);

// How many of a list's first items pass a test that, once failed, stays failed.
function countWhile(list, passes) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Recording {
  constructor(data) {
    Object.assign(this, data);
    this.packets = data.packets.map(([frame, time, link, from, to, type, fields, line, lost, length, lsas], index) => (
      { index, frame, time, link, from, to, type, fields, line, lost, length, lsas, notes: null }
    ));
    this.changes = data.changes.map(([position, time, link, node, neighbour, state, cause]) => (
      { position, time, link, node, neighbour, state, cause }
    ));
    this.indexLinks();
    this.indexLsas();
    this.moments = this.findMoments();
  }

  indexLinks() {
    for (const link of this.links) Object.assign(link, { packets: [], changes: [] });
    for (const change of this.changes) this.links[change.link].changes.push(change);
    const lastHello = new Map();
    for (const packet of this.packets) {
      this.links[packet.link].packets.push(packet);
      if (packet.type !== HELLO) continue;
      const path = `${packet.link} ${packet.from} ${packet.to}`;
      packet.routine = lastHello.get(path) === packet.fields;
      lastHello.set(path, packet.lost ? null : packet.fields);
    }
  }

  // Gives each instance the packets that show who holds it, and each LSA its instances in order.
  indexLsas() {
    this.histories = this.keys.map(() => []);
    for (const packet of this.packets) {
      if (packet.type === REQUEST) continue;
      for (let at = 0; at < packet.lsas.length; at += 2) {
        const lsa = this.lsas[packet.lsas[at]];
        if (!lsa.packets) {
          lsa.packets = [];
          const history = this.histories[lsa.key];
          if (!history.length || history.at(-1).stamp <= lsa.stamp) history.push(lsa);
        }
        lsa.packets.push(packet);
      }
    }
    // An area's LSAs stay in it, so a router is measured against those that ever reach it.
    this.everHeld = this.countHolders(this.histories.map((history) => history.flatMap((lsa) => lsa.packets)), Infinity);
  }

  // For each node, in how many of the lists of packets it has sent or been sent the LSA by `time`.
  countHolders(lists, time) {
    const counts = new Int32Array(this.nodes.length);
    const counted = new Int32Array(this.nodes.length).fill(-1);
    lists.forEach((packets, list) => {
      const count = (node) => {
        if (counted[node] !== list) counts[node] += 1;
        counted[node] = list;
      };
      for (const packet of packets) {
        if (packet.time > time) break;
        count(packet.from);
        if (packet.type !== UPDATE || packet.lost || packet.time === time) continue;
        if (packet.to === null) this.links[packet.link].ends.forEach(count);
        else count(packet.to);
      }
    });
    return counts;
  }

  // For each node, the share of the LSAs (or of the one followed) whose newest instance it holds.
  sharesAt(time, followed) {
    const newest = (history) => history.findLast((lsa) => lsa.packets[0].time <= time)?.packets ?? [];
    const histories = followed === null ? this.histories : [this.histories[followed]];
    const counts = this.countHolders(histories.map(newest), time);
    return Array.from(counts, (count, node) => (followed === null ? count / (this.everHeld[node] || 1) : count));
  }

  // An exchange takes a millisecond and a quiet spell minutes, so the slider steps by what happens.
  findMoments() {
    const times = new Set([0, (this.packets.at(-1)?.time ?? 0) + 1]);
    for (const packet of this.packets) if (!packet.routine) times.add(packet.time);
    for (const change of this.changes) times.add(change.time);
    for (const mark of this.marks) times.add(mark.time);
    return Float64Array.from(times).sort();
  }

  momentAt(time) {
    return Math.max(countWhile(this.moments, (moment) => moment <= time) - 1, 0);
  }

  packetOfFrame(frame) {
    this.frames ??= new Map(this.packets.map((packet) => [packet.frame, packet]));
    return this.frames.get(frame);
  }

  routersOn(link) {
    return this.links[link].ends.filter((node) => this.nodes[node].id);
  }

  label(packet) {
    const { short } = TYPES[packet.type];
    const count = packet.lsas.length / 2;
    if (packet.type <= DBD) {
      const headers = count ? `, ${count} header${count > 1 ? "s" : ""}` : "";
      return `${short} ${this.fields[packet.fields].gist}${headers}`;
    }
    if (count === 0) return `${short} (empty)`;
    if (count > 2) return `${short} (${count} LSAs)`;
    const names = packet.lsas.filter((_, at) => at % 2 === 0).map((lsa) => this.keys[this.lsas[lsa].key].short);
    return `${short} (${names.join(", ")})`;
  }
}
