// Puts what can be explored in the place of the still pictures, which stay if there are no scripts.

import { button } from "./dom.js";
import { explorerOf } from "./explorer.js";
import { viewerOf } from "./viewer.js";

/** @type {import("./data.js").Data} */
const pageData = JSON.parse(document.getElementById("data")?.textContent ?? "");

for (const stored of pageData.datasets) {
  const explorer = await explorerOf(stored, pageData.heat);
  if (!explorer) continue;
  document.getElementById(`still-${stored.id}`)?.replaceWith(explorer.element);
  explorer.update();
}

const viewer = await viewerOf(pageData.shape);
document.getElementById("still-target")?.replaceWith(viewer.element);
viewer.draw();

for (const text of document.querySelectorAll("pre")) {
  const copy = button(`copy-${text.id}`, `Copy the ${text.id}`, async () => {
    getSelection()?.selectAllChildren(text);
    // A browser may refuse the clipboard to a file, and the text then stays selected.
    await navigator.clipboard?.writeText(text.textContent ?? "").catch(() => {});
  });
  text.after(copy);
}
document.body.dataset.ready = "true";
