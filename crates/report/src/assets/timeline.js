// The spectrogram of what is heard, with the notes or hits over it, and pitches and confidence below.

const SHORTEST_VIEW_SECONDS = 1;
const PIXELS_PER_SECOND = 30;

class Timeline {
  #from = 0;
  #span = null;
  #shown = null;
  #playhead = html("div", { class: "playhead" });

  constructor(container, confidenceContainer, onSeek) {
    Object.assign(this, { container, confidenceContainer });
    container.addEventListener("click", ({ clientX }) => {
      const share = (clientX - container.getBoundingClientRect().left - MARGIN.left) / this.inner.width;
      if (share >= 0 && share <= 1) onSeek(this.#from + share * this.#span);
    });
  }

  reset() {
    [this.#from, this.#span] = [0, null];
  }

  zoom(factor, position) {
    this.#span = Math.max(this.#span * factor, SHORTEST_VIEW_SECONDS);
    this.#from = position - this.#span / 2;
    this.draw(...this.#shown);
  }

  /** Moves the playhead, turning the page when it leaves the view. */
  follow(position) {
    if (position < this.#from || position > this.#from + this.#span + 1e-6) {
      this.#from = position - 0.05 * this.#span;
      this.draw(...this.#shown);
    }
    const left = MARGIN.left + ((position - this.#from) / this.#span) * this.inner.width;
    this.#playhead.style.cssText = `top:${MARGIN.top}px;height:${this.inner.height}px;translate:${left - 1}px`;
  }

  draw(take, levels, withNotes) {
    this.#shown = [take, levels, withNotes];
    const width = this.container.clientWidth;
    this.#span = Math.min(this.#span ?? width / PIXELS_PER_SECOND, take.duration);
    this.#from = clamp(this.#from, 0, take.duration - this.#span);
    const time = { label: "Time (s)", from: this.#from, to: this.#from + this.#span };
    const view = frame(width, clamp(width * 0.4, 320, 440), time, take.frequency);
    const { area, inner, x } = view;
    this.inner = inner;

    area.append(svg("rect", { ...inner, fill: "#000" }));
    const place = { x: x(0), width: x(take.duration) - x(0), height: inner.height, preserveAspectRatio: "none" };
    take.stems.forEach(({ spectrogram }, i) => {
      const opacity = levels[i] ? clamp(1 + Math.log10(levels[i]) / 2.5, 0, 1) : 0;
      area.append(svg("image", { href: assetUrl(`${take.folder}/${spectrogram}`), ...place, opacity }));
    });
    if (withNotes) {
      const isInView = ([start, end]) => end >= time.from && start <= time.to;
      const notes = take.notes.filter(isInView);
      area.append(take.percussive ? drawHits(take, notes, view) : drawNotes(take, notes, view));
      area.append(drawHeard(take.heard.filter(isInView), view));
    }
    this.container.replaceChildren(view.root, this.#playhead);
    this.confidenceContainer.replaceChildren(
      ...drawPitches(take, levels, time, width),
      ...drawConfidence(take.confidence, time, width),
    );
  }
}

function drawNotes(take, notes, { x, y }) {
  const boxes = notes.map(([start, end, pitch, part]) => {
    const [top, bottom] = [y(frequencyOf(pitch + 0.8)), y(frequencyOf(pitch - 0.8))];
    const size = { x: x(start), y: top, width: Math.max(x(end) - x(start), 2), height: bottom - top };
    const { name, colour } = take.parts[part];
    const title = svg("title", {}, `${name}: MIDI pitch ${pitch} at ${start} s`);
    return svg("rect", { class: "note", ...size, rx: 1.5, fill: colour, "fill-opacity": 0.55 }, title);
  });
  return svg("g", { stroke: "#fff", "stroke-width": 0.8 }, boxes);
}

/** A line from a dot, through the box of the written note if there is one. */
function drawHeard(heard, { x, y }) {
  const lines = heard.map(([start, end, pitch]) => {
    const [left, height] = [x(start), y(frequencyOf(pitch))];
    const title = svg("title", {}, `Heard: MIDI pitch ${pitch} at ${start} s`);
    const line = svg("line", { x1: left, x2: x(end), y1: height, y2: height });
    return svg("g", { class: "heard" }, line, svg("circle", { cx: left, cy: height, r: 1.6 }), title);
  });
  return svg("g", { stroke: "#fff", fill: "#fff", "stroke-width": 1 }, lines);
}

/** One lane per drum; a hit's size shows its velocity. */
function drawHits(take, hits, { x, inner }) {
  const lanes = [...new Set(take.notes.map((hit) => hit[3]))].sort((a, b) => a - b);
  const laneOf = (part) => inner.height * (1 - (lanes.indexOf(part) + 0.5) / lanes.length);
  const marks = hits.map(([start, , , part, velocity]) => {
    const { name, colour } = take.parts[part];
    const title = svg("title", {}, `${name} at ${start} s, velocity ${velocity}`);
    const place = { cx: x(start), cy: laneOf(part), r: 2.5 + velocity / 36 };
    return svg("circle", { class: "note", ...place, fill: colour, stroke: "#fff" }, title);
  });
  const style = "fill:#fff;stroke:#000;stroke-width:3;paint-order:stroke;font-size:13px";
  const names = lanes.map((part) => svg("text", { x: 5, y: laneOf(part) - 10, style }, take.parts[part].name));
  return svg("g", {}, marks, names);
}

function drawConfidence(passages, time, width) {
  if (!passages.length) return [];
  const axis = { ...time, label: "Time (s), in the passages of the alignment" };
  const { root, area, inner, x, y } = frame(width, 116, axis, { label: "Confidence", from: 0, to: 1 }, true);
  for (const [start, end, value] of passages) {
    const size = { x: x(start), y: y(value) - 2, width: Math.max(x(end) - x(start) - 1, 1), height: inner.height + 2 };
    const title = svg("title", {}, `${formatNumber(value, 2)} from ${start} s to ${end} s`);
    area.append(svg("rect", { ...size, fill: `hsl(${20 + 130 * value} 65% 52%)` }, title));
  }
  return [root];
}
