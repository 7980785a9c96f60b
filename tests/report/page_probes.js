// What the browser tests ask of a page. The `visit` fixture adds this to each.

const boxOf = (element) => element.getBoundingClientRect();
const everyElement = (selector, within = document) => [...within.querySelectorAll(selector)];

function overlap(one, other) {
  const across = Math.min(one.right, other.right) - Math.max(one.left, other.left);
  const down = Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top);
  return across > 1 && down > 1;
}

/** Return the map with this id, once it shows its latest state. */
async function mapNamed(id) {
  const map = (await mapsDrawn).find((each) => each.root.id === id);
  await new Promise(requestAnimationFrame);
  return map;
}

/** Return a pen on a copy of a canvas. Chromium warns of reading the pixels of the canvas itself. */
function readableCopy(canvas) {
  const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d", { willReadFrequently: true });
  pen.drawImage(canvas, 0, 0);
  return pen;
}

const probes = {
  /** Return the titles of the charts that lack marks or an axis title, or are wider than their panel. */
  faultyCharts() {
    const marks = ".scatterlayer .js-line, .scatterlayer .point, .barlayer .point, .heatmaplayer image";
    const isSound = (chart) =>
      chart.querySelector(marks) &&
      chart.querySelector(".xtitle")?.textContent &&
      boxOf(chart.querySelector("svg")).width < chart.clientWidth + 2;
    return everyElement(".chart").filter((chart) => !isSound(chart)).map((chart) => chart.ariaLabel);
  },

  /** Return the size in points of the smallest text in any chart, as the style sheet scales it. */
  smallestChartText() {
    const sizes = everyElement(".chart text").map((text) => {
      const scale = boxOf(text.ownerSVGElement).width / text.ownerSVGElement.viewBox.baseVal.width;
      return 0.75 * scale * parseFloat(getComputedStyle(text).fontSize);
    });
    return Math.min(...sizes);
  },

  /** Return the page and the tables that scroll sideways. */
  scrollingSideways() {
    const scrolling = everyElement("html, .scroll").filter((each) => each.scrollWidth > each.clientWidth + 1);
    return scrolling.map((each) => each.parentElement?.id ?? "the page");
  },

  /** Return the titles of axes and the legends' labels that reach beyond their chart. */
  clippedTexts() {
    const isClipped = (text) => {
      const own = boxOf(text);
      const chart = boxOf(text.closest(".chart"));
      const beyond = [chart.left - own.left, own.right - chart.right, chart.top - own.top, own.bottom - chart.bottom];
      return Math.max(...beyond) > 1;
    };
    const texts = everyElement(".xtitle, .ytitle, .cbtitle text, .legendtext");
    return texts.filter(isClipped).map((text) => text.textContent);
  },

  /** Return the labels of legends, of charts and of maps, that run into another. */
  collidingLabels() {
    const labels = everyElement(".legendtext, ul.legend li");
    const collides = (label) => labels.some((other) => other !== label && overlap(boxOf(label), boxOf(other)));
    return labels.filter(collides).map((label) => label.textContent);
  },

  async untilChartsFitTheirPanels() {
    const fits = (chart) => chart.parentElement.style.getPropertyValue("--width") === `${chart.clientWidth}px`;
    while (!everyElement(".chart").every(fits)) await new Promise((resume) => setTimeout(resume, 100));
  },

  async middleOfStreet(id, edge) {
    const map = await mapNamed(id);
    const [x, y] = map.camera.middle(map.streets.ids.indexOf(edge));
    return { x, y };
  },

  async picture(id) {
    return (await mapNamed(id)).canvases[0].toDataURL();
  },

  /** Return the colours that each pane has at a street's middle and straight across it, as "r,g,b". */
  async coloursAcross(id, edge) {
    const { x, y } = await probes.middleOfStreet(id, edge);
    return (await mapNamed(id)).canvases.map((canvas) => {
      const copy = readableCopy(canvas);
      const colourAt = (down) => copy.getImageData(x, y + down, 1, 1).data.slice(0, 3).join();
      return { middle: colourAt(0), around: [-8, -7, -6, -5, 5, 6, 7, 8].map(colourAt) };
    });
  },

  /** Return the colours of a map's first canvas, as "rgb(r, g, b)". */
  async coloursOn(id) {
    const [canvas] = (await mapNamed(id)).canvases;
    const pixels = readableCopy(canvas).getImageData(0, 0, canvas.width, canvas.height).data;
    const colours = new Set();
    for (let at = 0; at < pixels.length; at += 4) colours.add(`rgb(${pixels.slice(at, at + 3).join(", ")})`);
    return [...colours];
  },

  /** Return every text that a map writes on its first canvas. */
  async writtenOn(id) {
    const map = await mapNamed(id);
    const pen = map.canvases[0].getContext("2d");
    const texts = [];
    pen.fillText = (text) => texts.push(String(text));
    map.draw();
    delete pen.fillText;
    map.draw();
    return texts;
  },

  async paintedShare(id) {
    const [canvas] = (await mapNamed(id)).canvases;
    const pixels = readableCopy(canvas).getImageData(0, 0, canvas.width, canvas.height).data;
    const opacities = pixels.filter((_, index) => index % 4 === 3);
    return opacities.filter(Boolean).length / opacities.length;
  },

  /** Zoom in, and return whether the map is sharp at once, and whether it becomes so. */
  async sharpnessAfterZoom(id) {
    const map = await mapNamed(id);
    map.zoom(1.5);
    map.draw();
    const atOnce = map.isSharp;
    for (let frame = 0; frame < 600 && !map.isSharp; frame++) await new Promise(requestAnimationFrame);
    return [atOnce, map.isSharp];
  },
};
