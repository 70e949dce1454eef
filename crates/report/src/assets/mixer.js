// Mute, solo and gain. They belong to a stem's name, so they hold when the method changes.

const BLIPS = Symbol("blips");

class Mixer {
  #strips = new Map([[BLIPS, { mute: true, solo: false, decibels: 0 }]]);

  constructor(container, onChange) {
    Object.assign(this, { container, onChange });
  }

  #strip(key) {
    if (!this.#strips.has(key)) this.#strips.set(key, { mute: false, solo: false, decibels: 0 });
    return this.#strips.get(key);
  }

  /** A gain for each stem and then for the blips. */
  levels(take) {
    const strips = [...take.stems.map(({ name }) => name), BLIPS].map((key) => this.#strip(key));
    const soloing = strips.some(({ solo }) => solo);
    return strips.map(({ mute, solo, decibels }) => ((soloing ? solo : !mute) ? 10 ** (decibels / 20) : 0));
  }

  draw(take) {
    const rows = take.stems.map(({ name, colour }) => this.#drawStrip(name, name, colour));
    if (take.notes.length) rows.push(this.#drawStrip(BLIPS, take.percussive ? "hits as clicks" : "notes as tones", "#fff"));
    this.container.replaceChildren(...rows);
  }

  #drawStrip(key, name, colour) {
    const strip = this.#strip(key);
    const toggle = (field, label) => {
      const onclick = ({ currentTarget }) => {
        strip[field] = !strip[field];
        currentTarget.setAttribute("aria-pressed", strip[field]);
        this.onChange();
      };
      return html("button", { "aria-label": `${label} ${name}`, "aria-pressed": strip[field], onclick }, label);
    };
    const readout = html("output", {}, `${strip.decibels} dB`);
    const oninput = ({ target }) => {
      strip.decibels = target.valueAsNumber;
      readout.textContent = `${strip.decibels} dB`;
      this.onChange();
    };
    const range = { type: "range", min: -30, max: 12, value: strip.decibels, style: `accent-color:${colour}` };
    const gain = html("input", { ...range, "aria-label": `Gain of ${name}`, oninput });
    const title = html("span", {}, swatch(colour), name);
    return html("div", { class: "strip" }, title, toggle("mute", "Mute"), toggle("solo", "Solo"), gain, readout);
  }
}
