// The mixer and the practice controls, which the server stores with the piece. See docs/formats.md.

import type { Interval, Piece } from "../api/types.ts";
import { clamp } from "../search.ts";

const VERSION = 1;
export const LEVEL = { min: -30, max: 12 };
export const SPEED = { min: 50, max: 125 };
export const SPEED_STEPS = [0, 1, 2, 5, 10];
export const ZOOM = { min: 50, max: 200 };
export const SHORTEST_LOOP = 0.1;

export interface Channel {
  isMuted: boolean;
  isSolo: boolean;
  /** In decibels. */
  level: number;
  /** From -100, left, to 100. */
  pan: number;
}

export interface Settings {
  version: number;
  /** One for each stem. */
  channels: Channel[];
  range: Interval;
  isLooping: boolean;
  /** In per cent, as are the step and the zoom. */
  speed: number;
  speedStep: number;
  zoom: number;
  countIn: boolean;
  click: boolean;
  prefersRoll: boolean;
}

const fields = (value: unknown): Record<string, unknown> => (typeof value === "object" ? { ...value } : {});
const within = (value: unknown, { min, max }: { min: number; max: number }, fallback: number): number =>
  typeof value === "number" ? clamp(value, min, max) : fallback;

/** Settings that a later release stored are neither read nor replaced. */
export function areNewer(stored: unknown): boolean {
  const { version } = fields(stored);
  return typeof version === "number" && version > VERSION;
}

/** The piece's stored settings, with defaults for what is missing. */
export function readSettings(piece: Piece): Settings {
  const stored = areNewer(piece.state) ? {} : fields(piece.state);
  const duration = piece.frames / piece.rate;
  const start = within(fields(stored.range).start, { min: 0, max: duration }, piece.bars.at(0)?.start ?? 0);
  const end = within(
    fields(stored.range).end,
    { min: 0, max: duration },
    piece.bars.at(3)?.end ?? Math.min(start + 8, duration),
  );
  return {
    version: VERSION,
    channels: piece.stems.map((_, stem) => {
      const channel = fields(fields(stored.channels)[stem]);
      return {
        isMuted: channel.isMuted === true,
        isSolo: channel.isSolo === true,
        level: within(channel.level, LEVEL, 0),
        pan: within(channel.pan, { min: -100, max: 100 }, 0),
      };
    }),
    range: end > start ? { start, end } : { start: 0, end: duration },
    isLooping: stored.isLooping === true,
    speed: within(stored.speed, SPEED, 100),
    speedStep: SPEED_STEPS.find((step) => step === stored.speedStep) ?? 0,
    zoom: within(stored.zoom, ZOOM, 100),
    countIn: stored.countIn === true,
    click: stored.click === true,
    prefersRoll: stored.prefersRoll === true,
  };
}
