"use strict";
// Brings the page to life: the tables' downloads, the maps and then the charts. Then marks it as drawn.

const LISTED_MAPS = { advice: AdviceMap, recruits: RecruitsMap, signs: SignsMap };

function offerTables() {
  for (const button of document.querySelectorAll("button.download")) {
    button.addEventListener("click", async () => {
      const content = await unpack(button.dataset.content);
      download(new Blob([content], { type: "text/csv" }), button.dataset.name);
    });
  }
}

async function drawMaps() {
  const roots = [...document.querySelectorAll("figure.map")];
  if (!roots.length) return [];

  const streets = await Streets.unpack(JSON.parse(document.getElementById("streets").textContent));
  const maps = roots.map((root) => {
    const Kind = LISTED_MAPS[root.dataset.kind] ?? TrafficMap;
    return Kind.open(root, streets, JSON.parse(root.querySelector("script").textContent));
  });
  return Promise.all(maps);
}

offerTables();
const mapsDrawn = drawMaps();
mapsDrawn.then(drawCharts).then(() => {
  document.body.dataset.drawn = "yes";
});
