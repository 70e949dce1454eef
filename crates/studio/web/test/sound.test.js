// From two dropped files to what is heard and exported.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { after, test } from "node:test";
import { left, mix, RATE, right, SECOND_BAR_PITCH, writeDuet } from "./support/duet.js";
import { timeOfBeat } from "./support/music.js";
import { assertNear, encodeWav, energy, gainOf, largestDifference, onsetsOf, pitchOf } from "./support/sound.js";
import { control, download, exportMix, isReady, loopBars, open, press, Studio, until } from "./support/studio.js";
import { listen } from "./support/tap.js";

const studio = await Studio.start();
after(() => studio.close());
const files = writeDuet(studio);
const SEAM = Math.round(0.005 * RATE);

const withDuet = (check) => () =>
  studio.withPage(async (page) => {
    await open(page, files);
    const { bars, beats } = await studio.pieceOf(page);
    const frameOf = (bar) => Math.round(bars[bar - 1].start * RATE);
    await check(
      page,
      frameOf,
      beats.map(({ time }) => time),
    );
  });

async function drop(page, paths) {
  const contents = paths.map((path) => [basename(path), readFileSync(path, "base64")]);
  const dataTransfer = await page.evaluateHandle((contents) => {
    const transfer = new DataTransfer();
    for (const [name, text] of contents)
      transfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name));
    return transfer;
  }, contents);
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

async function muteBothHands(page) {
  await press(page, "Mute left");
  await press(page, "Mute right");
}

test("two dropped files give a mix that is the recording, and muting a hand removes it", () =>
  studio.withPage(async (page) => {
    await drop(page, files.toReversed());
    await isReady(page);
    const whole = await exportMix(page);
    assert.equal(whole.rate, RATE);
    assert.ok(largestDifference(whole.left, mix) < 1e-4);

    await press(page, "Mute left");
    const { left: heard } = await exportMix(page);
    assertNear(gainOf(left, heard), 0, 0.1);
    assertNear(gainOf(right, heard), 1, 0.1);
  }));

test(
  "solo, level and pan act on their own stem",
  withDuet(async (page) => {
    await press(page, "Solo left");
    const solo = await exportMix(page);
    assertNear(gainOf(right, solo.left), 0, 0.1);
    await control(page, "slider", "Level left").fill("-6");
    await control(page, "slider", "Pan left").fill("100");
    const panned = await exportMix(page);
    assert.equal(energy(panned.left), 0);
    assertNear(10 * Math.log10(energy(panned.right) / (2 * energy(solo.left))), -6, 0.01);
  }),
);

test("an exported mix stays within full scale", () =>
  studio.withPage(async (page) => {
    const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
    const gain = 0.95 / peakOf(mix);
    const loud = mix.map((sample) => gain * sample);
    await open(page, [studio.write("loud.wav", encodeWav([loud], RATE)), files[1]]);
    for (const hand of ["left", "right"]) await control(page, "slider", `Level ${hand}`).fill("6");
    const { left: raised } = await exportMix(page);
    assertNear(peakOf(raised), 1, 1e-6);
    assertNear(gainOf(loud, raised), 1 / 0.95, 1e-3);
  }));

test(
  "a loop is as long as its bars, and plays without a gap what is exported",
  withDuet(async (page, frameOf) => {
    await loopBars(page, 2, 2);
    const { left: whole } = await exportMix(page);
    assert.equal(whole.length, frameOf(3) - frameOf(2));
    assertNear(whole.length / RATE, timeOfBeat(8) - timeOfBeat(4), 0.06);
    assert.ok(largestDifference(whole.slice(0, -SEAM), mix.slice(frameOf(2), frameOf(3) - SEAM)) < 1e-4);

    await press(page, "Play");
    // After one pass the page has all of the loop, so nothing waits for the server.
    await until(async () => isRotation(await listen(page, whole.length), whole));
    await press(page, "Mute left");
    const { left: muted } = await exportMix(page);
    assertNear(gainOf(left.slice(frameOf(2), frameOf(3)), muted), 0, 0.1);
    assert.ok(isRotation(await listen(page, 1.2 * muted.length), muted));
  }),
);

