// The 3-D view says what currents.vtu says.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertShown, cellArray, drag, number, open, point, run, settled, table, view, writeBalls } from "./support.js";

const NAME = '</script><img src=x onerror="window.ran=1">';
writeBalls("pair.obj", [
  [NAME, [0, -0.4, 0]],
  ["resin", [0, 0.4, 0]],
]);
run("pair.obj --material resin:eps=2 --freq 400MHz --incident 70,20 -o pair");

const levels = (folder, name) => cellArray(`${folder}/currents.vtu`, name).map((size) => 20 * Math.log10(size));
const readout = async (page) => (await page.textContent("#view-readout")).match(/(\S+) dB A\/m/)[1];

/** The colour of the view's pixel at shares of its width and height. */
const colourAt = (page, shares) =>
  page.evaluate(([x, y]) => {
    const canvas = document.getElementById("view");
    return [...canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data];
  }, shares);

/** The mean place of the arrow's red pixels, as shares of the view. */
const arrow = (page) =>
  page.evaluate(() => {
    const canvas = document.getElementById("view");
    const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let [x, y, count] = [0, 0, 0];
    for (let at = 0; at < width * height; at++) {
      if (data[4 * at] !== 0xe0 || data[4 * at + 1] !== 0x30 || data[4 * at + 2] !== 0x30) continue;
      [x, y, count] = [x + (at % width), y + Math.floor(at / width), count + 1];
    }
    return [x / count / width, y / count / height];
  });

test("the target turns, zooms and tells its parts, whose names stay text", async (context) => {
  const page = await open(context, "pair");
  const first = await view(page);
  await drag(page, "#view", [0.5, 0.5], [0.6, 0.4]);
  const turned = await view(page);
  await page.mouse.wheel(0, -100);
  await page.waitForFunction((before) => document.getElementById("view").toDataURL() !== before, turned);
  await page.dblclick("#view");
  assert.ok(turned !== first && (await view(page)) === first);

  // From the first view, +y is to the right and nearer.
  await point(page, "#view", [0.56, 0.62]);
  assert.match(await page.textContent("#view-readout"), /dB A\/m, part resin, material eps=2/);
  await page.selectOption("#layer", "part");
  await settled(page);
  assert.ok((await page.textContent("#view-key")).includes(NAME));
  assert.equal(await page.evaluate(() => window.ran ?? document.querySelector("img[src=x]")), null);
});

test("the readout follows the polarisation, and a triangle has its scale's colour", async (context) => {
  const page = await open(context, "pair");
  const [ofV, ofH] = ["V", "H"].map((pol) => levels("pair", `J_${pol}_magnitude`));
  const place = [0.55, 0.7];
  await point(page, "#view", place);
  const [v, scale] = [number(await readout(page)), await page.textContent("#view-key")];
  await page.selectOption("#layer", { index: 1 });
  await settled(page);
  const h = number(await readout(page));
  assert.ok(Math.abs(v - h) > 0.05);
  assert.ok(ofV.some((level, triangle) => Math.abs(level - v) < 0.006 && Math.abs(ofH[triangle] - h) < 0.006));
  assert.equal(await page.textContent("#view-key"), scale);

  const [low, high] = scale.match(/−[\d.]+/g).map(number);
  const strips = await page.locator("#view-key rect").evaluateAll((all) => all.map((own) => own.getAttribute("fill")));
  const strip = strips.indexOf(`rgb(${(await colourAt(page, place)).slice(0, 3).join(" ")})`);
  assert.ok(Math.abs(low + ((high - low) * strip) / (strips.length - 1) - h) < 0.5);
});

