// The charts and the maps say what the tables say.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertShown, drag, highest, number, open, point, reading, rowOf, run } from "./support.js";
import { table, text, ticks, type, writeBalls } from "./support.js";

writeBalls("pair.obj", [
  ["metal", [0, -0.4, 0]],
  ["resin", [0.1, 0.4, 0.2]],
]);
run(
  "pair.obj --material resin:eps=2 --freq 100:500:10MHz --adaptive --monostatic --phi -60:60:2 --sector -20:30 -o sweep",
);
run("pair.obj --freq 200MHz,400MHz --incident 70,20 --theta 0:180:10 --phi -180:180:10 --sector 80:100,-30:30 -o grid");
const [sweep, grid] = [table("sweep/rcs.csv"), table("grid/rcs.csv")];

async function assertReadout(page, freq_hz, phi_deg, selector = "#rcs-chart-readout") {
  for (const pol of ["V", "H"]) {
    assertShown(await reading(page, selector, pol + pol), rowOf(sweep, { freq_hz, pol, phi_deg }).rcs_dbsm);
  }
}

test("the pointer reads the table's values, along the slider and after zooming", async (context) => {
  const page = await open(context, "sweep");
  assert.match(await page.textContent("#rcs-title"), /monostatic RCS: the cut at θ = 90°, frequency = 500 MHz/);
  await point(page, "#rcs-chart", [0.5, 0.5]);
  await assertReadout(page, 500e6, 0);
  await page.fill("#rcs-frequency", "7");
  await drag(page, "#rcs-chart", [2 / 3, 0.5], [5 / 6, 0.5]);
  await point(page, "#rcs-chart", [0.5, 0.5]);
  await assertReadout(page, 170e6, 30);
  await page.dblclick("#rcs-chart");
  await point(page, "#rcs-chart", [0, 0.5]);
  await assertReadout(page, 170e6, -60);
  await page.selectOption("#rcs-against", "frequency");
  await type(page, "#rcs-phi-value", "10");
  await point(page, "#rcs-chart", [0.5, 0.5]);
  await assertReadout(page, 300e6, 10);
});

test("a frequency is typed, a value stays pinned, and the axis holds still", async (context) => {
  const page = await open(context, "sweep");
  const axes = await ticks(page, "#rcs-chart");
  await point(page, "#rcs-chart", [0.75, 0.5]);
  await page.mouse.down();
  await page.mouse.up();
  await type(page, "#rcs-frequency-value", "0.123 GHz");
  assert.match(await page.textContent("#rcs-frequency-remark"), /the nearest to 123 MHz/);
  await assertReadout(page, 120e6, 30);
  await assertReadout(page, 500e6, 30, "#rcs-chart-pinned");
  assert.deepEqual(await ticks(page, "#rcs-chart"), axes);
  await page.uncheck("#rcs-hold");
  assert.notDeepEqual(await ticks(page, "#rcs-chart"), axes);
  await type(page, "#rcs-frequency-value", "high");
  assert.match(await page.textContent("#rcs-frequency-remark"), /not a value from 100 MHz to 500 MHz/);
});

