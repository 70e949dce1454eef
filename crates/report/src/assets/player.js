// Plays the stems of a take on one clock, so that they stay in step to the sample.

const LEAD_SECONDS = 0.06;
const FADE_SECONDS = 0.015;
const QUEUED_SECONDS = 3;

class Player {
  take = null;
  playing = false;
  #context = null;
  /** What sounds now: its take, its nodes, and the context's time at position zero. */
  #voice = null;
  #position = 0;
  #request = 0;

  /** `levelsOf(take)` gives a gain for each stem and then for the blips. */
  constructor(levelsOf, onChange, onError) {
    Object.assign(this, { levelsOf, onChange, onError });
    setInterval(() => this.#tick(), 200);
  }

  get position() {
    if (!this.#voice) return this.#position;
    return clamp(this.#context.currentTime - this.#voice.origin, this.#position, this.take.duration);
  }

  play() {
    if (this.#context?.sampleRate !== this.take.rate) {
      this.#context?.close();
      // At the audio's own rate, one chunk joins the next without a click.
      this.#context = new AudioContext({ sampleRate: this.take.rate });
    }
    this.#context.resume();
    if (this.#position >= this.take.duration) this.#position = 0;
    this.playing = true;
    this.#start();
    this.onChange();
  }

  pause() {
    this.#position = this.position;
    this.playing = false;
    this.#request++;
    this.#release(this.#context?.currentTime);
    this.onChange();
  }

  seek(position) {
    const resume = this.playing && position < this.take.duration;
    this.pause();
    this.#position = clamp(position, 0, this.take.duration);
    if (resume) this.play();
    else this.onChange();
  }

  /** Goes over to another take of the same recording without losing the place. */
  select(take) {
    this.take = take;
    if (this.playing) this.#start();
  }

  applyLevels() {
    if (!this.#voice) return;
    const levels = this.levelsOf(this.#voice.take);
    this.#voice.gains.forEach(({ gain }, i) => gain.setTargetAtTime(levels[i], this.#context.currentTime, 0.01));
  }

  async #start() {
    const [request, take, context] = [++this.#request, this.take, this.#context];
    const chunkAt = (position) => Math.floor((position * take.rate) / take.chunkFrames);
    await this.#load(take, chunkAt(Math.min(this.position, take.duration - 1 / take.rate)));
    if (request !== this.#request) return;

    const from = Math.round((context.currentTime + LEAD_SECONDS) * take.rate) / take.rate;
    const origin = this.#voice?.origin ?? from - Math.round(this.#position * take.rate) / take.rate;
    this.#release(from);
    const bus = new GainNode(context, { gain: 0 });
    bus.gain.setValueAtTime(0, from).linearRampToValueAtTime(1, from + FADE_SECONDS);
    bus.connect(context.destination);
    const gains = this.levelsOf(take).map((gain) => new GainNode(context, { gain }));
    gains.forEach((gain) => gain.connect(bus));
    const next = chunkAt(Math.max(from - origin, this.#position));
    this.#voice = { take, origin, from, bus, gains, next, sources: new Set() };
    this.#tick();
  }

  #release(when) {
    if (!this.#voice) return;
    const { bus, sources } = this.#voice;
    bus.gain.setValueAtTime(1, when).linearRampToValueAtTime(0, when + FADE_SECONDS);
    sources.forEach((source) => source.stop(when + FADE_SECONDS));
    setTimeout(() => bus.disconnect(), 500);
    this.#voice = null;
  }

  #tick() {
    const voice = this.#voice;
    if (!voice) return;
    if (this.position >= voice.take.duration) return this.pause();
    const horizon = Math.min(this.position + QUEUED_SECONDS, voice.take.duration);
    while ((voice.next * voice.take.chunkFrames) / voice.take.rate < horizon) this.#queue(voice, voice.next++);
  }

  async #queue(voice, index) {
    const { take, origin, from, gains, sources } = voice;
    const stems = await this.#load(take, index);
    if (voice !== this.#voice) return;
    const context = this.#context;
    const buffers = stems.map((channels) => {
      const buffer = context.createBuffer(channels.length, channels[0].length, take.rate);
      channels.forEach((samples, channel) => buffer.copyToChannel(samples, channel));
      return buffer;
    });
    const due = origin + (index * take.chunkFrames) / take.rate;
    // A chunk that comes late starts part-way in, rather than out of step.
    const when = Math.max(due, from, Math.ceil((context.currentTime + 0.02) * take.rate) / take.rate);
    buffers.forEach((buffer, stem) => {
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(gains[stem]);
      source.onended = () => sources.delete(source);
      source.start(when, when - due);
      sources.add(source);
    });
  }

  #load(take, index) {
    return loadChunk(take, index).catch((error) => {
      this.pause();
      this.onError(error.message);
    });
  }
}
