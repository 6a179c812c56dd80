// Draws the figures that the server made, and moves the sky with its slider.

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
        displayModeBar: isTouch || moments.length ? false : "hover",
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
  const sky = figures.findIndex(({ moments }) => moments.length);
  if (sky >= 0) followSlider(result, plots[sky], figures[sky].moments);
}

function followSlider(result, sky, moments) {
  const slider = result.querySelector("#moment");
  const show = () => {
    const { label, update } = moments[(moment = slider.valueAsNumber)];
    slider.nextElementSibling.value = label;
    slider.setAttribute("aria-valuetext", label);
    Plotly.restyle(sky, update, sky.data.length - 1);
  };
  const markTime = () => {
    const { time } = moments[moment];
    const line = { type: "line", name: "now", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line: { width: 1 } };
    for (const plot of result.querySelectorAll(".plot")) {
      if (plot === sky) continue;
      Plotly.relayout(plot, { shapes: [...plot.layout.shapes.filter(({ name }) => name !== "now"), line] });
    }
  };
  slider.value = moment;
  slider.addEventListener("input", show);
  slider.addEventListener("change", markTime);
  show();
}
