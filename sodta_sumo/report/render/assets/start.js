"use strict";
// Draws the maps and then the charts, and marks the page as drawn.

async function drawMaps() {
  const roots = [...document.querySelectorAll("figure.map")];
  if (!roots.length) return [];
  const streets = JSON.parse(document.getElementById("streets").textContent);
  streets.points = new Float32Array(await unpack(streets.points));
  streets.starts = new Int32Array(await unpack(streets.starts));
  return Promise.all(roots.map((root) => {
    const Kind = root.classList.contains("advice") ? AdviceMap : TrafficMap;
    return Kind.open(root, streets, JSON.parse(root.querySelector("script").textContent));
  }));
}

const mapsDrawn = drawMaps();
mapsDrawn.then(drawCharts).then(() => (document.body.dataset.drawn = "yes"));
