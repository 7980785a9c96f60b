"use strict";
// Draws each chart from the JSON that follows it. Its buttons stand in its heading, where they cover nothing.

async function drawCharts() {
  const charts = [...document.querySelectorAll(".chart")];
  if (!charts.length) return;
  element("script", new TextDecoder().decode(await unpack(document.getElementById("plotly").textContent)), document.head);
  for (const chart of charts) {
    await drawChart(chart);
    await new Promise((resume) => setTimeout(resume)); // the page stays usable meanwhile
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
  await refit();
}

async function drawChart(chart) {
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
      hovermode: "closest",
      // On a phone a finger must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: axis,
      yaxis: axis,
    },
  };
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  for (const trace of data.filter((each) => each.rows)) {
    trace.text = trace.z.map((row, index) => row.map(() => trace.rows[index]));
  }
  await Plotly.newPlot(chart, data, { ...layout, template, width: chart.clientWidth }, { displayModeBar: false, doubleClick: "reset" });
  scaleWithPanel(chart);
  chart.parentElement.querySelector(".save").addEventListener("click", () => saveChart(chart));
}

// Paper is narrower than a screen, and printing waits for no redraw.
function scaleWithPanel(chart) {
  for (const svg of chart.querySelectorAll("svg.main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${chart.layout.width} ${chart.layout.height}`);
  }
  chart.style.setProperty("--width", `${chart.layout.width}px`);
  chart.style.setProperty("--shape", `${chart.layout.width} / ${chart.layout.height}`);
}

async function saveChart(chart) { // as SVG, with the map's credit in a strip below
  const { width, height } = chart.layout, address = await Plotly.toImage(chart, { format: "svg", width, height });
  const svg = new DOMParser().parseFromString(decodeURIComponent(address.slice(address.indexOf(",") + 1)), "image/svg+xml").documentElement;
  if (CREDIT) {
    const set = (node, values) => Object.entries(values).forEach(([name, value]) => node.setAttribute(name, value));
    const text = svg.appendChild(Object.assign(document.createElementNS(svg.namespaceURI, "text"), { textContent: CREDIT }));
    set(text, { x: width - 4, y: height + 11, "text-anchor": "end", "font-size": 10, "font-family": "sans-serif", fill: "#566070" });
    set(svg, { height: height + 16, viewBox: `0 0 ${width} ${height + 16}` });
  }
  download(`data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`, "chart.svg");
}
