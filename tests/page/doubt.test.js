// Doubt shows where a value is read, and a page says how to repeat its solve.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { assertShown, desk, highest, open, point, program, reading, rowOf, run } from "./support.js";
import { table, text, ticks, type, writeBalls } from "./support.js";

writeBalls("ball.obj", [["ball", [0, 0, 0]]], 0.1);

test("a stopped sweep has a page and a plot of what is finished, and says so", async (context) => {
  const words = "ball.obj --freq 100:300:0.1MHz --phi 0:180:10 -o stopped".split(" ");
  const child = spawn(program, words, { cwd: desk, stdio: "ignore" });
  const ended = once(child, "exit");
  while (child.exitCode === null && !existsSync(join(desk, "stopped/rcs.csv"))) await setTimeout(10);
  child.kill("SIGINT");
  await ended;
  const rows = table("stopped/rcs.csv");
  const page = await open(context, "stopped");
  assert.match(await page.textContent(".notice"), new RegExp(`Incomplete.* ${rows.length / 38} of 2001 frequencies`));
  await point(page, "#rcs-chart", [1, 0.5]);
  assertShown(await reading(page, "#rcs-chart-readout", "HH"), rows.at(-1).rcs_dbsm);
  assert.ok(existsSync(join(desk, "stopped/rcs.png")));
});

test("waves that did not converge are marked wherever they are read, and like warnings are gathered", async (context) => {
  const solver = "--solver gmres --precond none --restart 0 --max-iter 14 --tol 1e-2";
  run(`ball.obj --freq 100:700:15MHz --phi 0:180:10 --sector 0:30 ${solver} -o failed`, 3);
  const { runs } = JSON.parse(text("failed/summary.json"));
  const failed = runs.filter((own) => !own.converged);
  assert.ok(failed.length > 4 && failed.length < runs.length, `${failed.length} of ${runs.length}`);
  const page = await open(context, "failed");
  assert.match(await page.textContent(".notice"), new RegExp(`Not converged: ${failed.length} of 82 waves`));
  assert.ok((await page.locator(".warnings").boundingBox()).height < 400);
  assert.ok((await page.locator(".warnings details li").count()) >= failed.length - 1);

  await point(page, "#rcs-chart", [0.5, 0.5]);
  for (const { freq_hz, rhs, converged } of [failed[0], runs.find((own) => own.converged)]) {
    await type(page, "#rcs-frequency-value", `${freq_hz} Hz`);
    const stored = page.locator("[aria-label=Sectors] tr", { hasText: `${freq_hz / 1e6} MHz${rhs}` });
    const own = { hasText: rhs + rhs };
    for (const place of [page.locator("#rcs-chart-readout > span", own), page.locator("#sector tr", own), stored]) {
      assert.equal(/not converged/i.test(await place.textContent()), !converged);
    }
  }
  await page.selectOption("#rcs-against", "frequency");
  assert.match(await page.textContent("#rcs-chart-key"), new RegExp(`not converged: ${failed.length} values`));
  assert.ok(await page.locator("#rcs-chart path.failed").count());

  run("ball.obj --freq 300MHz --sector 0:30 --solver gmres --precond none --max-iter 5 -o headline", 3);
  const headline = await open(context, "headline");
  for (const name of ["backscatter", "sector"]) {
    assert.match(
      await headline.locator(".facts tr", { hasText: name }).first().textContent(),
      /dBsm \(NOT CONVERGED\)/,
    );
  }
  assert.match(await headline.textContent("#layer"), /NOT CONVERGED/);
});

test("a thinned sweep says so, keeps its values, and stays small", async (context) => {
  run("ball.obj --freq 100:300:0.2MHz --adaptive --theta 0:180:5 --phi 0:360:10 -o long");
  const page = await open(context, "long");
  assert.match(await page.textContent("#rcs .note"), /one frequency in 3: 334 of 1001.*rcs.csv has every value/);
  await point(page, "#rcs-chart", [0.5, 0.5]);
  const row = execFileSync("grep", ["-m1", "^300000000,V,[^,]*,[^,]*,90,180,", join(desk, "long/rcs.csv")]);
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), Number(String(row).split(",")[6]));
  assert.ok(statSync(join(desk, "long/report.html")).size < 8e6);
});

test("a sweep over five decades has a logarithmic axis that holds every level", async (context) => {
  run("ball.obj --freq 1kHz,10kHz,100kHz,1MHz,10MHz,100MHz --monostatic --phi 0 -o decades");
  const page = await open(context, "decades");
  await point(page, "#rcs-chart", [0.4, 0.5]);
  const row = rowOf(table("decades/rcs.csv"), { freq_hz: 1e5, pol: "V" });
  assertShown(await reading(page, "#rcs-chart-readout", "VV"), row.rcs_dbsm);
  assert.ok((await ticks(page, "#rcs-chart")).includes("10 kHz"));
  const heights = await page
    .locator("#rcs-chart circle[r='2.5']")
    .evaluateAll((dots) => dots.map((dot) => dot.cy.baseVal.value));
  assert.equal(new Set(heights.map(Math.round)).size >= 6, true);
  assert.doesNotMatch(await page.textContent("#rcs-chart-key"), /under the axis/);
});

test("an accuracy's band has a key, is read out, and its worst point is named", async (context) => {
  run("mesh plate --edge 1");
  run("plate.stl --freq 300MHz --monostatic --theta 0:80:5 --phi 0 --accuracy 0.5 -o band");
  const page = await open(context, "band");
  assert.equal(await page.locator("#rcs-chart polygon").count(), 2);
  assert.match(await page.textContent("#rcs-chart-key"), /band: ± the estimated error/);
  const worst = highest(table("band/rcs_error.csv"), "error_estimate_db");
  const words = `± ${Number(worst.error_estimate_db.toPrecision(2))} dB, for ${worst.pol}${worst.pol} at θ = ${worst.theta_deg}°`;
  assert.ok((await page.textContent("#worst-error")).includes(words), words);
  await page.click("#go-to-worst");
  assert.match(await page.textContent("#rcs-chart-readout"), new RegExp(`θ = ${worst.theta_deg}°.*±`));
});

test("the page's command and its job file repeat the solve, and an uneven list is shown whole", async (context) => {
  const options = "--material ball:eps=2 --remesh lambda/10 --phi -5,0,5,10,15,20,25,90 --sector -5:25 --rotate z:-30";
  run(`ball.obj --freq 200MHz ${options} -o first`);
  const page = await open(context, "first");
  assert.equal(await page.textContent("#job"), text("first/job.toml").trimEnd());
  const env = { ...process.env, PATH: `${dirname(program)}:${process.env.PATH}` };
  execFileSync("sh", ["-c", await page.textContent("#command")], { cwd: join(desk, "first"), env, stdio: "pipe" });
  assert.equal(text("first/ball-rcs/rcs.csv"), text("first/rcs.csv"));
  await page.click("#copy-command");
  assert.match(await page.evaluate(() => String(getSelection())), /--remesh lambda\/10/);
  const settings = await page.locator(".facts").last().textContent();
  assert.match(settings, /-5\.0, 0\.0, 5\.0, 10\.0, 15\.0, 20\.0, 25\.0, 90\.0/);
  assert.doesNotMatch(settings, /remesh_m/);
});
