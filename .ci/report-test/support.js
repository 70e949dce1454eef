// Makes reports with the real command, opens them from disk, and records what they play.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const repository = resolve(import.meta.dirname, "../..");
export const scratch = mkdtempSync(join(tmpdir(), "unbraid-report-"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

export const unbraid = (...words) => execFileSync(process.env.UNBRAID, ["--quiet", ...words], { cwd: repository });

/** The first channel of a 32-bit float stereo WAV file. */
export function readWav(path) {
  const bytes = readFileSync(path);
  const data = bytes.subarray(bytes.indexOf("data") + 8);
  return Float32Array.from({ length: data.length / 8 }, (_, frame) => data.readFloatLE(8 * frame));
}

/** Runs `check` on the page in `folder`. Any error, dialog or use of the network fails the test. */
export async function withPage(folder, { width = 1280, recorded = 0 }, check) {
  const page = await browser.newPage({ viewport: { width, height: 900 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("dialog", (dialog) => faults.push("a dialog") && dialog.dismiss());
  page.on("requestfailed", (request) => faults.push(`failed: ${request.url()}`));
  page.on("request", (request) => /^(file|data):/.test(request.url()) || faults.push(request.url()));
  if (recorded) await page.addInitScript(installRecorder, recorded);
  await page.goto(pathToFileURL(join(folder, "report.html")).href);
  await check(page);
  await page.close();
  assert.deepEqual(faults, []);
}

/** Runs in the page: audio time passes only on request, so the test does not depend on speed. */
function installRecorder(seconds) {
  let context, rendering;
  const resume = OfflineAudioContext.prototype.resume;
  const proceed = () => (rendering ? resume.call(context) : (rendering = context.startRendering()));
  /** Lets the player's timer fire, and waits for the sound that it asks for. */
  const settle = async () => {
    do await new Promise((done) => setTimeout(done, 250));
    while (document.querySelector("script[src]"));
  };
  window.AudioContext = class extends OfflineAudioContext {
    constructor({ sampleRate }) {
      super(2, seconds * sampleRate, sampleRate);
      context = this;
    }
    resume() {}
  };
  window.advanceTo = async (time) => {
    await settle();
    const arrival = context.suspend(time);
    proceed();
    await arrival;
  };
  window.finishRecording = async () => {
    await settle();
    proceed();
    return { rate: context.sampleRate, samples: [...(await rendering).getChannelData(0)] };
  };
}
