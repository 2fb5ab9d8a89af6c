// The page: one time, one link and one packet, which every view follows.

const MOST_NOTES_LISTED = 1000;
const MOST_MARKS_LISTED = 200;
const PLAYING_STEP_MS = 250;

class Page {
  constructor(report) {
    this.recordings = report.recordings.map((data) => new Recording(data));
    this.showVerdict(report);
    this.showNotes(report.notes);
    const paired = this.recordings.length > 1;
    document.querySelector("main").classList.toggle("paired", paired);
    this.network = new NetworkView(byId("network"), (link) => this.chooseLink(link));
    this.charts = this.recordings.map((recording) => new ChartView(recording, paired, (...chosen) => this.open(...chosen)));
    byId("charts").append(...this.charts.map((chart) => chart.element));
    byId("legend").append(
      ...[0, 2, 3, 4, 5, 6, 7].map((state) => html("li", { class: `state${state}` }, STATES[state])),
      html("li", { class: "held" }, "newest LSAs held"));
    byId("packet").append(html("p", {}, "Choose a packet in the chart, with the mouse or the arrow keys."));
    setOptions(byId("recording"), this.recordings.map((recording, index) => [index, recording.title]));
    byId("recording").hidden = !paired;
    this.listen();
    this.begin(report.notes);
  }

  showVerdict({ holds, headline, command, subject }) {
    const total = this.recordings.reduce((sum, recording) => sum + recording.packets.length, 0);
    byId("verdict").classList.toggle("holds", holds);
    byId("sign").append(holds ? "✓" : "✗");
    byId("headline").append(headline);
    byId("subject").append(`ospf-ns ${command} · ${subject} · ${total.toLocaleString("en")} packets`);
    document.title = `${subject}: ospf-ns ${command}`;
  }

  showNotes(notes) {
    for (const note of notes.filter((note) => note.at)) {
      note.recording = this.recordings[note.at[0]];
      note.packet = note.recording?.packetOfFrame(note.at[1]);
      if (note.packet) (note.packet.notes ??= []).push(note);
    }
    for (const note of notes.slice(0, MOST_NOTES_LISTED)) {
      const jump = note.packet && html("button", { type: "button" }, `frame ${note.packet.frame}`);
      jump?.addEventListener("click", () => this.open(note.recording, note.packet));
      byId("notes").append(html("li", { class: note.tone }, html("b", {}, note.title), " ", html("span", {}, note.text), " ", jump));
    }
    if (notes.length > MOST_NOTES_LISTED) byId("notes").append(html("li", {}, `and ${notes.length - MOST_NOTES_LISTED} more`));
    byId("notes-panel").hidden = !notes.length;
  }

  listen() {
    const on = (id, type, act) => byId(id).addEventListener(type, () => act(Number(byId(id).value)));
    on("slider", "input", (moment) => this.goTo(this.recording.moments[moment]));
    on("play", "click", () => this.togglePlaying());
    on("recording", "change", (index) => {
      this.useRecording(this.recordings[index]);
      this.goTo(this.time);
    });
    on("followed", "change", () => this.refresh());
    on("link", "change", (link) => this.chooseLink(link));
    for (const id of ["left", "right", "routine"]) on(id, "change", () => this.choosePair());
    window.addEventListener("resize", () => {
      this.network.draw(this.recording);
      this.refresh();
    });
  }

  // Opens on the first finding that has a packet, or else on the first exchange, at the run's end.
  begin(notes) {
    const placed = notes.filter((note) => note.packet);
    const note = placed.find(({ tone }) => tone === "bad") ?? placed[0];
    this.useRecording(note?.recording ?? this.recordings[0]);
    const { packets, moments } = this.recording;
    const packet = note?.packet ?? packets.find(({ type }) => type === DBD) ?? packets[0];
    this.time = moments.at(-1);
    this.chooseLink(packet?.link ?? 0, packet);
    if (packet) this.open(this.recording, packet, this.time);
  }

