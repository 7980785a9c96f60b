"use strict";
// Finds room for the labels of a map, and writes them. All measures are in pixels.

const MAP_FONT = "12px system-ui, sans-serif";
const BOLD_MAP_FONT = `bold ${MAP_FONT}`;
const LABEL_HEIGHT = 16;
const CELL = 6; // the side of the squares in which room is given out
const FOOT = 22; // of the canvas, which the scale and the credit take
const ABOVE_STREET = 12; // the middle of a label that runs along its street
const CLEARANCE = 24; // around such a label, so that they stay few
const WIDTH_PER_LABEL = 60; // of the canvas
const LEADER_LENGTHS = [12, 28, 48, 72];
const LEADER_DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, 1], [-1, -1], [1, 1]];
const PLACES_ALONG_STREET = [0.5, 0.3, 0.7, 0.1, 0.9];

/** The squares of a canvas that are taken. */
class Room {
  constructor() {
    this.taken = new Set();
  }

  take([x, y], radius) {
    for (let across = -radius; across <= radius; across += CELL / 2) {
      for (let down = -radius; down <= radius; down += CELL / 2) this.taken.add(this.square(x + across, y + down));
    }
  }

  isFree([x, y]) {
    return !this.taken.has(this.square(x, y));
  }

  square(x, y) {
    return Math.floor(x / CELL) * 2 ** 16 + Math.floor(y / CELL);
  }
}

/** The labels of one picture of a map. Each is { text, x, y, angle, width }, and a callout has an `anchor`. */
class Labels {
  constructor(pen, width, height) {
    this.pen = pen;
    this.width = width;
    this.height = height;
    this.placed = [];
    this.written = new Room(); // by labels and badges, which no label may cover
    this.drawn = new Room(); // by the streets that matter, which a label covers only if it must
  }

  has(text) {
    return this.placed.some((label) => label.text === text);
  }

  get isFull() {
    return this.placed.length >= this.width / WIDTH_PER_LABEL;
  }

  isInside([x, y]) {
    return x > 2 && x < this.width - 2 && y > LABEL_HEIGHT / 2 && y < this.height - FOOT - LABEL_HEIGHT / 2;
  }

  /** Place a label beside one of a street's points, with a line to it. Use this for what must be found. */
  addCallout(text, points) {
    const inView = points.filter((point) => this.isInside(point));
    if (!inView.length || this.has(text)) return;

    const candidates = this.calloutCandidates(text, inView);
    const label =
      candidates.find((each) => this.fits(each, [this.written, this.drawn])) ??
      candidates.find((each) => this.fits(each, [this.written]));
    if (label) this.keep(label, LABEL_HEIGHT);
  }

  /** Return the places that a callout may take, those nearest to its street first. */
  calloutCandidates(text, points) {
    const width = Math.min(this.measure(text, BOLD_MAP_FONT) + 8, this.width - 8);
    const anchors = PLACES_ALONG_STREET.map((share) => points[Math.floor(share * points.length)]);
    const candidates = [];
    for (const length of LEADER_LENGTHS) {
      for (const anchor of anchors) {
        for (const [right, down] of LEADER_DIRECTIONS) {
          const x = clamp(anchor[0] + right * (length + width / 2), width / 2 + 3, this.width - width / 2 - 3);
          const y = anchor[1] + down * (length + LABEL_HEIGHT / 2);
          candidates.push({ text, x, y, angle: 0, width, anchor });
        }
      }
    }
    return candidates;
  }

  /** Place a label along its street, if there is room at that point. */
  addAlongStreet(text, [x, y, angle]) {
    if (!this.isInside([x, y]) || this.has(text)) return;

    const label = {
      text,
      x: x + ABOVE_STREET * Math.sin(angle),
      y: y - ABOVE_STREET * Math.cos(angle),
      angle,
      width: this.measure(text, MAP_FONT),
    };
    if (this.fits(label, [this.written, this.drawn])) this.keep(label, CLEARANCE);
  }

  measure(text, font) {
    this.pen.font = font;
    return this.pen.measureText(text).width;
  }

  fits(label, rooms) {
    return centreLine(label).every((point) => this.isInside(point) && rooms.every((room) => room.isFree(point)));
  }

  keep(label, clearance) {
    for (const point of centreLine(label)) this.written.take(point, clearance);
    this.placed.push(label);
  }
}

/** Return points along the middle of a label, from one end to the other. */
function centreLine({ x, y, angle, width }) {
  const steps = Math.ceil(width / CELL);
  return Array.from({ length: steps + 1 }, (_, step) => {
    const along = width * (step / steps - 0.5);
    return [x + along * Math.cos(angle), y + along * Math.sin(angle)];
  });
}

/** Write placed labels. All leaders go first, so that none crosses a text. */
function writeLabels(pen, labels) {
  pen.save();
  pen.strokeStyle = INK;
  pen.fillStyle = INK;
  pen.lineWidth = 1;
  const callouts = labels.filter((label) => label.anchor);
  for (const { x, y, width, anchor } of callouts) {
    pen.beginPath();
    pen.moveTo(...anchor);
    pen.lineTo(clamp(anchor[0], x - width / 2, x + width / 2), y);
    pen.stroke();
    pen.fillRect(anchor[0] - 1.5, anchor[1] - 1.5, 3, 3);
  }

  pen.font = BOLD_MAP_FONT;
  for (const { text, x, y, width } of callouts) {
    pen.fillStyle = "#fffe";
    pen.fillRect(x - width / 2, y - LABEL_HEIGHT / 2, width, LABEL_HEIGHT);
    pen.fillStyle = INK;
    pen.fillText(text, x, y, width);
  }
  pen.restore();

  for (const label of labels.filter((each) => !each.anchor)) writeWithHalo(pen, label);
}

function writeWithHalo(pen, { text, x, y, angle = 0 }) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  pen.font = MAP_FONT;
  pen.strokeStyle = "#fffd";
  pen.lineWidth = 3;
  pen.strokeText(text, 0, 0);
  pen.fillStyle = MUTED;
  pen.fillText(text, 0, 0);
  pen.restore();
}
