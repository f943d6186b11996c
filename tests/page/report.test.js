// Drives report.html in headless Chromium. EFIE_SOLVE names the program, and CHROMIUM the browser if it is not on the path.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const program = resolve(process.env.EFIE_SOLVE ?? "target/debug/efie-solve");
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
const desk = mkdtempSync(join(tmpdir(), "efie-page-"));
after(async () => {
  await browser.close();
  rmSync(desk, { recursive: true });
});

const NAME = '</script><img src=x onerror="window.ran=1">';
const run = (words) => execFileSync(program, words.split(" "), { cwd: desk, stdio: "pipe" });
const text = (file) => readFileSync(join(desk, file), "utf8");
const number = (words) => Number(words.replace("−", "-"));

// A metal ball and a dielectric one, side by side along y.
run("mesh sphere --radius 0.2 --edge 0.07 -o ball.obj");
const ball = text("ball.obj").split("\n");
const vertices = ball.filter((line) => line.startsWith("v ")).map((line) => line.split(" ").slice(1).map(Number));
const faces = ball.filter((line) => line.startsWith("f ")).map((line) => line.split(" ").slice(1).map(Number));
const part = (name, y, first) => [
  ...vertices.map((vertex) => `v ${vertex[0]} ${vertex[1] + y} ${vertex[2]}`),
  `g ${name}`,
  ...faces.map((face) => `f ${face.map((vertex) => vertex + first).join(" ")}`),
];
writeFileSync(join(desk, "pair.obj"), [...part(NAME, -0.4, 0), ...part("resin", 0.4, vertices.length)].join("\n"));
run(
  "pair.obj --material resin:eps=2 --freq 100:500:10MHz --adaptive --monostatic --phi -60:60:2 --sector -20:30 -o sweep",
);
const rows = text("sweep/rcs.csv")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split(","));
const level = (hertz, pol, phi) =>
  Number(rows.find((row) => row[0] === String(hertz) && row[1] === pol && row[5] === String(phi))[6]);

/** Opens a page, and fails the test on any error or any fetch. */
async function open(context, folder, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 1600 }, ...options });
  const faults = [];
  const url = pathToFileURL(join(desk, folder, "report.html")).href;
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on(
    "request",
    (request) => request.url() !== url && !request.url().startsWith("data:") && faults.push(request.url()),
  );
  context.after(() => assert.deepEqual(faults, []));
  await page.goto(url);
  return page;
}

/** Moves the pointer to shares of an element's width and height. */
async function point(page, selector, x, y) {
  const box = await page.locator(selector).boundingBox();
  await page.mouse.move(box.x + x * box.width, box.y + y * box.height, { steps: 2 });
}

async function drag(page, selector, from, to) {
  await point(page, selector, ...from);
  await page.mouse.down();
  await point(page, selector, ...to);
  await page.mouse.up();
}

/** What the view shows once it is drawn. */
const view = (page) =>
  page.evaluate(async () => {
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    return document.getElementById("view").toDataURL();
  });

async function assertReadout(page, hertz, phi) {
  const levels = [...(await page.textContent("#chart-readout")).matchAll(/(?:VV|HH) (\S+) dBsm/g)].map((match) =>
    number(match[1]),
  );
  assert.equal(levels.length, 2);
  ["V", "H"].forEach((pol, at) => assert.ok(Math.abs(levels[at] - level(hertz, pol, phi)) < 0.006));
}

test("the pointer reads the table's values, along the slider and after zooming", async (context) => {
  const page = await open(context, "sweep");
  await point(page, "#chart", 0.53, 0.5);
  await assertReadout(page, 500e6, 0);
  await page.fill("#frequency", "7");
  await drag(page, "#chart", [0.68, 0.5], [0.83, 0.5]);
  await point(page, "#chart", 0.53, 0.5);
  await assertReadout(page, 170e6, 30);
  await page.dblclick("#chart");
  await point(page, "#chart", 0.02, 0.5);
  await assertReadout(page, 170e6, -60);
  await page.selectOption("#against", "frequency");
  await point(page, "#chart", 0.53, 0.5);
  await assertReadout(page, 300e6, -60);
});

