// The measured pitch of the notes that are heard, over their written pitch.

const PITCH_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const pitchName = (pitch) => `${PITCH_NAMES[((pitch % 12) + 12) % 12]}${Math.floor(pitch / 12) - 1}`;

/** Muted parts are left out, so that the scale fits a part that is heard alone. */
function drawPitches(take, levels, time, width) {
  const isHeard = ({ part }) => levels[take.stems.findIndex(({ name }) => name === take.parts[part].name)] !== 0;
  const tracks = (take.pitches ?? []).filter(isHeard);
  if (!tracks.length) return [];
  const low = Math.floor(tracks.reduce((a, { pitch, mean }) => Math.min(a, pitch, pitch + mean / 100), Infinity)) - 1;
  const high = Math.ceil(tracks.reduce((a, { pitch, mean }) => Math.max(a, pitch, pitch + mean / 100), 0)) + 1;
  const names = Array.from({ length: high - low + 1 }, (_, i) => pitchName(low + i));
  const { root, area, x, y } = frame(width, clamp(width * 0.4, 320, 440), time, { label: "Pitch", names }, true);
  const height = (pitch) => y(pitch - low + 0.5);
  for (const { start, end, pitch, part, mean, first, hop, cents } of tracks) {
    if (end < time.from || start > time.to) continue;
    const { name, colour } = take.parts[part];
    const size = { x: x(start), y: height(pitch + 0.5), width: Math.max(x(end) - x(start), 1), height: y(0) - y(1) };
    const point = (value, i) => `${x(first + i * hop).toFixed(1)},${height(pitch + value / 100).toFixed(1)}`;
    const line = { fill: "none", stroke: colour, "stroke-width": 1.8, "stroke-linecap": "round" };
    area.append(
      svg(
        "g",
        { class: "pitch" },
        svg("title", {}, `${name}: ${pitchName(pitch)} at ${start} s, ${mean > 0 ? "+" : ""}${mean} cents`),
        svg("rect", { ...size, fill: colour, "fill-opacity": 0.2 }),
        svg("polyline", { points: cents.map(point).join(" "), ...line }),
      ),
    );
  }
  const caption = "Each line is a note's measured pitch. Its box is 50 cents on either side of the score's, at A = 440 Hz.";
  return [root, html("p", { class: "quiet" }, caption)];
}
