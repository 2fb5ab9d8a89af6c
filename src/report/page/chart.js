// The message sequence chart of two routers on one link. Only the rows in view are drawn.

const ROW = 44;
// From each edge to its lifeline: room for a state's name.
const SIDE = 92;

const ruler = document.createElement("canvas").getContext("2d");

// `style` is a weight and a size, as the style sheet has them.
function widthOf(text, style) {
  ruler.font = `${style} ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function fit(text, room, style) {
  let length = Math.min(text.length, Math.ceil(room / 4));
  while (length > 2 && widthOf(shorten(text, length), style) > room) length -= 1;
  return shorten(text, length);
}

class ChartView {
  constructor(recording, titled, open) {
    Object.assign(this, { recording, titled, open, rows: [], time: Infinity, selected: null });
    this.heads = html("div", { class: "heads" });
    this.canvas = svg("svg", {});
    this.sheet = html("div", {});
    const label = `Messages of ${recording.title}; the arrow keys choose a packet`;
    this.scroller = html("div", { class: "rows", tabindex: 0, role: "listbox", "aria-label": label }, this.sheet, this.canvas);
    this.element = html("div", { class: "chart" }, this.heads, this.scroller);
    this.scroller.addEventListener("scroll", () => this.paint());
    this.scroller.addEventListener("keydown", (event) => this.onKey(event));
    this.canvas.addEventListener("click", (event) => {
      const row = this.rows[event.target.closest(".row")?.dataset.row];
      if (row) open(recording, row.packet);
    });
  }

  choose(link, pair, routine) {
    const { nodes, links, title } = this.recording;
    this.pair = pair;
    this.rows = links[link] ? this.findRows(links[link], routine) : [];
    const head = (node) => html("div", {}, node && [
      html("b", {}, node.name),
      html("small", {}, [node.kind, node.name !== node.id && node.id].filter(Boolean).join(" · ")),
      html("small", {}, node.inferred ? (this.titled ? "states inferred" : "states inferred from packets") : ""),
    ]);
    this.heads.replaceChildren(head(nodes[pair[0]]), html("h3", {}, this.titled && title), head(nodes[pair[1]]));
    this.sheet.style.height = `${(this.rows.length + 0.5) * ROW}px`;
    const isEmpty = !this.rows.some((row) => row.packet);
    this.sheet.replaceChildren(isEmpty ? html("p", { class: "empty" }, "No OSPF packet was seen here.") : "");
    if (isEmpty) this.rows = [];
    this.paint();
  }

  // A row is a packet, an event or a lone change, with each side's state before and after.
  findRows(link, routine) {
    const { pair } = this;
    const between = (packet) => pair.includes(packet.from)
      && (packet.to === null || pair.includes(packet.to) || link.ends.length <= 2);
    const changes = link.changes.filter((change) => pair.includes(change.node) && pair.includes(change.neighbour));
    const { marks } = this.recording;
    const rows = [];
    const states = [0, 0];
    const lastTurn = [-1, -1];
    let [change, mark] = [0, 0];
    const add = (row) => rows.push({ ...row, turns: [] }) - 1;
    const addMarks = (time) => {
      for (; marks[mark]?.time <= time; mark += 1) add(marks[mark]);
    };
    // A change stands beside the arrow that brought it about, which others may have crossed.
    const rowFor = ({ time, neighbour, cause, state }, side) => {
      if (!cause) return state > states[side] && rows.length - 1 > lastTurn[side] ? rows.length - 1 : add({ time });
      for (let row = rows.length - 1; row > lastTurn[side]; row -= 1) {
        const { packet } = rows[row];
        if (packet?.from === neighbour && packet.type === cause && packet.time < time && !packet.lost) return row;
      }
      return add({ time });
    };
    const addChanges = (position) => {
      for (; changes[change]?.position <= position; change += 1) {
        const { time, node, state } = changes[change];
        const side = pair.indexOf(node);
        if (state === states[side]) continue;
        addMarks(time);
        lastTurn[side] = rowFor(changes[change], side);
        states[side] = rows[lastTurn[side]].turns[side] = state;
      }
    };
    const telling = new Set(changes.map(({ position }) => position - 1));
    for (const packet of link.packets) {
      const isHidden = packet.routine && !routine && !packet.notes && packet !== this.selected && !telling.has(packet.index);
      if (isHidden || !between(packet)) continue;
      addChanges(packet.index);
      addMarks(packet.time);
      add({ time: packet.time, packet });
    }
    addChanges(Infinity);
    addMarks(Infinity);
    rows.reduce((before, row) => {
      row.before = before;
      return (row.after = before.map((state, side) => row.turns[side] ?? state));
    }, [0, 0]);
    return rows;
  }

  paint() {
    const { scrollTop, clientHeight, clientWidth: width } = this.scroller;
    const first = Math.min(Math.floor(scrollTop / ROW), this.rows.length);
    const shown = this.rows.slice(first, first + Math.ceil(clientHeight / ROW) + 1);
    this.canvas.style.top = `${first * ROW}px`;
    fill(this.canvas, { width, height: shown.length * ROW }, []);
    this.canvas.replaceChildren(...shown.map((row, at) => svg("g", { transform: `translate(0,${at * ROW})` },
      row.packet && this.drawPacket(row.packet, first + at, width),
      row.text && this.drawMark(row, width),
      [0, 1].map((side) => this.drawLife(row, side, width)))));
  }

  drawLife(row, side, width) {
    const x = side ? width - SIDE : SIDE;
    const turn = ROW * 0.55;
    const bar = (state, y, height) => svg("rect", { class: `life state${state}`, x: x - 3.5, y, width: 7, height });
    const [before, after] = [row.before[side], row.after[side]];
    const place = { x: side ? x + 9 : x - 9, y: turn + 9, "text-anchor": side ? "start" : "end" };
    return svg("g", {}, bar(before, 0, turn), bar(after, turn, ROW - turn),
      before !== after && svg("text", { class: `state state${after}`, ...place }, STATES[after]));
  }

  drawMark(row, width) {
    const text = fit(`${row.text}, ${seconds(row.time, 3)}`, width - 2 * SIDE - 16, "650 15px");
    return svg("g", {},
      svg("path", { class: "event-rule", d: `M${SIDE},${ROW / 2}H${width - SIDE}` }),
      svg("text", { class: "event", x: width / 2, y: ROW / 2 + 5 }, text));
  }

  drawPacket(packet, row, width) {
    const [left, right, y] = [SIDE + 4, width - SIDE - 4, ROW * 0.55];
    const [start, end, way] = packet.from === this.pair[0] ? [left, right, 1] : [right, left, -1];
    const stop = packet.lost ? end - way * 8 : end;
    const label = this.recording.label(packet);
    // The last digits of a peer's sequence number tell its DBDs apart.
    const brief = label.replace(/seq \d{3,}(\d{3})/, "seq …$1");
    const time = seconds(packet.time, 3);
    const selected = packet === this.selected;
    const styles = { selected, lost: packet.lost, flagged: packet.notes, future: packet.time > this.time };
    const style = Object.keys(styles).filter((name) => styles[name]).join(" ");
    const flag = packet.notes && `▲ ${packet.notes[0].title.split(/,| \(/)[0]}`;
    const under = flag ?? this.recording.lines[packet.line]?.name;
    return svg("g", { class: `row type${packet.type} ${style}`, "data-row": row, role: "option", "aria-selected": selected, "aria-label": label },
      svg("rect", { class: "back", x: 1, y: 0.5, width: width - 2, height: ROW - 1, rx: 4 }),
      svg("path", { class: "shaft", d: `M${start},${y}H${stop - way * 6}` }),
      packet.lost
        ? svg("path", { class: "cross", d: `M${stop - 6},${y - 6}l12,12m0,-12l-12,12` })
        : svg("path", { class: "tip", d: `M${end},${y}l${-way * 12},-5v10Z` }),
      svg("text", { class: "label", x: width / 2, y: y - 6 }, fit(brief, right - left - 4, "650 14px")),
      svg("text", { class: "under", x: left + 16, y: y + 14 }, time),
      under && svg("text", { class: flag ? "under flag" : "under", x: right - 16, y: y + 14, "text-anchor": "end" },
        fit(under, right - left - 38 - widthOf(time, "12px"), flag ? "700 12px" : "12px")));
  }

  show(time, selected) {
    Object.assign(this, { time, selected });
    this.paint();
  }

  rowOf(packet) {
    return this.rows.findIndex((row) => row.packet === packet);
  }

  revealTime(time) {
    this.reveal(countWhile(this.rows, (row) => row.time <= time) - 1);
  }

  reveal(row) {
    const { scrollTop, clientHeight } = this.scroller;
    const top = Math.max(row, 0) * ROW;
    if (top < scrollTop || top + ROW > scrollTop + clientHeight) {
      this.scroller.scrollTop = Math.round((top - clientHeight / 2) / ROW) * ROW;
    }
  }

  onKey(event) {
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity, Enter: 0 };
    const packets = this.rows.filter((row) => row.packet).map((row) => row.packet);
    if (!(event.key in steps) || !packets.length) return;
    event.preventDefault();
    const [at, step] = [packets.indexOf(this.selected), steps[event.key]];
    const next = at < 0 && Number.isFinite(step) ? 0 : at + step;
    this.open(this.recording, packets[Math.min(Math.max(next, 0), packets.length - 1)]);
  }
}
