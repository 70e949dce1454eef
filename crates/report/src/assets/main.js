// Fills the page from its data and ties the controls together.

const page = JSON.parse(find("#data").textContent);
const assetUrl = (path) => page.assets?.[path] ?? path;
const mixer = new Mixer(find("#mixer"), () => {
  player.applyLevels();
  showTimeline();
});
const player = new Player((take) => mixer.levels(take), showPosition, (text) => showWarnings([text]));
const timeline = new Timeline(find("#timeline"), find("#confidence"), (position) => player.seek(position));
const sweeps = html("div", { class: "figures" });
let track = null;
let animation = 0;

const clockText = (seconds) => {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
};

function showPosition() {
  const { position, playing, take } = player;
  const [button, label] = [find("#play"), playing ? "Pause" : "Play"];
  if (button.textContent !== label) button.textContent = label;
  find("#clock").textContent = `${clockText(position)} / ${clockText(take.duration)}`;
  Object.assign(find("#seek"), { max: take.duration, value: position });
  timeline.follow(position);
  cancelAnimationFrame(animation);
  if (playing) animation = requestAnimationFrame(showPosition);
}

function showWarnings(more = []) {
  find("#warnings").replaceChildren(...listItems([...player.take.warnings, ...more]));
}

function showTimeline() {
  timeline.draw(player.take, mixer.levels(player.take), find("#overlay").checked);
  showPosition();
}

function showCurves() {
  const percent = find("#skip").valueAsNumber;
  const charts = curveCharts(track.takes, find("#logarithmic").checked, percent / 100);
  find("#skipped").textContent = `${percent}% of each run`;
  find("#curves").hidden = !charts.length;
  drawFigures(find("#curves .figures"), charts, drawChart);
}

function showModel() {
  const { name, folder, pictures } = player.take;
  find("#model").hidden = !pictures.length;
  find("#model p").textContent = track.takes.length > 1 ? `${track.name}, ${name}. Choose another method under Listen.` : "";
  const located = pictures.map((picture) => ({ ...picture, image: assetUrl(`${folder}/${picture.image}`) }));
  drawFigures(find("#model .figures"), located, drawPicture);
}

function selectTake(take) {
  player.select(take);
  [...find("#takes").children].forEach((button, i) => button.setAttribute("aria-pressed", track.takes[i] === take));
  find("#overlay-choice").hidden = !take.notes.length;
  find("#overlay-choice span").textContent = overlayName(take);
  find("#settings").hidden = !take.settings;
  find("#settings summary").textContent = track.takes.length > 1 ? `Every setting of ${take.name}` : "Every setting";
  find("#settings pre").textContent = take.settings;
  // The mixer already explains the colour of a part that is a stem.
  const unexplained = take.parts.filter((part) => !take.stems.some(({ name }) => name === part.name));
  find("#parts").replaceChildren(...unexplained.map(({ name, colour }) => html("span", {}, swatch(colour), name)));
  mixer.draw(take);
  showWarnings();
  showTimeline();
  showModel();
}

function selectTrack(chosen) {
  if (track) player.seek(0);
  if (player.playing) player.pause();
  track = chosen;
  const buttons = track.takes.map((take) => html("button", { onclick: () => selectTake(take) }, take.name));
  find("#takes").replaceChildren(...buttons);
  find("#takes").hidden = buttons.length < 2;
  find("#hint").textContent =
    "The picture shows what you hear, a colour to a stem. Click it to jump. Space plays and pauses" +
    (buttons.length > 1 ? "; the keys 1 to 9 change the method without losing the place." : ".");
  timeline.reset();
  selectTake(track.takes.find(({ name }) => name === player.take?.name) ?? track.takes[0]);
  showCurves();
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
  if (event.key === " " && !event.target.matches("button, summary, [type=checkbox]")) {
    event.preventDefault();
    find("#play").click();
  }
  if (/^[1-9]$/.test(event.key)) find("#takes").children[event.key - 1]?.click();
}

function showListening() {
  find("#listen").hidden = false;
  find("#track-choice").hidden = page.tracks.length < 2;
  find("#track").append(...page.tracks.map(({ name }) => html("option", {}, name)));
  find("#track").onchange = ({ target }) => selectTrack(page.tracks[target.selectedIndex]);
  find("#play").onclick = () => (player.playing ? player.pause() : player.play());
  find("#seek").oninput = ({ target }) => player.seek(target.valueAsNumber);
  find("#overlay").onchange = showTimeline;
  for (const [id, factor] of [["#zoom-in", 0.5], ["#zoom-out", 2]]) {
    find(id).onclick = () => {
      timeline.zoom(factor, player.position);
      showPosition();
    };
  }
  find("#logarithmic").onchange = find("#skip").oninput = showCurves;
  document.addEventListener("keydown", onKey);
  selectTrack(page.tracks[0]);
}

document.title = find("#title").textContent = page.title;
find("#description").textContent = page.description;
find("#facts").textContent = page.facts.join(" · ");
find("#problems").hidden = !page.problems.length;
find("#problems ul").append(...listItems(page.problems));
find("#results").hidden = !page.tables.length;
find("#results").append(...page.tables.map(drawTable), sweeps);
drawFigures(sweeps, page.charts, drawChart);
if (page.tracks.length) showListening();

let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (document.body.clientWidth === drawnWidth) return;
  drawnWidth = document.body.clientWidth;
  requestAnimationFrame(() => {
    drawFigures(sweeps, page.charts, drawChart);
    if (track) [showTimeline, showCurves, showModel].forEach((show) => show());
  });
}).observe(document.body);

function overlayName({ percussive, heard }) {
  if (percussive) return "Hits";
  return heard.length ? "Notes (boxes are fitted, and lines are heard)" : "Notes";
}
