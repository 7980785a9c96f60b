"use strict";
// What the page's other scripts share.

async function unpack(text) { // as `pack` in render/html.py wrote it
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

function element(tag, text, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function download(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

const CREDIT = document.querySelector(".credit")?.textContent ?? "";