test("the cross-polar curve and the other bases are those of their own solves", async (context) => {
  const wave = "pair.obj --freq 400MHz --incident 70,20 --theta 90 --phi -180:180:10";
  run(`${wave} --pol rhc,45deg -o other`);
  const other = table("other/rcs.csv");
  const page = await open(context, "grid");
  assert.match(await page.textContent("#rcs-title"), /bistatic RCS; wave from θ = 70°, φ = 20°: the cut at θ = 90°/);
  await page.check("#rcs-cross");
  await point(page, "#rcs-chart", [0.75, 0.5]);
  const cases = [
    ["V, H", "VV", "VH", rowOf(grid, { freq_hz: 400e6, pol: "V", theta_deg: 90, phi_deg: 90 })],
    ["RHC, LHC", "RR", "RL", rowOf(other, { pol: "RHC", phi_deg: 90 })],
    ["45deg, -45deg", "m45deg co", "m45deg cross", rowOf(other, { pol: "45deg", phi_deg: 90 })],
  ];
  for (const [basis, co, cross, row] of cases) {
    await page.selectOption("#rcs-basis", basis);
    const [coName, crossName] = [co, cross].map((name) => name.replace(/^m/, "(?<!-)"));
    await page.locator("#rcs-chart-readout", { hasText: new RegExp(coName) }).waitFor();
    assertShown(await reading(page, "#rcs-chart-readout", coName), row.rcs_dbsm);
    assertShown(await reading(page, "#rcs-chart-readout", crossName), row.rcs_cross_dbsm);
  }

  const back = await open(context, "other");
  await back.selectOption("#rcs-basis", "V, H");
  await back.locator("#rcs-chart-readout", { hasText: "HH" }).waitFor();
  await point(back, "#rcs-chart", [0.75, 0.5]);
  const row = rowOf(grid, { freq_hz: 400e6, pol: "H", theta_deg: 90, phi_deg: 90 });
  assertShown(await reading(back, "#rcs-chart-readout", "HH"), row.rcs_dbsm);
});

test("a ball's circular echo is read out as cross-polar, unasked", async (context) => {
  writeBalls("ball.obj", [["ball", [0, 0, 0]]]);
  run("ball.obj --freq 300MHz,400MHz --monostatic --phi -60:60:2 --pol rhc -o circular");
  const page = await open(context, "circular");
  await point(page, "#rcs-chart", [0.5, 0.5]);
  const row = rowOf(table("circular/rcs.csv"), { freq_hz: 400e6, phi_deg: 0 });
  assertShown(await reading(page, "#rcs-chart-readout", "RL"), row.rcs_cross_dbsm);
});

test("a map is read, names its peak, zooms, and cuts through a chosen point", async (context) => {
  const page = await open(context, "grid");
  const rows = grid.filter((row) => row.freq_hz === 400e6 && row.pol === "V");
  const peak = highest(rows, "rcs_dbsm");
  assertShown(await reading(page, "#rcs-map-peak", "VV"), peak.rcs_dbsm);
  const place = `φ = ${peak.phi_deg}°, θ = ${peak.theta_deg}°`.replaceAll("-", "−");
  assert.ok((await page.textContent("#rcs-map-peak")).includes(place));
  await point(page, "#rcs-map", [0.25, 1 / 3]);
  assertShown(await reading(page, "#rcs-map-readout", "VV"), rowOf(rows, { theta_deg: 120, phi_deg: -90 }).rcs_dbsm);
  await drag(page, "#rcs-map", [0.5, 0.5], [1, 1]);
  await point(page, "#rcs-map", [0.5, 1 / 3]);
  await page.mouse.down();
  await page.mouse.up();
  assert.match(await page.textContent("#rcs-title"), /the cut at θ = 60°/);
  await point(page, "#rcs-chart", [0.5, 0.5]);
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), rowOf(rows, { theta_deg: 60, phi_deg: 0 }).rcs_dbsm);
});

test("the ISAR image and the range profiles have their files' values and peaks", async (context) => {
  const page = await open(context, "sweep");
  const cases = [
    ["isar", /x = (\S+) m, y = (\S+) m/, ["x_m", "y_m"]],
    ["profile", /range = (\S+) m, φ = (\S+)°/, ["range_m", "phi_deg"]],
  ];
  for (const [id, place, columns] of cases) {
    const rows = table(`sweep/${id}.csv`).filter((row) => row.pol === "V");
    assertShown(await reading(page, `#${id}-map-peak`, "VV"), highest(rows, "level_dbsm").level_dbsm);
    await point(page, `#${id}-map`, [0.45, 0.4]);
    for (const selector of [`#${id}-map-peak`, `#${id}-map-readout`]) {
      const at = (await page.textContent(selector)).match(place).slice(1).map(number);
      const row = rows.find((row) => columns.every((name, axis) => Math.abs(row[name] - at[axis]) < 1e-3));
      assertShown(await reading(page, selector, "VV"), row.level_dbsm);
    }
  }
});

