"use strict";
// Streets on canvases that share one camera. map.js moves the camera. A kind of map supplies `drawStreets`,
// whose picture is kept until the camera moves, and `drawMarks`, which goes on top.
const IDLE_COLOUR = "#dde0e5";
const CROWD = 500; // edges in view, beyond which a moving map shifts its last picture
const FONT = "11px system-ui, sans-serif";

function figures(value, digits) {
  return value.toLocaleString("en", { maximumFractionDigits: digits }).replace(/^-0$/, "0").replace("-", "\u2212");
}

function blank(canvas, width, height) {
  const pen = Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }).getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineJoin: "bevel", font: FONT, textAlign: "center", textBaseline: "middle" });
}

class StreetDrawing {
  constructor(streets, canvases) {
    Object.assign(this, { streets, canvases, count: streets.ids.length, hovered: -1, picked: -1 });
    this.sheets = canvases.map(() => document.createElement("canvas")); // the streets alone
    this.screen = new Float32Array(streets.points.length);
    this.normals = this.findNormals();
  }

  // Each direction of a street is drawn to its own side, however far the map is zoomed out.
  findNormals() {
    const { points, starts, side } = this.streets;
    const normals = new Float32Array(points.length);
    for (let edge = 0; edge < this.count; edge++) {
      for (let p = starts[edge]; p < starts[edge + 1]; p++) {
        const a = 2 * Math.max(p - 1, starts[edge]), b = 2 * Math.min(p + 1, starts[edge + 1] - 1);
        const dx = points[b] - points[a], dy = points[b + 1] - points[a + 1], length = Math.hypot(dx, dy) || 1;
        normals[2 * p] = (side * dy) / length;
        normals[2 * p + 1] = (side * dx) / length;
      }
    }
    return normals;
  }

  get scale() { // pixels a metre
    const [width, height] = this.streets.size, canvas = this.canvases[0];
    return this.magnified * Math.min((canvas.clientWidth - 30) / (width + 1), (canvas.clientHeight - 40) / (height + 1));
  }

  repaint() {
    this.painted = null;
    this.redraw();
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.pending = 0;
    const { clientWidth: width, clientHeight: height } = this.canvases[0];
    if (!width) return; // hidden
    this.project(width, height);
    const moved = String(this.painted) !== String(this.camera);
    clearTimeout(this.settling);
    if (!this.painted || (moved && this.visible.length < CROWD)) {
      this.sheets.forEach((sheet, side) => this.drawStreets(blank(sheet, width, height), side));
      this.painted = this.camera;
    } else if (moved) {
      this.settling = setTimeout(() => this.repaint(), 200);
    }
    const [left, top, scale] = this.camera, [wasLeft, wasTop, wasScale] = this.painted, grown = scale / wasScale;
    const labels = this.placeLabels(width, height);
    this.canvases.forEach((canvas, side) => {
      const pen = blank(canvas, width, height);
      pen.drawImage(this.sheets[side], left - wasLeft * grown, top - wasTop * grown, width * grown, height * grown);
      this.stroke(pen, [this.hovered, this.picked].filter((edge) => edge >= 0), "#000", Math.max(this.thickness(3), 3));
      for (const label of labels) this.write(pen, ...label);
      this.drawMarks(pen);
      this.drawScale(pen, height);
      this.drawCredit(pen, width, height);
    });
  }

  thickness(weight) {
    return (0.8 + 0.9 * weight) * this.boldness;
  }

  project(width, height) {
    const { points, starts, weights } = this.streets, { scale, screen, normals } = this;
    const left = width / 2 - this.centre[0] * scale, top = height / 2 + this.centre[1] * scale;
    this.camera = [left, top, scale];
    this.boldness = Math.min(Math.max(Math.sqrt((this.magnified * width) / this.count), 0.28), 1.3);
    this.visible = [];
    for (let edge = 0; edge < this.count; edge++) {
      const aside = this.thickness(weights[edge]) / 2;
      let sides = 15; // those of the canvas beyond which all of the edge lies
      for (let p = 2 * starts[edge]; p < 2 * starts[edge + 1]; p += 2) {
        const x = (screen[p] = left + points[p] * scale + normals[p] * aside);
        const y = (screen[p + 1] = top - points[p + 1] * scale + normals[p + 1] * aside);
        sides &= (x < 0) | ((x > width) << 1) | ((y < 0) << 2) | ((y > height) << 3);
      }
      if (!sides) this.visible.push(edge);
    }
  }

  stroke(pen, edges, colour, width) {
    const { starts } = this.streets, { screen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    for (const edge of edges) {
      pen.moveTo(screen[2 * starts[edge]], screen[2 * starts[edge] + 1]);
      for (let p = 2 * starts[edge] + 2; p < 2 * starts[edge + 1]; p += 2) pen.lineTo(screen[p], screen[p + 1]);
    }
    pen.stroke();
  }

  middle(edge) { // of its longest segment: x, y and the angle at which text reads along it
    const { screen } = this, span = (p) => Math.hypot(screen[p + 2] - screen[p], screen[p + 3] - screen[p + 1]);
    let best = 2 * this.streets.starts[edge];
    for (let p = best; p < 2 * this.streets.starts[edge + 1] - 2; p += 2) if (span(p) > span(best)) best = p;
    const [x0, y0, x1, y1] = screen.subarray(best, best + 4);
    return [(x0 + x1) / 2, (y0 + y1) / 2, Math.atan((y1 - y0) / (x1 - x0 || 1e-6))];
  }

  get labelled() { // edges, in the order in which they get a name
    return this.streets.labelled;
  }

  get reserved() { // points of the canvas that names keep away from
    return [];
  }

  placeLabels(width, height) {
    const labels = [], named = new Set([""]), taken = this.reserved;
    for (const edge of this.labelled) {
      const name = this.streets.names[edge];
      if (labels.length >= width / 60) break;
      if (named.has(name)) continue;
      const [x, y, angle] = this.middle(edge), half = 3 * name.length;
      const spots = [-1, -0.5, 0, 0.5, 1].map((t) => [x + t * half * Math.cos(angle), y + t * half * Math.sin(angle)]);
      const free = ([a, b]) => a > 16 && a < width - 16 && b > 16 && b < height - 24 && taken.every(([c, d]) => Math.hypot(a - c, b - d) > 30);
      if (!spots.every(free)) continue;
      named.add(name);
      taken.push(...spots);
      labels.push([name, x, y, angle]);
    }
    return labels;
  }

  write(pen, text, x, y, angle = 0) {
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: "#374151" });
    pen.strokeText(text, 0, -12);
    pen.fillText(text, 0, -12);
    pen.restore();
  }

  drawScale(pen, height) {
    const decade = 10 ** Math.floor(Math.log10(110 / this.scale));
    const metres = decade * [5, 2, 1].find((times) => times * decade * this.scale <= 110.01);
    pen.fillStyle = "#374151";
    pen.fillRect(10, height - 9, metres * this.scale, 2);
    this.write(pen, metres < 1000 ? `${figures(metres, 2)} m` : `${metres / 1000} km`, 10 + (metres * this.scale) / 2, height - 5);
  }

  drawCredit(pen, width, height) {
    pen.save();
    Object.assign(pen, { font: "10px system-ui, sans-serif", textAlign: "right", fillStyle: "#fffd" });
    const room = Math.min(pen.measureText(CREDIT).width, width - 130);
    pen.fillRect(width - room - 6, height - 15, room + 6, 15);
    pen.fillStyle = "#566070";
    pen.fillText(CREDIT, width - 3, height - 7, room);
    pen.restore();
  }
}
