// Runs the program, and opens its pages in headless Chromium. EFIE_SOLVE names the program, and CHROMIUM the browser if it is
// not on the path.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const program = resolve(process.env.EFIE_SOLVE ?? "target/debug/efie-solve");
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
export const desk = mkdtempSync(join(tmpdir(), "efie-page-"));
after(async () => {
  await browser.close();
  rmSync(desk, { recursive: true });
});

export const PHONE = { viewport: { width: 375, height: 700 }, hasTouch: true, isMobile: true };

export function run(words, status = 0) {
  const ran = spawnSync(program, words.split(" "), { cwd: desk, encoding: "utf8" });
  assert.equal(ran.status, status, ran.stderr);
}

export const text = (file) => readFileSync(join(desk, file), "utf8");
export const number = (words) => Number(words.replace("−", "-"));

/** A CSV file's rows, as objects whose numbers are parsed. */
export function table(file) {
  const [header, ...rows] = text(file).trim().split("\n");
  const names = header.split(",");
  const entry = (cell, column) => [names[column], Number.isNaN(Number(cell)) ? cell : Number(cell)];
  return rows.map((row) => Object.fromEntries(row.split(",").map(entry)));
}

/** The one row that has these values. */
export function rowOf(rows, values) {
  const found = rows.filter((row) => Object.entries(values).every(([name, value]) => row[name] === value));
  assert.equal(found.length, 1, JSON.stringify(values));
  return found[0];
}

export const highest = (rows, name) => rows.reduce((best, row) => (row[name] > best[name] ? row : best));

/** Asserts that a number on the page is a file's, rounded to hundredths. */
export function assertShown(words, value) {
  assert.ok(Math.abs(number(words) - value) < 0.006, `the page has ${words} for ${value}`);
}

/** Writes an OBJ file of balls of radius 0.2 m, each with a name and a centre. */
export function writeBalls(file, balls, edge = 0.07) {
  run(`mesh sphere --radius 0.2 --edge ${edge} -o ${file}`);
  const lines = text(file).split("\n");
  const [vertices, faces] = ["v ", "f "].map((start) =>
    lines.filter((line) => line.startsWith(start)).map((line) => line.split(" ").slice(1).map(Number)),
  );
  const part = ([name, centre, scale = 1], place) => [
    ...vertices.map((vertex) => `v ${vertex.map((at, axis) => scale * at + centre[axis]).join(" ")}`),
    `g ${name}`,
    ...faces.map((face) => `f ${face.map((vertex) => vertex + place * vertices.length).join(" ")}`),
  ];
  writeFileSync(join(desk, file), balls.flatMap(part).join("\n"));
}

/** Opens a page, and fails the test on any error or any fetch. */
export async function open(context, folder, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 1600 }, ...options });
  const faults = [];
  const url = pathToFileURL(join(desk, folder, "report.html")).href;
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (asked) => asked.url() !== url && !asked.url().startsWith("data:") && faults.push(asked.url()));
  context.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  if (options.javaScriptEnabled !== false) await page.waitForSelector("body[data-ready]");
  return page;
}

/** Waits until what has changed is drawn. */
export const settled = (page) =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

/** The window's pixel at shares of an element's width and height. For a chart or a map, they are shares of its axes. */
export async function pixel(page, selector, [x, y]) {
  const axes = page.locator(`${selector} > rect.ink`);
  await page.locator(selector).scrollIntoViewIfNeeded();
  const box = await ((await axes.count()) ? axes : page.locator(selector)).boundingBox();
  return { x: box.x + x * box.width, y: box.y + y * box.height };
}

export async function point(page, selector, shares) {
  const { x, y } = await pixel(page, selector, shares);
  await page.mouse.move(x, y, { steps: 2 });
}

export async function drag(page, selector, from, to) {
  await point(page, selector, from);
  await page.mouse.down();
  await point(page, selector, to);
  await page.mouse.up();
}

/** Spreads two fingers from the middle of an element, to 1.4 times their distance. */
export async function pinch(page, selector) {
  const { x, y } = await pixel(page, selector, [0.5, 0.5]);
  const session = await page.context().newCDPSession(page);
  const fingers = (apart) => [-1, 1].map((side, id) => ({ x: x + side * apart, y, id }));
  await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers(50) });
  for (const apart of [55, 60, 65, 70]) {
    await session.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: fingers(apart) });
    await settled(page);
  }
  await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await settled(page);
}

export async function type(page, selector, words) {
  await page.fill(selector, words);
  await page.press(selector, "Enter");
}

/** The level that follows a curve's name in an element's text. */
export async function reading(page, selector, curve) {
  const shown = await page.textContent(selector);
  return (shown.match(new RegExp(`${curve} (−?[\\d.]+)`)) ?? assert.fail(`${curve} is not in “${shown}”`))[1];
}

/** The labels of a chart's two axes. */
export const ticks = (page, selector) => page.locator(`${selector} > text`).allTextContents();

/** The 3-D view's pixels, once it is drawn. */
export async function view(page) {
  await settled(page);
  return page.evaluate(() => document.getElementById("view").toDataURL());
}

/** An array of doubles from a VTK file. Its first eight bytes are its size. */
export function cellArray(file, name) {
  const bytes = Buffer.from(text(file).match(new RegExp(`Name="${name}"[^>]*>([^<]*)`))[1], "base64");
  return Array.from({ length: bytes.length / 8 - 1 }, (_, at) => bytes.readDoubleLE(8 * at + 8));
}
