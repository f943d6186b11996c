// The page by keyboard, on a phone, in the dark, on paper and without scripts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inflateSync } from "node:zlib";
import axe from "axe-core";
import { PHONE, assertShown, open, pinch, pixel, reading, rowOf, run, settled } from "./support.js";
import { table, text, ticks, view, writeBalls } from "./support.js";

writeBalls("pair.obj", [
  ["left", [0, -0.4, 0]],
  ["right", [0, 0.4, 0]],
]);
run("pair.obj --freq 100:500:25MHz --monostatic --phi -60:60:4 --sector -20:20 -o sweep");
const level = (phi_deg, freq_hz = 500e6) => rowOf(table("sweep/rcs.csv"), { freq_hz, pol: "V", phi_deg }).rcs_dbsm;

async function tabTo(page, id) {
  for (let presses = 0; presses < 60; presses++) {
    await page.keyboard.press("Tab");
    if ((await page.evaluate(() => document.activeElement.id)) === id) return;
  }
  assert.fail(`Tab does not reach ${id}`);
}

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await settled(page);
}

test("the keyboard reaches and works the map, the chart and the target", async (context) => {
  const page = await open(context, "sweep");
  await tabTo(page, "rcs-map");
  await press(page, "ArrowDown", "ArrowRight");
  assertShown(await reading(page, "#rcs-map-readout", "VV"), level(4, 475e6));
  await tabTo(page, "rcs-chart");
  const whole = await ticks(page, "#rcs-chart");
  await press(page, "Home", "ArrowRight", "Shift+ArrowRight", "Enter", "End", "+");
  assertShown(await reading(page, "#rcs-chart-pinned", "VV"), level(-16, 475e6));
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), level(60, 475e6));
  assert.notDeepEqual(await ticks(page, "#rcs-chart"), whole);
  await tabTo(page, "view");
  const first = await view(page);
  await press(page, ...Array(10).fill("ArrowLeft"), ...Array(3).fill("ArrowUp"));
  await press(page, "Enter");
  assert.match(await page.textContent("#view-readout"), /dB A\/m, part right/);
  await press(page, "Escape");
  assert.equal(await view(page), first);
});

test("on a phone the page fits, its labels can be read, a tap reads and a pinch zooms", async (context) => {
  const page = await open(context, "sweep", PHONE);
  await settled(page);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
  const heights = await page
    .locator("svg text")
    .evaluateAll((all) => all.map((own) => own.getBoundingClientRect().height));
  assert.ok(Math.min(...heights.filter(Boolean)) >= 9);

  const { x, y } = await pixel(page, "#rcs-chart", [0.6, 0.5]);
  await page.touchscreen.tap(x, y);
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), level(12));
  for (const selector of ["#rcs-chart", "#isar-map"]) {
    const whole = await ticks(page, selector);
    await pinch(page, selector);
    assert.notDeepEqual(await ticks(page, selector), whole);
  }
  const covered = () =>
    page.evaluate(() => {
      const canvas = document.getElementById("view");
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((byte, at) => at % 4 === 3 && byte).length;
    });
  const before = await covered();
  await pinch(page, "#view");
  const growth = (await covered()) / before;
  assert.ok(Math.abs(growth / 1.4 ** 2 - 1) < 0.15, String(growth));
});

test("axe-core finds no fault, in either theme and on a phone", async (context) => {
  const papers = [];
  for (const options of [{}, { colorScheme: "dark" }, PHONE]) {
    const page = await open(context, "sweep", options);
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() => window.axe.run());
    assert.deepEqual(
      violations.map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 100)}`),
      [],
    );
    papers.push(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
  }
  assert.notEqual(papers[0], papers[1]);
});

/** The drawing commands of each page of a PDF. */
function pagesOf(pdf) {
  const bytes = pdf.toString("latin1");
  return [...bytes.matchAll(/\/Contents (\d+) 0 R/g)].map(([, object]) => {
    const start = bytes.indexOf("stream\n", bytes.indexOf(`\n${object} 0 obj`)) + 7;
    return inflateSync(pdf.subarray(start, bytes.indexOf("\nendstream", start))).toString("latin1");
  });
}

test("on paper the colour keys are printed, and no figure is cut", async (context) => {
  const page = await open(context, "sweep");
  // Each figure's outline gets a colour of its own, which the PDF then sets on every page that the figure reaches.
  const count = await page.locator("figure, .still").evaluateAll((figures) => {
    figures.forEach((figure, place) => (figure.style.border = `1px solid rgb(255 0 ${10 * place + 5})`));
    return figures.length;
  });
  const pages = pagesOf(await page.pdf({ format: "A4", printBackground: false }));
  const colours = pages.map((commands) => {
    const fills = [...commands.matchAll(/([\d.]+) ([\d.]+) ([\d.]+) rg/g)];
    return new Set(fills.map((fill) => String(fill.slice(1).map((share) => Math.round(255 * share)))));
  });
  assert.ok(pages.length > 3 && count > 6);
  for (let place = 0; place < count; place++) {
    assert.equal(colours.filter((own) => own.has(`255,0,${10 * place + 5}`)).length, 1, `figure ${place}`);
  }
  // The ends of the scale are in the keys of three maps and of the target.
  assert.ok(colours.filter((own) => own.has("68,1,84") && own.has("253,231,37")).length >= 3);
});

test("without scripts it has the RCS, the images, the sector and the target by part", async (context) => {
  const page = await open(context, "sweep", { javaScriptEnabled: false });
  for (const selector of ["#still-rcs svg", "#still-isar svg", "#still-target img"]) {
    assert.ok(await page.isVisible(selector));
  }
  assert.match(await page.textContent("main"), /median[^]*ISAR image/);
  assert.equal(await page.locator("#view").count(), 0);

  // The second part is orange, at any shade, and no current's colour is.
  const scripted = await open(context, "sweep");
  const orange = await scripted.evaluate(
    async (source) => {
      const image = Object.assign(new Image(), { src: source });
      await image.decode();
      const drawing = new OffscreenCanvas(image.width, image.height).getContext("2d");
      drawing.drawImage(image, 0, 0);
      const { data } = drawing.getImageData(0, 0, image.width, image.height);
      return data.filter((red, at) => at % 4 === 0 && !data[at + 2] && Math.abs(data[at + 1] / red - 0.69) < 0.02)
        .length;
    },
    text("sweep/report.html").match(/<img [^>]*src="([^"]*)"/)[1],
  );
  assert.ok(orange > 5000, String(orange));
});
