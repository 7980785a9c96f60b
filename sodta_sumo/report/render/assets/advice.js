"use strict";
// The main diversions, each as its usual and its advised route. sections/advice.py writes the data.
const [ADVISED, USUAL] = ["--advised", "--usual"].map((name) => getComputedStyle(document.body).getPropertyValue(name));
const BADGE = 10; // pixels of radius
const LEAST_VIEW = 350; // metres, so that a short diversion is seen with its neighbourhood

class AdviceMap extends StreetMap {
  static async open(root, streets, data) {
    return new AdviceMap(root, streets, data);
  }

  constructor(root, streets, { diversions }) {
    super(root, streets);
    Object.assign(this, { diversions, rows: [...root.querySelectorAll("tbody tr")] });
    this.rows.forEach((row, index) => row.addEventListener("click", () => this.toggle(index)));
    this.on(".all", () => this.select(-1));
    this.select(-1);
    this.draw();
  }

  toggle(index) {
    this.select(index === this.selected ? -1 : index);
    this.canvases[0].scrollIntoView({ block: "nearest" }); // on a phone the map is above the table
  }

  select(selected) {
    this.selected = selected;
    this.rows.forEach((row, index) => row.querySelector("button").setAttribute("aria-pressed", index === selected));
    this.root.querySelector(".all").disabled = selected < 0;
    this.fit();
    this.repaint();
  }

  get shown() {
    return this.selected < 0 ? this.diversions : [this.diversions[this.selected]];
  }

  fit() { // around the diversions that are shown
    super.fit();
    const { points, starts } = this.streets, { clientWidth: width, clientHeight: height } = this.canvases[0];
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    for (const edge of this.shown.flatMap((each) => [...each.advised, ...each.usual])) {
      for (let p = 2 * starts[edge]; p < 2 * starts[edge + 1]; p++) {
        low[p % 2] = Math.min(low[p % 2], points[p]);
        high[p % 2] = Math.max(high[p % 2], points[p]);
      }
    }
    const [across, up] = [0, 1].map((axis) => Math.max(high[axis] - low[axis], LEAST_VIEW));
    this.centre = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
    this.zoom(Math.min((width - 110) / across, (height - 110) / up) / this.scale);
    this.root.classList.remove("zoomed"); // a finger still scrolls the page
  }

  get labelled() {
    return [...this.shown.flatMap((each) => [...each.advised, ...each.usual, each.fork]), ...super.labelled];
  }

  get reserved() {
    return this.badges().map(({ x, y }) => [x, y]);
  }

  drawStreets(pen) {
    for (const weight of [0, 1, 2, 3]) {
      const edges = this.visible.filter((edge) => this.streets.weights[edge] === weight);
      this.stroke(pen, edges, IDLE_COLOUR, this.thickness(weight));
    }
    const most = this.diversions[0].drivers, shown = this.shown.toReversed();
    for (const each of shown) this.drawRoute(pen, each.fork, each.usual, USUAL, 3, [6, 5]);
    for (const each of shown) this.drawRoute(pen, each.fork, each.advised, ADVISED, shown.length > 1 ? 2.5 + (3 * each.drivers) / most : 5, []);
  }

  line(edge) { // its points on the canvas
    const { starts } = this.streets;
    return Array.from({ length: starts[edge + 1] - starts[edge] }, (_, p) => this.screen.subarray(2 * (starts[edge] + p), 2 * (starts[edge] + p + 1)));
  }

  drawRoute(pen, fork, edges, colour, width, dashes) {
    const points = [this.line(fork).at(-1), ...edges.flatMap((edge) => this.line(edge))];
    pen.save();
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
    let ahead = 34; // pixels to the next arrow
    points.slice(1).forEach(([x, y], index) => {
      const [x0, y0] = points[index], length = Math.hypot(x - x0, y - y0), size = 4 + width;
      for (; ahead < length; ahead += 110) {
        const [dx, dy] = [(x - x0) / length, (y - y0) / length], [cx, cy] = [x0 + dx * ahead, y0 + dy * ahead];
        pen.beginPath();
        for (const [along, aside] of [[1, 0], [-0.6, 0.8], [-0.6, -0.8]]) {
          pen.lineTo(cx + size * (along * dx - aside * dy), cy + size * (along * dy + aside * dx));
        }
        pen.fill();
      }
      ahead -= length;
    });
    pen.restore();
  }

  badges() { // each at its junction, or beside it if another is there
    const placed = [];
    for (const diversion of this.shown) {
      let [x, y] = this.line(diversion.fork).at(-1);
      while (placed.some((other) => Math.hypot(other.x - x, other.y - y) < 2 * BADGE)) x += 3;
      placed.push({ x, y, index: this.diversions.indexOf(diversion) });
    }
    return placed;
  }

  drawMarks(pen) {
    pen.save();
    Object.assign(pen, { font: "bold 12px system-ui, sans-serif", strokeStyle: "#fff", lineWidth: 2 });
    for (const { x, y, index } of this.badges()) {
      pen.beginPath();
      pen.arc(x, y, BADGE, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: "#1f2937" }).fill();
      pen.stroke();
      Object.assign(pen, { fillStyle: "#fff" }).fillText(index + 1, x, y + 0.5);
    }
    if (this.selected >= 0) {
      const { label } = this.diversions[this.selected];
      Object.assign(pen, { fillStyle: "#1f2937", textAlign: "left" }).fillRect(8, 8, pen.measureText(label).width + 16, 24);
      Object.assign(pen, { fillStyle: "#fff" }).fillText(label, 16, 21);
    }
    pen.restore();
  }

  click(event) {
    const badge = this.badges().find(({ x, y }) => Math.hypot(event.offsetX - x, event.offsetY - y) <= BADGE);
    if (badge) this.toggle(badge.index);
    else super.click(event);
  }

  facts(edge) {
    return this.shown.flatMap((each) => {
      const role = each.advised.includes(edge) ? "Advised" : each.usual.includes(edge) && "Usual";
      return role ? [`${role} route of ${this.diversions.indexOf(each) + 1}: ${each.label}`] : [];
    });
  }

  caption() {
    const title = this.rows[this.selected]?.querySelector(".sentence").textContent ?? "The main diversions";
    return { title, key: [[ADVISED, "Advised route"], [USUAL, "Usual route"]] };
  }
}
