import type { Stereo } from "./stereo.ts";

const FRAME_BYTES = 8;
const HEADER_BYTES = 58;
const IEEE_FLOAT = 3;

/** The sizes in a WAV file have 32 bits. */
export const MOST_FRAMES = Math.floor((2 ** 32 - HEADER_BYTES) / FRAME_BYTES);

/** Writes stereo 32-bit float. The samples go into blobs, which are not in the tab's memory. */
export class WavWriter {
  readonly #parts: Blob[] = [];
  #frames = 0;
  #peak = 0;

  constructor(readonly sampleRate: number) {}

  add([left, right]: Stereo): void {
    const samples = new Float32Array(2 * left.length);
    for (let i = 0; i < left.length; i++) {
      samples[2 * i] = left[i];
      samples[2 * i + 1] = right[i];
      this.#peak = Math.max(this.#peak, Math.abs(left[i]), Math.abs(right[i]));
    }
    this.#parts.push(new Blob([samples]));
    this.#frames += left.length;
  }

  /** Players clip what exceeds full scale, so such a mix is lowered as a whole. */
  async finish(): Promise<Blob> {
    for (const [index, part] of this.#peak > 1 ? this.#parts.entries() : []) {
      const samples = new Float32Array(await part.arrayBuffer());
      this.#parts[index] = new Blob([samples.map((sample) => sample / this.#peak)]);
    }
    const bytes = this.#frames * FRAME_BYTES;
    const header = [
      ["RIFF", Uint32Array.of(HEADER_BYTES - 8 + bytes), "WAVE"],
      ["fmt ", Uint32Array.of(18), Uint16Array.of(IEEE_FLOAT, 2)],
      [Uint32Array.of(this.sampleRate, this.sampleRate * FRAME_BYTES), Uint16Array.of(FRAME_BYTES, 32, 0)],
      ["fact", Uint32Array.of(4, this.#frames)],
      ["data", Uint32Array.of(bytes)],
    ];
    return new Blob([...header.flat(), ...this.#parts], { type: "audio/wav" });
  }
}
