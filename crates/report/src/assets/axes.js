// The frame of labelled axes that every picture and chart is drawn in.
// An axis is { label, from, to, log }, or { label, names } for one cell per name.

const MARGIN = { left: 62, right: 10, top: 10, bottom: 38 };
// Pixels of the widest digit in a tick's text, and those left of the ticks' text for the axis label.
const DIGIT_WIDTH = 7;
const LABEL_ROOM = 26;

function formatNumber(value, digits = 4) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  return size !== 0 && (size >= 1e5 || size < 1e-3) ? rounded.toExponential() : String(rounded);
}

function scaleOf(axis, start, end) {
  const warp = axis.log ? Math.log : (value) => value;
  const [from, to] = axis.names ? [0, axis.names.length] : [warp(axis.from), warp(axis.to)];
  return (value) => start + ((warp(value) - from) / (to - from)) * (end - start);
}

/** At most about `room` pairs of position and text. */
function ticksOf(axis, room) {
  const thinned = (all) => all.filter((_, i) => i % Math.ceil(all.length / room) === 0);
  if (axis.names) return thinned(axis.names.map((name, i) => [i + 0.5, name.slice(0, 12)]));
  let values = [];
  if (axis.log && axis.to / axis.from >= 10) {
    const [first, last] = [Math.floor(Math.log10(axis.from)), Math.log10(axis.to)];
    const factors = Math.log10(axis.to / axis.from) * 3 <= room ? [1, 2, 5] : [1];
    for (let power = first; power <= last; power++) values.push(...factors.map((f) => f * 10 ** power));
  } else {
    const least = (axis.to - axis.from) / room;
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].find((factor) => factor * decade >= least) * decade;
    values = Array.from({ length: room + 1 }, (_, i) => (Math.ceil(axis.from / step) + i) * step);
  }
  values = values.filter((value) => value >= axis.from && value <= axis.to);
  return thinned(values).map((value) => [value, formatNumber(value, 7)]);
}

/** Returns the picture, its clipped drawing area, and the scales into that area. */
function frame(width, height, xAxis, yAxis, grid = false) {
  const innerHeight = height - MARGIN.top - MARGIN.bottom;
  const yTicks = ticksOf(yAxis, Math.max(2, Math.floor(innerHeight / 20)));
  const left = Math.max(MARGIN.left, ...yTicks.map(([, name]) => LABEL_ROOM + DIGIT_WIDTH * name.length));
  const inner = { width: Math.max(width - left - MARGIN.right, 1), height: innerHeight };
  const [x, y] = [scaleOf(xAxis, 0, inner.width), scaleOf(yAxis, inner.height, 0)];
  const axes = svg("g", { transform: `translate(${left} ${MARGIN.top})` });
  const text = (content, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, content);
  for (const [value, name] of ticksOf(xAxis, Math.max(3, Math.floor(inner.width / (xAxis.names ? 80 : 55))))) {
    axes.append(
      svg("path", { class: "grid", d: `M${x(value)} ${inner.height + 4}V${grid ? 0 : inner.height}` }),
      text(name, { x: x(value), y: inner.height + 16 }),
    );
  }
  for (const [value, name] of yTicks) {
    axes.append(
      svg("path", { class: "grid", d: `M-4 ${y(value)}H${grid ? inner.width : 0}` }),
      text(name, { x: -6, y: y(value) + 4, "text-anchor": "end" }),
    );
  }
  const area = svg("svg", { ...inner, style: "isolation:isolate" });
  axes.append(
    text(xAxis.label, { class: "axis-label", x: inner.width / 2, y: inner.height + 32 }),
    text(yAxis.label, { class: "axis-label", transform: "rotate(-90)", x: -inner.height / 2, y: 11 - left }),
    area,
  );
  const label = `${yAxis.label} against ${xAxis.label}`;
  return { root: svg("svg", { width, height, role: "img", "aria-label": label }, axes), area, inner, x, y };
}
