// Puts what can be explored in the place of the still pictures, which stay if there are no scripts.

import { patternExplorer } from "./pattern.js";
import { Viewer } from "./viewer.js";

/** @type {import("./data.js").Data} */
const pageData = JSON.parse(document.getElementById("data")?.textContent ?? "");

const explorer = patternExplorer(pageData);
const stillPlot = document.getElementById("still-plot");
if (explorer && stillPlot) {
  stillPlot.before(explorer);
  document.getElementById("plots")?.after(stillPlot);
}
document.getElementById("still-target")?.replaceWith(new Viewer(pageData).element);
