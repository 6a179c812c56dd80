// Draws the charts of a stored result, which come with its page.

import { drawCharts } from "./charts.js";

const result = document.getElementById("result");
await drawCharts(result, JSON.parse(document.getElementById("figures").textContent));
result.dataset.state = "done";
