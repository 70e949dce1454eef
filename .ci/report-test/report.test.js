import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readWav, repository, scratch, unbraid, withPage } from "./support.js";

const folders = Object.fromEntries(["study", "separate", "drums"].map((name) => [name, join(scratch, name)]));
const MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>";
const PRELUDE = "fixtures/prelude/mix.flac";

const notes = readFileSync(join(repository, "fixtures/prelude/notes.csv"), "utf8");
writeFileSync(join(scratch, "notes.csv"), notes.replaceAll("left", MARKUP).replaceAll("right", "=1+1"));
unbraid("experiment", "configs/piano_hands.toml", "-o", folders.study);
unbraid("separate", PRELUDE, "--score", join(scratch, "notes.csv"), "--aligned", "--report", "-o", folders.separate);
unbraid("align", PRELUDE, "--score", "fixtures/prelude/score.mid", "--report", "-o", join(scratch, "align.csv"));
folders.align = join(scratch, "align_report");
unbraid("drums", "fixtures/drums/mix.flac", "--report", "-o", folders.drums);

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

for (const [name, folder] of Object.entries(folders)) {
  for (const width of [1280, 375]) {
    test(`the ${name} page shows its notes and fits ${width} pixels`, () =>
      withPage(folder, { width }, async (page) => {
        assert.ok((await page.locator("#timeline .note").count()) > 10);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
        if (process.env.SCREENSHOTS) {
          await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${width}.png`), fullPage: true });
        }
      }));
  }
}

test("a study has tables, matrices, masks and curves with labelled axes", () =>
  withPage(folders.study, {}, async (page) => {
    const text = await page.locator("main").innerText();
    for (const part of ["Means", "Differences from thesis", "Templates W", "Activations H", "Soft mask of left"]) {
      assert.ok(text.includes(part), part);
    }
    assert.deepEqual(await page.locator("#curves figure:first-child .axis-label").allTextContents(), ["Iteration", "Loss"]);
  }));

test("an alignment shows its confidence", () =>
  withPage(folders.align, {}, async (page) => assert.ok((await page.locator("#confidence rect").count()) > 1)));

test("a part's name stays text", () =>
  withPage(folders.separate, {}, async (page) => {
    const names = await page.locator(".strip > span").allTextContents();
    assert.ok(names.includes(MARKUP) && names.includes("=1+1"), String(names));
    assert.equal(await page.locator("img").count(), 0);
  }));

test("playing moves the clock, and pausing stops it", () =>
  withPage(folders.study, {}, async (page) => {
    await press(page, "Play");
    await page.waitForFunction(() => document.querySelector("#seek").valueAsNumber > 0.3);
    await press(page, "Pause");
    const paused = await page.inputValue("#seek");
    await page.waitForTimeout(200);
    assert.equal(await page.inputValue("#seek"), paused);
  }));

test("stems stay in step to the sample through switching, solo, gain and mute", () =>
  withPage(folders.study, { recorded: 7 }, async (page) => {
    const stem = (method, hand) => readWav(join(folders.study, "stems/prelude", method, `${hand}.wav`));
    const [left, right, thesisLeft] = [stem("default", "left"), stem("default", "right"), stem("thesis", "left")];
    const at = (time) => page.evaluate((time) => advanceTo(time), time);
    await press(page, "thesis");
    await press(page, "Play");
    await at(2);
    await press(page, "default");
    await at(4.5);
    await press(page, "Solo left");
    await at(5);
    await press(page, "thesis");
    await at(5.5);
    await page.getByLabel("Gain of left").fill("-20");
    await at(6);
    await press(page, "Solo left");
    await press(page, "Mute left");
    await press(page, "default");
    const { rate, samples } = await page.evaluate(() => finishRecording());

    const lead = Math.round(0.06 * rate);
    const expect = (from, to, wanted) => {
      let [error, energy] = [0, 0];
      for (let n = Math.round(from * rate); n < to * rate; n++) {
        error += (samples[n] - wanted(n - lead)) ** 2;
        energy += wanted(n - lead) ** 2;
      }
      assert.ok(error < 1e-5 * energy, `from ${from} s to ${to} s the error is ${error / energy} of the signal`);
    };
    // Every method's stems add up to the mix: neither the switch nor the seam at 4 s may be heard.
    expect(0.1, 4.5, (n) => left[n] + right[n]);
    expect(4.7, 5, (n) => left[n]);
    expect(5.2, 5.5, (n) => thesisLeft[n]);
    expect(5.7, 6, (n) => 0.1 * thesisLeft[n]);
    expect(6.3, 7, (n) => right[n]);
  }));
