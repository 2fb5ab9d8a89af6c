// The network at one time: each end of a link in its neighbour state, each router filled as far
// as it holds the newest LSAs.

class NetworkView {
  constructor(element, chooseLink) {
    Object.assign(this, { element, chooseLink });
  }

  draw(recording) {
    this.recording = recording;
    const { width, height } = this.element.getBoundingClientRect();
    const room = Math.sqrt((width * height) / Math.max(recording.nodes.length, 1));
    this.radius = Math.min(Math.max(room / 6.5, 2), 17);
    this.labelled = room > 42;
    this.place = this.fit(width, height);
    this.traffic = svg("g", {});
    const parallel = new Map();
    this.links = recording.links.map((link, index) => this.drawLink(link, index, parallel));
    const pulls = this.downwardPulls();
    this.nodes = recording.nodes.map((node, index) => this.drawNode(node, pulls[index] > 0.4));
    const groups = [...this.links, ...this.nodes].map((drawn) => drawn.group);
    this.element.replaceChildren(svg("g", {}, groups), this.traffic);
  }

  // The function that takes the layout's points to the panel's.
  fit(width, height) {
    const points = [...this.recording.nodes, ...this.recording.links].map((item) => item.at).filter(Boolean);
    const span = (axis) => points.reduce(
      ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [span(0), span(1)];
    const [across, down] = this.labelled ? [96, 2 * this.radius + 76] : [20, 20];
    const scales = [(width - across) / (right - left || 1e-9), (height - down) / (bottom - top || 1e-9)];
    const [scaleX, scaleY] = scales.map((scale) => Math.min(scale, 1.5 * Math.min(...scales)));
    return ([x, y]) => [
      width / 2 + (x - (left + right) / 2) * scaleX,
      height / 2 + (y - (top + bottom) / 2) * scaleY,
    ];
  }

  // A LAN's or a stub's middle is laid out; parallel wires bow apart.
  middleOf(link, parallel) {
    if (link.at) return this.place(link.at);
    const ends = link.ends.toSorted((one, other) => one - other);
    const [[x1, y1], [x2, y2]] = ends.map((node) => this.place(this.recording.nodes[node].at));
    const earlier = parallel.get(`${ends}`) ?? 0;
    parallel.set(`${ends}`, earlier + 1);
    const bow = (Math.ceil(earlier / 2) * (-1) ** earlier * this.radius * 1.2) / (Math.hypot(x2 - x1, y2 - y1) || 1);
    return [(x1 + x2) / 2 + (y1 - y2) * bow, (y1 + y2) / 2 + (x2 - x1) * bow];
  }

  // Above a level link, and beside a steep one.
  labelPlace(link, [x, y]) {
    const [endX, endY] = link.at ? [x + 1, y] : this.place(this.recording.nodes[link.ends[0]].at);
    if (Math.abs(endX - x) > 2 * Math.abs(endY - y)) return { x, y: y - 10, "text-anchor": "middle" };
    return { x: x + 9, y: (endX - x) * (endY - y) > 0 ? y - 3 : y + 12, "text-anchor": "start" };
  }

  drawLink(link, index, parallel) {
    const middle = this.middleOf(link, parallel);
    const paths = link.ends.map((node) => `M${this.place(this.recording.nodes[node].at)}L${middle}`);
    const halves = paths.map((d) => svg("path", { d, "stroke-width": Math.max(this.radius / 3.6, 1) }));
    const label = svg("text", { class: "cost", ...this.labelPlace(link, middle) });
    const group = svg("g", {},
      svg("title", {}, link.name),
      svg("path", { class: "reach", d: paths.join(""), "stroke-width": this.radius * 1.15 }),
      halves,
      link.at && svg("circle", { class: "hub", cx: middle[0], cy: middle[1], r: this.radius / 3 }),
      label);
    group.addEventListener("click", () => this.chooseLink(index));
    return { group, halves, middle, label };
  }

  // For each node, how far its links point down on the whole; its name goes on the freer side.
  downwardPulls() {
    const { nodes, links } = this.recording;
    const pulls = nodes.map(() => 0);
    links.forEach(({ ends }, link) => {
      for (const node of ends) {
        const [[x1, y1], [x2, y2]] = [this.place(nodes[node].at), this.links[link].middle];
        pulls[node] += (y2 - y1) / (Math.hypot(x2 - x1, y2 - y1) || 1);
      }
    });
    return pulls;
  }

  drawNode(node, isNamedAbove) {
    const radius = this.radius;
    const outline = { class: "body", "stroke-width": Math.max(radius / 9, 0.5) };
    const side = radius * 1.3;
    const body = node.id
      ? svg("circle", { ...outline, r: radius })
      : svg("rect", { ...outline, x: -side / 2, y: -side / 2, width: side, height: side });
    // A stroke as wide as its circle, dashed, is a pie chart.
    const share = svg("circle", { class: "share", r: radius * 0.47, "stroke-width": radius * 0.94, pathLength: 1, transform: "rotate(-90)" });
    const size = Math.min(Math.max(radius, 11), 15);
    const hasKind = this.labelled && radius > 12 && node.kind;
    const y = isNamedAbove ? -radius - 6 - (hasKind ? 13 : 0) : radius + size;
    const group = svg("g", { transform: `translate(${this.place(node.at)})` },
      svg("title", {}, [node.name, node.kind, node.id].filter(Boolean).join(", ")),
      body, share,
      this.labelled && svg("text", { y, "text-anchor": "middle", "font-size": size }, shorten(node.name, 16)),
      hasKind && svg("text", { class: "kind", y: y + 13, "text-anchor": "middle", "font-size": 12 }, node.kind));
    return { group, share };
  }

  show(time, followed, chosen) {
    const { recording } = this;
    recording.links.forEach((link, index) => {
      const { group, halves } = this.links[index];
      group.classList.toggle("chosen", index === chosen);
      const states = this.statesAt(link, time);
      const speaks = recording.routersOn(index).length > 1;
      halves.forEach((half, end) => {
        const node = link.ends[end];
        const style = speaks && recording.nodes[node].id ? `half state${states.get(node) ?? 0}` : "half";
        if (half.getAttribute("class") !== style) half.setAttribute("class", style);
      });
    });
    recording.sharesAt(time, followed).forEach((share, node) => {
      this.nodes[node].share.setAttribute("stroke-dasharray", `${recording.nodes[node].id ? share : 0} 2`);
    });
    this.showEvents(time);
    this.showTraffic(time);
  }

  // Stopped routers fade. Costs are shown where there is room, unless all are the same.
  showEvents(time) {
    const { links, marks } = this.recording;
    const past = marks.filter((mark) => mark.time <= time);
    const running = new Map(past.map((mark) => mark.running).filter(Boolean));
    this.nodes.forEach(({ group }, node) => group.classList.toggle("stopped", running.get(node) === false));
    if (this.radius < 15) return;
    const costs = links.map((link) => [...link.costs]);
    const vary = new Set(costs.flat()).size > 1 || marks.some((mark) => mark.costs.length);
    for (const [link, node, cost] of past.flatMap((mark) => mark.costs)) costs[link][links[link].ends.indexOf(node)] = cost;
    links.forEach(({ area }, link) => {
      const shown = vary ? [...new Set(costs[link])].join("/") : "";
      this.links[link].label.textContent = [shown, area && `area ${area}`].filter(Boolean).join(", ");
    });
  }

  // For each router on a link, the furthest state in which it holds any neighbour there.
  statesAt(link, time) {
    const latest = new Map();
    for (const change of link.changes) {
      if (change.time <= time) latest.set(change.node * this.nodes.length + change.neighbour, change);
    }
    const states = new Map();
    for (const { node, state } of latest.values()) states.set(node, Math.max(states.get(node) ?? 0, state));
    return states;
  }

  showTraffic(time) {
    const { packets, nodes } = this.recording;
    const arrows = new Map();
    for (let at = countWhile(packets, (packet) => packet.time < time); packets[at]?.time === time; at += 1) {
      arrows.set(`${packets[at].link} ${packets[at].from}`, packets[at]);
    }
    const size = this.radius * 0.55;
    this.traffic.replaceChildren(svg("g", {}, Array.from(arrows.values(), (packet) => {
      const [[x1, y1], [x2, y2]] = [this.place(nodes[packet.from].at), this.links[packet.link].middle];
      const turn = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
      return svg("path", {
        class: `flying type${packet.type}`,
        d: `M${size},0L${-size},${size}L${-size},${-size}Z`,
        transform: `translate(${x1 + (x2 - x1) * 0.66},${y1 + (y2 - y1) * 0.66}) rotate(${turn})`,
      });
    })));
  }
}
