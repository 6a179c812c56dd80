// Draws the figures that the server made, and moves the sky with its slider or with a click on a chart of the day.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
let moment = 0; // kept while the mask moves

export function clearCharts(result) {
  result.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
}

export async function drawCharts(result, figures) {
  const plots = [...result.querySelectorAll(".plot")];
  const isTouch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  await Promise.all(
    figures.map(({ data, layout, moments }, at) =>
      Plotly.newPlot(plots[at], data, isTouch ? { ...layout, dragmode: false } : layout, {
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
  const sky = figures.findIndex(({ moments }) => moments.times);
  if (sky >= 0) followSlider(result, plots[sky], figures[sky].moments);
}

function followSlider(result, sky, moments) {
  const slider = result.querySelector("#moment");
  const show = () => {
    moment = slider.valueAsNumber;
    const up = [...moments.names.keys()].filter((at) => moments.elevations[moment][at] >= 0);
    const [theta, r] = [moments.azimuths, moments.elevations].map((tenths) => up.map((at) => tenths[moment][at] / 10));
    const text = up.map((at) => moments.names[at]);
    const states = up.map((at) => moments.states[moments.state[moment][at]]);
    const hovertext = states.map(({ label }, at) => `${text[at]}: ${label}<br>azimuth ${theta[at]}°, elevation ${r[at]}°`);
    const update = {
      theta: [theta],
      r: [r],
      text: [text],
      hovertext: [hovertext],
      "marker.color": [states.map(({ colour }) => colour)],
      "marker.symbol": [states.map(({ symbol }) => symbol)],
    };
    const label = `${moments.times[moment]} UTC, ${states.filter(({ isUsed }) => isUsed).length} used`;
    slider.nextElementSibling.value = label;
    slider.setAttribute("aria-valuetext", label);
    Plotly.restyle(sky, update, sky.data.length - 1);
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
  show();
}
