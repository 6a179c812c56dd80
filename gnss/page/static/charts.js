// Draws the figures that the server made, and moves the sky with its slider or with a click on a chart of the day.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
let moment = 0; // kept while the mask moves

// Plotly changes a plot much sooner than it makes one, and the browser is slow to lay out a plot that has been moved.
// So where the new result has the same plots, they stay where they are, and everything around them is replaced.
export function replaceResult(result, html) {
  const next = document.createElement("template");
  next.innerHTML = html;
  const [old, empty] = [result, next.content].map((root) => [...root.querySelectorAll(".plot")]);
  const kinds = (plots) => plots.map(({ parentNode, style }) => [parentNode.dataset.name, parentNode.className, style.height]).join();
  if (!old.length || kinds(old) !== kinds(empty)) {
    old.forEach((plot) => Plotly.purge(plot));
    return result.replaceChildren(next.content);
  }
  replaceSiblings(result.querySelector(".charts"), next.content.querySelector(".charts"));
  old.forEach((plot, at) => {
    plot.removeAllListeners?.("plotly_click");
    plot.setAttribute("aria-label", empty[at].getAttribute("aria-label"));
    replaceSiblings(plot, empty[at]);
  });
}

function replaceSiblings(kept, twin) {
  [...kept.parentNode.childNodes].forEach((node) => node === kept || node.remove());
  const nodes = [...twin.parentNode.childNodes];
  kept.before(...nodes.slice(0, nodes.indexOf(twin)));
  kept.after(...nodes.slice(nodes.indexOf(twin) + 1));
}

export async function drawCharts(result, figures) {
  const plots = [...result.querySelectorAll(".plot")];
  const isTouch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  const sky = figures.findIndex(({ moments }) => moments.times);
  if (sky >= 0) {
    const { data, moments } = figures[sky];
    moment = Math.min(moment, moments.times.length - 1);
    data.push(withSatellites(data.pop(), moments));
  }
  await Promise.all(
    figures.map(({ data, layout, moments }, at) =>
      Plotly.react(plots[at], data, isTouch ? { ...layout, dragmode: false } : layout, {
        ...CONFIG,
        displayModeBar: isTouch || moments.times ? false : "hover",
      }),
    ),
  );
  const cell = result.querySelector("#cell");
  for (const plot of cell ? plots : []) {
    plot.on("plotly_click", ({ points }) => {
      cell.elements.site.value = points[0].customdata;
      cell.submit();
    });
  }
  if (sky >= 0) followSlider(result, plots[sky], figures[sky].moments);
}

// The sky's last trace, at the moment shown.
function withSatellites(trace, moments) {
  const up = [...moments.names.keys()].filter((at) => moments.elevations[moment][at] >= 0);
  const [theta, r] = [moments.azimuths, moments.elevations].map((tenths) => up.map((at) => tenths[moment][at] / 10));
  const text = up.map((at) => moments.names[at]);
  const states = up.map((at) => moments.states[moments.state[moment][at]]);
  const hovertext = states.map(({ label }, at) => `${text[at]}: ${label}<br>azimuth ${theta[at]}°, elevation ${r[at]}°`);
  const marker = { ...trace.marker, color: states.map(({ colour }) => colour), symbol: states.map(({ symbol }) => symbol) };
  return { ...trace, theta, r, text, hovertext, marker };
}

function followSlider(result, sky, moments) {
  const slider = result.querySelector("#moment");
  const showTime = () => {
    const used = moments.state[moment].filter((state) => moments.states[state].isUsed).length;
    const label = `${moments.times[moment]} UTC, ${used} used`;
    slider.nextElementSibling.value = label;
    slider.setAttribute("aria-valuetext", label);
  };
  const show = () => {
    moment = slider.valueAsNumber;
    showTime();
    Plotly.react(sky, [...sky.data.slice(0, -1), withSatellites(sky.data.at(-1), moments)], sky.layout);
  };
  const markTime = () => {
    const time = moments.times[moment];
    const line = { type: "line", name: "now", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line: { width: 1 } };
    for (const plot of result.querySelectorAll(".plot")) {
      if (plot.layout.xaxis?.type !== "date") continue;
      Plotly.relayout(plot, { shapes: [...(plot.layout.shapes ?? []).filter(({ name }) => name !== "now"), line] });
    }
  };
  slider.value = moment;
  slider.addEventListener("input", show);
  slider.addEventListener("change", markTime);
  for (const plot of result.querySelectorAll(".plot")) {
    if (plot.layout.xaxis?.type !== "date") continue;
    plot.on("plotly_click", ({ points }) => {
      const asUtc = (text) => Date.parse(`${text.replace(" ", "T").padEnd(16, "T00:00")}Z`);
      const gaps = moments.times.map((time) => Math.abs(asUtc(time) - asUtc(String(points[0].x))));
      slider.value = gaps.indexOf(Math.min(...gaps));
      show();
      markTime();
      sky.scrollIntoView({ block: "nearest" });
    });
  }
  showTime();
}