test("a ball's circular echo is read out as cross-polar, with the table's value", async (context) => {
  run("ball.obj --freq 300MHz,400MHz --monostatic --phi -60:60:2 --pol rhc -o circular");
  const page = await open(context, "circular");
  await point(page, "#chart", 0.53, 0.5);
  const shown = (await page.textContent("#chart-readout")).match(/RL (\S+) dBsm/);
  const row = text("circular/rcs.csv")
    .split("\n")
    .map((line) => line.split(","))
    .find((row) => row[0] === "400000000" && row[5] === "0");
  assert.ok(Math.abs(number(shown[1]) - Number(row[7])) < 0.006);
});

test("the sector's statistics are the summary's", async (context) => {
  const page = await open(context, "sweep");
  const stored = JSON.parse(text("sweep/summary.json")).sectors.at(-1);
  const shown = (await page.locator("#sector tr").last().locator(".number").allTextContents()).map(number);
  const expected = [stored.mean_dbsm, stored.median_dbsm, stored.percentiles_dbsm[90], stored.peak_dbsm];
  expected.forEach((value, at) => assert.ok(Math.abs(shown[at] - value) < 0.006));
  await page.fill("#sector-from", "30");
  assert.ok(
    Math.abs(number(await page.locator("#sector td.number").first().textContent()) - level(500e6, "V", 30)) < 0.006,
  );
});

test("the target turns, zooms and tells its parts, whose names stay text", async (context) => {
  const page = await open(context, "sweep");
  const first = await view(page);
  const scale = await page.textContent("#view-key");
  await page.selectOption("#layer", { index: 1 });
  assert.notEqual(await view(page), first);
  assert.equal(await page.textContent("#view-key"), scale);
  await page.selectOption("#layer", { index: 0 });
  await drag(page, "#view", [0.5, 0.5], [0.6, 0.4]);
  const turned = await view(page);
  await page.mouse.wheel(0, -100);
  await page.waitForFunction((before) => document.getElementById("view").toDataURL() !== before, turned);
  await page.dblclick("#view");
  assert.ok(turned !== first && (await view(page)) === first);

  // From the first view, +y is to the right and nearer.
  await point(page, "#view", 0.63, 0.59);
  assert.match(await page.textContent("#view-readout"), /dB A\/m, part resin, material eps=2/);
  await page.selectOption("#layer", "part");
  await view(page);
  assert.ok((await page.textContent("#view-key")).includes(NAME));
  assert.equal(await page.evaluate(() => window.ran ?? document.querySelector("img[src=x]")), null);
});

test("an accuracy's band is drawn and read out", async (context) => {
  run("mesh plate --edge 1");
  run("plate.stl --freq 300MHz --monostatic --theta 0:80:5 --phi 0 --accuracy 0.5 -o band");
  const page = await open(context, "band");
  assert.equal(await page.locator("#chart polygon").count(), 2);
  await point(page, "#chart", 0.5, 0.5);
  assert.match(await page.textContent("#chart-readout"), /θ = .*±/);
});

test("without scripts it has the RCS, the target, the images and the sector", async (context) => {
  const page = await open(context, "sweep", { javaScriptEnabled: false });
  assert.ok((await page.isVisible("#still-plot svg")) && (await page.isVisible("#still-target")));
  assert.match(await page.textContent("body"), /median[^]*ISAR image/);
  assert.equal(await page.locator("#view").count(), 0);
});

test("a dipole's page shows its gain, and no incident wave", async (context) => {
  run("ball.obj --freq 300MHz --dipole 0.5,0,0,0,0,1 --phi 0:180:10 -o dipole");
  const page = await open(context, "dipole");
  await page.locator("#view").waitFor();
  const shown = await page.locator("body").innerText();
  assert.match(shown, /dBi over 19 directions/);
  assert.doesNotMatch(shown, /dBsm|incident wave/);
});