test("a spinning part's echo is read against time, and its spectrum by the shift", async (context) => {
  writeBalls("arm.obj", [["rotor", [0.3, 0, 0]]], 0.12);
  run("arm.obj --freq 200MHz --spin rotor:z:600@0,0,0 --time 0:96.875ms:3.125ms --monostatic --phi 0 -o spin");
  const page = await open(context, "spin");
  await point(page, "#rcs-chart", [8 / 31, 0.5]);
  const row = rowOf(table("spin/rcs.csv"), { pol: "V", time_s: 0.025 });
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), row.rcs_dbsm);
  await point(page, "#spectrum-chart", [17 / 31, 0.5]);
  const line = table("spin/spectrum.csv").find((row) => row.pol === "V" && Math.abs(row.doppler_hz - 10) < 1e-6);
  assertShown(await reading(page, "#spectrum-chart-readout", "VV"), line.level_dbsm);
});

test("a sector's statistics are the summary's, over φ alone and over both angles", async (context) => {
  for (const folder of ["sweep", "grid"]) {
    const page = await open(context, folder);
    const stored = JSON.parse(text(`${folder}/summary.json`)).sectors.at(-1);
    const shown = await page.locator("#sector tr", { hasText: "HH" }).locator(".number").allTextContents();
    const expected = [stored.mean_dbsm, stored.median_dbsm, stored.percentiles_dbsm[90], stored.peak_dbsm];
    expected.forEach((value, at) => assertShown(shown[at], value));
  }
});

test("a sector outside the data and a percentile of 150 get a message", async (context) => {
  const page = await open(context, "sweep");
  assert.equal(await page.textContent("#sector-message"), "");
  await page.fill("#sector-phi-from", "30");
  const row = rowOf(sweep, { freq_hz: 500e6, pol: "V", phi_deg: 30 });
  assertShown(await page.locator("#sector td.number").first().textContent(), row.rcs_dbsm);
  await page.fill("#sector-percent", "150");
  assert.match(await page.textContent("#sector-message"), /from 0 to 100/);
  await page.fill("#sector-phi-to", "100");
  assert.match(await page.textContent("#sector-message"), /only partly covered/);
  await page.fill("#sector-phi-from", "90");
  assert.match(await page.textContent("#sector-message"), /no observed direction: φ is observed from −60° to 60°/);
  assert.equal(await page.locator("#sector td").count(), 0);
});

test("interpolated values are marked in the readout and in both tables of sectors", async (context) => {
  const page = await open(context, "sweep");
  const rows = sweep.filter((row) => row.pol === "V" && row.phi_deg === 0);
  const flag = Object.keys(rows[0]).find((name) => /interpol|solved/.test(name));
  const last = rows.at(-1);
  const between = rows.find((row) => row[flag] !== last[flag]);
  await point(page, "#rcs-chart", [0.5, 0.5]);
  for (const row of [between, last]) {
    await type(page, "#rcs-frequency-value", `${row.freq_hz} Hz`);
    const stored = page.locator("[aria-label=Sectors] tr", { hasText: `${row.freq_hz / 1e6} MHz` }).first();
    for (const place of [page.locator("#rcs-chart-readout"), page.locator("#sector"), stored]) {
      assert.equal(/interpolated/.test(await place.textContent()), row === between);
    }
  }
});

test("a dipole's page shows its gain, and no incident wave", async (context) => {
  run("pair.obj --freq 300MHz --dipole 0.5,0,0,0,0,1 --phi 0:180:10 -o dipole");
  const page = await open(context, "dipole");
  await point(page, "#gain-chart", [0.5, 0.5]);
  const row = rowOf(table("dipole/pattern.csv"), { phi_deg: 90 });
  assertShown(await reading(page, "#gain-chart-readout", "total"), row.gain_dbi);
  const shown = await page.locator("body").innerText();
  assert.match(shown, /dBi over 19 directions/);
  assert.doesNotMatch(shown, /dBsm|incident wave/);
});
