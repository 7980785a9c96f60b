"use strict";
// A map beside a numbered list, whose items it shows all together or one alone. A kind of map supplies
// `noun`, `allName`, `key`, `pointsOf(item)`, `edgesOf(item)`, `badgePlace(item)`, `drawStreets` and `facts`.
// Each item has a `summary`, the `mainLabels` of its sentence and the `moreLabels` of its details.

const cssColour = (name) => getComputedStyle(document.body).getPropertyValue(name);
const ADVISED_COLOUR = cssColour("--advised");
const USUAL_COLOUR = cssColour("--usual");
const LEAST_VIEW = 350; // metres, so that a short route is seen with its neighbourhood

// In pixels:
const ROUTE_MARGIN = 55;
const BADGE_RADIUS = 10;
const FIRST_ARROW = 34;
const ARROW_SPACING = 110;
const BANNER = { left: 8, top: 8, height: 24, padding: 8 };

const ARROW_CORNERS = [[1, 0], [-0.6, 0.8], [-0.6, -0.8]]; // along the route and to its side, in arrow sizes

class ListedMap extends StreetMap {
  static async open(root, streets, content) {
    return new this(root, streets, content);
  }

  constructor(root, streets, { items }) {
    super(root, streets);
    const rows = root.querySelectorAll("tbody tr");
    this.items = items.map((item, index) => ({ ...item, number: index + 1, row: rows[index] }));
    this.frame = WHOLE_RUN;

    for (const item of this.items) item.row.addEventListener("click", () => this.toggle(item));
    this.onClick(".all", () => this.select(null));
    this.select(null);
    this.draw();
  }

  get shown() {
    return this.selected ? [this.selected] : this.items;
  }

  /** Return the labels of the streets that the sentences name. One item alone has room for its details. */
  get namedStreets() {
    const more = this.selected?.moreLabels ?? [];
    return [...this.shown.flatMap((item) => item.mainLabels), ...more];
  }

  get pictureName() {
    return this.selected ? `${this.noun} ${this.selected.number}` : this.allName;
  }

  toggle(item) {
    this.select(item === this.selected ? null : item);
    this.canvases[0].scrollIntoView({ block: "nearest" }); // on a phone the map is above the table
  }

  select(selected) {
    this.selected = selected;
    for (const item of this.items) item.row.querySelector("button").setAttribute("aria-pressed", item === selected);
    this.root.querySelector(".all").disabled = !selected;
    this.fit();
    this.repaint();
  }

  fit() {
    const points = this.shown.flatMap((item) => this.pointsOf(item));
    if (points.length) this.camera.show(points, LEAST_VIEW, ROUTE_MARGIN);
    else this.camera.showAll();
    this.moved({ byReader: false });
  }

  /** Return the points of some edges, in metres. */
  pointsAlong(edges) {
    return edges.flatMap((edge) => this.streets.line(edge));
  }

  /** Return the line on the canvas that leaves the end of `fork` along some edges. */
  routeLine(fork, edges) {
    return [this.camera.line(fork).at(-1), ...edges.flatMap((edge) => this.camera.line(edge))];
  }

  /** Return where each item's number stands: at its own place, or beside it if another is there. */
  badges() {
    const badges = [];
    for (const item of this.shown) {
      const at = this.badgePlace(item);
      if (!at) continue;
      while (badges.some((other) => distanceBetween(other.at, at) < 2 * BADGE_RADIUS)) at[0] += 3;
      badges.push({ at, item });
    }
    return badges;
  }

  placeLabels(labels) {
    for (const { at } of this.badges()) labels.written.take(at, BADGE_RADIUS + LABEL_HEIGHT / 2);
    if (this.selected) {
      const right = BANNER.left + labels.measure(this.selected.summary, BOLD_MAP_FONT) + BANNER.padding;
      for (let x = 0; x < right; x += CELL) labels.written.take([x, BANNER.top + BANNER.height / 2], BANNER.height);
    }

    this.keepClear(labels, this.shown.flatMap((item) => this.edgesOf(item)));
    for (const label of this.namedStreets) this.callOut(labels, label);
  }

  drawMarks(pen) {
    pen.save();
    pen.font = BOLD_MAP_FONT;
    for (const { at, item } of this.badges()) drawBadge(pen, at, item.number);
    if (this.selected) drawBanner(pen, this.selected.summary);
    pen.restore();
  }

  click(x, y) {
    const badge = this.badges().find(({ at }) => distanceBetween(at, [x, y]) <= BADGE_RADIUS);
    if (badge) this.toggle(badge.item);
    else super.click(x, y);
  }

  caption() {
    const title = this.selected ? this.selected.row.querySelector(".sentence").textContent : this.pictureName;
    return { title, key: this.key };
  }
}

/** Draw a line through points of the canvas, with arrows in the direction of driving. */
function drawRoute(pen, points, { colour, width, dashes }) {
  pen.save();
  pen.strokeStyle = colour;
  pen.fillStyle = colour;
  pen.lineWidth = width;
  pen.lineJoin = "round";
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();

  let toNextArrow = FIRST_ARROW;
  for (const segment of segmentsOf(points)) {
    for (; toNextArrow < segment.length; toNextArrow += ARROW_SPACING) drawArrow(pen, segment, toNextArrow, 4 + width);
    toNextArrow -= segment.length;
  }
  pen.restore();
}

function drawArrow(pen, { x, y, right, down }, distance, size) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(Math.atan2(down, right));
  pen.beginPath();
  for (const [along, aside] of ARROW_CORNERS) pen.lineTo(distance + size * along, size * aside);
  pen.fill();
  pen.restore();
}

function drawBadge(pen, [x, y], number) {
  pen.beginPath();
  pen.arc(x, y, BADGE_RADIUS, 0, 2 * Math.PI);
  pen.fillStyle = INK;
  pen.fill();
  pen.strokeStyle = "#fff";
  pen.lineWidth = 2;
  pen.stroke();
  pen.fillStyle = "#fff";
  pen.fillText(number, x, y + 0.5);
}

function drawBanner(pen, text) {
  const { left, top, height, padding } = BANNER;
  pen.fillStyle = INK;
  pen.fillRect(left, top, pen.measureText(text).width + 2 * padding, height);
  pen.fillStyle = "#fff";
  pen.textAlign = "left";
  pen.fillText(text, left + padding, top + height / 2 + 1);
}