test("the strongest current is named, said to be hidden under a radome, and shown on request", async (context) => {
  writeBalls("radome.obj", [
    ["core", [0, 0, 0], 0.5],
    ["radome", [0, 0, 0]],
  ]);
  run("radome.obj --material radome:eps=2 --freq 400MHz --pol v -o radome");
  const page = await open(context, "radome");
  const peak = Math.max(...levels("radome", "J_V_magnitude"));
  const words = await page.textContent("#view-peak");
  assertShown(words.match(/strongest: (\S+) dB A\/m at \(.*\) m, on core; it is hidden in this view/)[1], peak);
  await page.click("#view-to-peak");
  await settled(page);
  assertShown(await readout(page), peak);
  assert.doesNotMatch(await page.textContent("#view-peak"), /hidden/);
});

test("the arrow moves with the target, and is a symbol when it is seen end-on", async (context) => {
  const page = await open(context, "pair");
  await settled(page);
  const before = await arrow(page);
  await page.keyboard.down("Shift");
  await drag(page, "#view", [0.5, 0.5], [0.6, 0.5]);
  await page.keyboard.up("Shift");
  await settled(page);
  const after = await arrow(page);
  assert.ok(Math.abs(after[0] - before[0] - 0.1) < 0.01 && Math.abs(after[1] - before[1]) < 0.01);
  // The first view is 50° in φ from the wave, and a key turns it by 10°.
  for (let turn = 0; turn < 5; turn++) await page.press("#view", "ArrowRight");
  await settled(page);
  assert.match(await page.textContent("#view-scenery"), /travels into the screen/);
});

test("twelve parts have twelve colours, and the ground and a mirror plane are drawn", async (context) => {
  const ball = (_, place) => [`ball${place}`, [0.5 * (place % 4) + 0.03 * place ** 1.5, 0, 0.4 + 0.5 * (place >> 2)]];
  writeBalls("dozen.obj", Array.from({ length: 12 }, ball), 0.15);
  run("dozen.obj --freq 100MHz --ground --incident 60,0 --theta 60 --pol v -o dozen");
  const page = await open(context, "dozen");
  await page.selectOption("#layer", "part");
  const withPlanes = await view(page);
  const colours = await page.locator("#view-key rect").evaluateAll((all) => all.map((own) => own.getAttribute("fill")));
  assert.equal(new Set(colours).size, 12);
  assert.match(await page.textContent("#view-scenery"), /the ground.*mirror plane y = 0/);
  await page.uncheck("#planes");
  assert.notEqual(await view(page), withPlanes);
});

test("a gradient has a scale that diverges from zero, with the values of its files", async (context) => {
  run("pair.obj --freq 400MHz --monostatic --phi 0:40:10 --sector 0:40 --sensitivity -o gradient");
  const page = await open(context, "gradient");
  await page.selectOption("#layer", "gradient by movement outward: 0:40, H at 400 MHz");
  await settled(page);
  const [low, high] = (await page.innerText("#view-key")).match(/−?[\d.]+/g).map(number);
  assert.ok(low < 0 && low === -high);
  const areas = cellArray("gradient/sensitivity.vtu", "area_m2");
  const values = cellArray("gradient/sensitivity.vtu", "d_normal_db_per_m_1_H");
  const densities = values.map((value, triangle) => value / areas[triangle]);
  const isNear = (shown, value) => Math.abs(number(shown) - value) <= 0.005 * Math.abs(value) + 1e-3 * high;
  const peak = densities.reduce((best, own) => (Math.abs(own) > Math.abs(best) ? own : best));
  assert.ok(isNear((await page.textContent("#view-peak")).match(/strongest: (\S+) dB\/m per m²/)[1], peak));

  const rows = table("gradient/sensitivity.csv").filter((row) => row.pol === "H" && row.part === "resin");
  const cells = await page
    .locator("[aria-label=Gradients] tr", { hasText: /H at 400 MHzresin/ })
    .locator("td")
    .allTextContents();
  assert.ok(Math.abs(Number(cells[3]) / rows[0].d_resistance_db_per_ohm - 1) < 0.005);
  assert.ok(Math.abs((1000 * Number(cells[5])) / rows[0].d_normal_db_per_m - 1) < 0.005);
});
