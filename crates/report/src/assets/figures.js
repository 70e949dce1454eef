// Line charts and matrix pictures, each drawn to the width that it is given.

const LINE_COLOURS = ["#2b83c6", "#e0701a", "#1a9e6e", "#c9508f", "#8a6fd1", "#a88b00", "#d64545", "#7c8591"];
const LINE_DASHES = ["none", "7 3", "2 3"];
const LOSS_CAVEAT = "Heights compare only between methods with the same loss function and spectrogram.";

/** Fills `container` with one captioned figure per item; `draw(item, width)` gives its content. */
function drawFigures(container, items, draw) {
  const figures = items.map(({ title }) => html("figure", {}, html("h3", {}, title)));
  // Keeping the height meanwhile stops the page from jumping.
  container.style.minHeight = `${container.offsetHeight}px`;
  container.replaceChildren(...figures);
  const widths = figures.map((figure) => figure.clientWidth);
  items.forEach((item, i) => {
    figures[i].append(...draw(item, widths[i]), html("figcaption", { class: "quiet" }, item.caption ?? ""));
  });
  container.style.minHeight = "";
}

function drawPicture({ image, x, y }, width) {
  const { root, area, inner } = frame(width, 280, x, y);
  const style = x.names ? "blocks" : "";
  area.append(svg("image", { href: image, ...inner, preserveAspectRatio: "none", class: style }));
  return [root];
}

/** An axis over `values`; logarithmic if that is wanted and some value allows it. */
function axisOver(values, label, wantLog, padding) {
  const log = wantLog && values.some((value) => value > 0);
  const shown = log ? values.filter((value) => value > 0).map(Math.log) : values;
  const low = shown.reduce((a, b) => Math.min(a, b), shown[0] ?? 0);
  const high = shown.reduce((a, b) => Math.max(a, b), low);
  const margin = (high - low) * padding || (high === low ? Math.abs(low) * 0.1 || 1 : 0);
  const [from, to] = [low - margin, high + margin].map((value) => (log ? Math.exp(value) : value));
  return { label, from, to, log };
}

function drawChart({ xLabel, yLabel, logX, logY, lines }, width) {
  const points = lines.flatMap((line) => line.points).filter(([, value]) => value !== null);
  const xAxis = axisOver(points.map(([x]) => x), xLabel, logX, 0.02);
  const yAxis = axisOver(points.map(([, y]) => y), yLabel, logY, 0.05);
  const { root, area, x, y } = frame(width, 280, xAxis, yAxis, true);
  const legend = html("div", { class: "row legend" });
  lines.forEach((line, position) => {
    const index = line.index ?? position;
    const colour = LINE_COLOURS[index % LINE_COLOURS.length];
    const dashes = LINE_DASHES[Math.floor(index / LINE_COLOURS.length) % LINE_DASHES.length];
    const stroke = { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes };
    const drawn = line.points
      .filter(([a, b]) => b !== null && Number.isFinite(x(a) + y(b)))
      .map(([a, b]) => ({ cx: x(a), cy: y(b), text: `${line.name}: ${formatNumber(b)} at ${formatNumber(a)}` }));
    const path = drawn.map(({ cx, cy }) => `${cx.toFixed(1)},${cy.toFixed(1)}`).join(" ");
    area.append(svg("polyline", { points: path, ...stroke }, svg("title", {}, line.name)));
    for (const { cx, cy, text } of drawn.length <= 20 ? drawn : []) {
      area.append(svg("circle", { cx, cy, r: 3.5, fill: colour }, svg("title", {}, text)));
    }
    const sample = svg("path", { d: "M0 5H18", ...stroke });
    legend.append(html("span", {}, svg("svg", { width: 23, height: 10, style: "display:inline" }, sample), line.name));
  });
  return [root, legend];
}

/** One chart per kind of curve, with a line for every take that has it. */
function curveCharts(takes, logarithmic, skippedShare) {
  const charts = new Map();
  takes.forEach((take, index) => {
    for (const { name, points } of take.curves) {
      if (!charts.has(name)) {
        const title = name[0].toUpperCase() + name.slice(1);
        const caption = name === "loss" && takes.length > 1 ? LOSS_CAVEAT : "";
        const axes = { xLabel: "Iteration", yLabel: title, logX: logarithmic, logY: logarithmic };
        charts.set(name, { title, caption, ...axes, lines: [] });
      }
      const first = skippedShare * (points.at(-1)?.[0] ?? 0);
      charts.get(name).lines.push({ name: take.name, index, points: points.filter(([x]) => x >= first) });
    }
  });
  return [...charts.values()];
}