  useRecording(recording) {
    if (recording === this.recording) return;
    this.recording = recording;
    byId("recording").value = this.recordings.indexOf(recording);
    byId("slider").max = recording.moments.length - 1;
    setOptions(byId("followed"), [[-1, "All LSAs"], ...recording.keys.map((key, index) => [index, key.long])]);
    setOptions(byId("link"), recording.links.map((link, index) => [index, link.name]));
    byId("link").value = this.link;
    this.showMarks();
    this.network.draw(recording);
  }

  showMarks() {
    const { moments } = this.recording;
    const marks = this.recording.marks.slice(0, MOST_MARKS_LISTED);
    const places = marks.map((mark) => (100 * this.recording.momentAt(mark.time)) / Math.max(moments.length - 1, 1));
    byId("marks").replaceChildren(...marks.map((mark, at) => {
      const button = html("button", { type: "button", title: `${mark.text}, ${seconds(mark.time)}` }, mark.text);
      Object.assign(button.style, { left: `${places[at]}%`, maxWidth: `${(places[at + 1] ?? 110) - places[at]}%` });
      button.addEventListener("click", () => this.goTo(mark.time));
      return button;
    }));
  }

  // On a LAN the chart is of two routers: those of `packet`, if one is given.
  chooseLink(link, packet) {
    const { recording } = this;
    const routers = recording.links[link] ? recording.routersOn(link) : [];
    const wanted = [packet?.from, packet?.to].filter((node) => routers.includes(node));
    const pair = routers.length > 2 ? [...new Set([...wanted, ...routers])] : routers;
    this.link = link;
    byId("link").value = link;
    ["left", "right"].forEach((id, side) => {
      setOptions(byId(id), routers.map((node) => [node, recording.nodes[node].name]));
      byId(id).value = pair[side];
      byId(id).hidden = routers.length <= 2;
    });
    this.choosePair();
  }

  choosePair() {
    const pair = ["left", "right"].map((id) => (byId(id).value === "" ? -1 : Number(byId(id).value)));
    for (const chart of this.charts) chart.choose(this.link, pair, byId("routine").checked);
    this.refresh();
  }

  open(recording, packet, time = packet.time) {
    this.useRecording(recording);
    const chart = this.charts[this.recordings.indexOf(recording)];
    Object.assign(this, { selected: packet, time });
    chart.selected = packet;
    if (chart.rowOf(packet) < 0) this.chooseLink(packet.link, packet);
    // The runs' clocks differ, so the other chart keeps in step by rows.
    const row = chart.rowOf(packet);
    for (const each of this.charts) each.reveal(row);
    byId("packet").replaceChildren(describePacket(recording, packet));
    this.refresh();
  }

  goTo(time) {
    this.time = time;
    for (const chart of this.charts) chart.revealTime(time);
    this.refresh();
  }

  refresh() {
    const { recording, time } = this;
    const followed = Number(byId("followed").value);
    byId("slider").value = recording.momentAt(time);
    byId("slider").setAttribute("aria-valuetext", seconds(time));
    byId("now").value = seconds(time);
    this.network.show(time, followed < 0 ? null : followed, this.link);
    for (const chart of this.charts) chart.show(chart.recording === recording ? time : Infinity, this.selected);
  }

  togglePlaying() {
    const nextMoment = () => this.recording.momentAt(this.time) + 1;
    const hasEnded = () => nextMoment() >= this.recording.moments.length;
    byId("play").textContent = this.player ? "Play" : "Pause";
    if (this.player) {
      this.player = clearInterval(this.player);
      return;
    }
    if (hasEnded()) this.goTo(0);
    this.player = setInterval(() => {
      if (hasEnded()) return this.togglePlaying();
      // However long the run, it plays in about a minute at most.
      const { moments } = this.recording;
      const stride = Math.floor(moments.length / 240);
      return this.goTo(moments[Math.min(nextMoment() + stride, moments.length - 1)]);
    }, PLAYING_STEP_MS);
  }
}

new Page(JSON.parse(byId("data").textContent));
