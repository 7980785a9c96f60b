"use strict";
// Draws each chart from the JSON that follows it, and marks the page as drawn once all are.
(async () => {
  const axis = {
    gridcolor: "#eceef1", zerolinecolor: "#c3c9d1", automargin: true, separatethousands: true, exponentformat: "none",
    ticklabelstandoff: 3,
    title: { standoff: 6, font: { size: 12 } },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#1f2937" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      modebar: { orientation: "v" },
      hovermode: "closest",
      // On a phone a finger must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = {
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { format: "svg" },
  };

  const charts = [...document.querySelectorAll(".chart")];
  for (const chart of charts) {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    for (const trace of data.filter((each) => each.rows)) {
      trace.text = trace.z.map((row, index) => row.map(() => trace.rows[index]));
    }
    await Plotly.newPlot(chart, data, { ...layout, template, width: chart.clientWidth }, config);
    scaleWithPanel(chart);
    await new Promise((resume) => setTimeout(resume)); // the page stays usable meanwhile
  }

  // Paper is narrower than a screen, and printing waits for no redraw.
  function scaleWithPanel(chart) {
    for (const svg of chart.querySelectorAll("svg.main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${chart.layout.width} ${chart.layout.height}`);
    }
    chart.style.setProperty("--width", `${chart.layout.width}px`);
    chart.style.setProperty("--shape", `${chart.layout.width} / ${chart.layout.height}`);
  }

  async function refit() {
    for (const chart of charts) {
      if (matchMedia("print").matches || chart.clientWidth === chart.layout.width) continue;
      await Plotly.relayout(chart, { width: chart.clientWidth });
      scaleWithPanel(chart);
    }
  }

  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(refit, 150);
  });
  await Promise.all([refit(), mapsDrawn]);
  document.body.dataset.drawn = "yes";
})();