/** Whether `heard` is `loop` played round and round from some sample on. */
const isRotation = (heard, loop) =>
  loop.some((_, start) => heard.every((value, i) => Math.abs(value - loop[(start + i) % loop.length]) < 1e-6));

test(
  "half speed takes twice as long and keeps the pitch",
  withDuet(async (page, frameOf) => {
    await loopBars(page, 2, 2);
    await press(page, "Solo right");
    await control(page, "slider", "Speed").fill("50");
    const { left: slow } = await exportMix(page);
    assertNear(slow.length, 2 * (frameOf(3) - frameOf(2)), 2);
    assertNear(pitchOf(slow, RATE), SECOND_BAR_PITCH, 0.1);
    assertNear(energy(slow) / energy(right.slice(frameOf(2), frameOf(3))), 2, 0.5);
    // The third note is struck when it should be: the stretcher's latency is made up for.
    const third = Math.round(2 * (timeOfBeat(6) * RATE - frameOf(2)));
    const near = (from, to) => energy(slow.slice(third + from * RATE, third + to * RATE));
    assert.ok(near(0.02, 0.08) > 3 * near(-0.1, -0.04));

    await press(page, "Play");
    assertNear(pitchOf(await listen(page, RATE), RATE), SECOND_BAR_PITCH, 0.1);
  }),
);

test(
  "the count-in and the click follow the performance's beats",
  withDuet(async (page, frameOf, beats) => {
    await muteBothHands(page);
    await control(page, "checkbox", "Click").check();
    const clicks = onsetsOf((await exportMix(page)).left, RATE);
    assert.equal(clicks.length, 36);
    clicks.forEach((time, beat) => assertNear(time, beats[beat], 0.001));
    // The last bar has no note on every beat to go by.
    clicks.slice(0, 32).forEach((time, beat) => assertNear(time, timeOfBeat(beat), 0.05));

    await loopBars(page, 2, 2);
    await control(page, "checkbox", "Count-in").check();
    await control(page, "slider", "Speed").fill("50");
    const counted = onsetsOf((await exportMix(page)).left, RATE);
    assert.equal(counted.length, 8);
    for (const beat of [1, 2, 3, 4])
      assertNear(counted[beat] - counted[beat - 1], 2 * (timeOfBeat(7) - timeOfBeat(6)), 0.1);
    for (const beat of [5, 6, 7]) assertNear(counted[beat] - counted[4], 2 * (beats[beat] - beats[4]), 0.002);
  }),
);

test(
  "the speed rises with each pass, up to the recording's own",
  withDuet(async (page, frameOf) => {
    await loopBars(page, 2, 2);
    await control(page, "slider", "Speed").fill("85");
    await control(page, "combobox", "Faster each pass").selectOption("10");
    const length = frameOf(3) - frameOf(2);
    assertNear((await exportMix(page)).left.length, length / 0.85 + length / 0.95 + length, 5);
    await press(page, "Play");
    await until(async () => (await control(page, "slider", "Speed").inputValue()) === "100");
  }),
);

test(
  "playing stops at the end, and starts again from the top",
  withDuet(async (page) => {
    await control(page, "slider", "Position").fill("18.5");
    await press(page, "Play");
    await until(async () => Number(await control(page, "slider", "Position").inputValue()) > 18.7);
    await isReady(page);
    await press(page, "Play");
    await until(async () => Number(await control(page, "slider", "Position").inputValue()) < 18);
  }),
);

test(
  "the stems and the MIDI file are exported",
  withDuet(async (page) => {
    const zip = await download(page, "Export stems");
    assert.equal(zip.toString("latin1", 0, 2), "PK");
    for (const name of ["left.wav", "right.wav"]) assert.ok(zip.includes(name), name);
    assert.equal((await download(page, "Export MIDI")).toString("latin1", 0, 4), "MThd");
  }),
);
