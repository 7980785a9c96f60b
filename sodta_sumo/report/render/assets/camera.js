"use strict";
// Which part of the network a map shows, and where each street then lies on its canvas, in pixels.

const LEAST_MAGNIFICATION = 0.2;
const MOST_MAGNIFICATION = 500;
const FRAME_WIDTH = 30; // that the whole network leaves free, on both sides together
const FRAME_HEIGHT = 40;
const REACH = 12; // from the pointer to a street that it points at
const MOST_SAMPLES = 200; // on one segment, however far the map is magnified

class Camera {
  constructor(streets, canvas) {
    this.streets = streets;
    this.canvas = canvas;
    this.screen = new Float32Array(streets.points.length); // laid out like the streets' points
    this.visible = []; // edges
    this.showAll();
  }

  get width() {
    return this.canvas.clientWidth;
  }

  get height() {
    return this.canvas.clientHeight;
  }

  /** Return the pixels that a metre takes. */
  get scale() {
    const [east, north] = this.streets.size;
    const fitting = Math.min((this.width - FRAME_WIDTH) / (east + 1), (this.height - FRAME_HEIGHT) / (north + 1));
    return this.magnification * fitting;
  }

  showAll() {
    this.centre = this.streets.size.map((metres) => metres / 2);
    this.magnification = 1;
  }

  /** Show some points of the network, at least `leastMetres` across, with a margin of pixels around them. */
  show(points, leastMetres, margin) {
    const bounds = [0, 1].map((axis) => {
      const values = points.map((point) => point[axis]);
      return { low: values.reduce((a, b) => Math.min(a, b)), high: values.reduce((a, b) => Math.max(a, b)) };
    });
    const [east, north] = bounds.map(({ low, high }) => Math.max(high - low, leastMetres));
    const scale = Math.min((this.width - 2 * margin) / east, (this.height - 2 * margin) / north);
    this.centre = bounds.map(({ low, high }) => (low + high) / 2);
    this.zoom(scale / this.scale);
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
  }

  /** Magnify by a factor, so that the place under one point of the canvas stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const right = x - this.width / 2;
    const down = y - this.height / 2;
    this.pan(-right, -down);
    this.magnification = clamp(this.magnification * factor, LEAST_MAGNIFICATION, MOST_MAGNIFICATION);
    this.pan(right, down);
  }

  /** Return the width of a street's line. Lines are thinner where many share the canvas. */
  lineWidth(weight) {
    return (0.8 + 0.9 * weight) * this.boldness;
  }

  /** Work out `screen` and `visible`, and return the place of the network's origin with the scale. */
  project() {
    const { streets, screen, width, height, scale } = this;
    const left = width / 2 - this.centre[0] * scale;
    const top = height / 2 + this.centre[1] * scale;
    this.boldness = clamp(Math.sqrt((this.magnification * width) / streets.count), 0.28, 1.3);

    this.visible = [];
    for (let edge = 0; edge < streets.count; edge++) {
      // Each direction of a street is drawn to its own side, however far the map is zoomed out.
      const aside = this.lineWidth(streets.weights[edge]) / 2;
      const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
      for (let at = streets.begin(edge); at < streets.end(edge); at += 2) {
        screen[at] = left + streets.points[at] * scale + streets.normals[at] * aside;
        screen[at + 1] = top - streets.points[at + 1] * scale + streets.normals[at + 1] * aside;
        box.left = Math.min(box.left, screen[at]);
        box.right = Math.max(box.right, screen[at]);
        box.top = Math.min(box.top, screen[at + 1]);
        box.bottom = Math.max(box.bottom, screen[at + 1]);
      }
      if (box.right >= 0 && box.left <= width && box.bottom >= 0 && box.top <= height) this.visible.push(edge);
    }
    return { left, top, scale };
  }

  /** Return where a point of the network lies on the canvas. */
  place([east, north]) {
    const { centre, scale } = this;
    return [this.width / 2 + (east - centre[0]) * scale, this.height / 2 - (north - centre[1]) * scale];
  }

  line(edge) {
    return this.streets.line(edge, this.screen);
  }

  /** Return the middle of an edge's longest segment, and the angle at which text reads along it. */
  middle(edge) {
    const longest = segmentsOf(this.line(edge)).reduce((best, each) => (each.length > best.length ? each : best));
    const { x, y, right, down } = longest;
    const angle = right === 0 ? -Math.PI / 2 : Math.atan(down / right);
    return [x + right / 2, y + down / 2, angle];
  }

  /** Return points along some edges, about `spacing` apart. */
  pointsAlong(edges, spacing) {
    const segments = edges.flatMap((edge) => segmentsOf(this.line(edge)));
    return segments.flatMap(({ x, y, right, down, length }) => {
      const samples = clamp(Math.round(length / spacing), 1, MOST_SAMPLES);
      const shares = Array.from({ length: samples }, (_, sample) => (sample + 0.5) / samples);
      return shares.map((share) => [x + share * right, y + share * down]);
    });
  }

  /** Return the edge that is nearest to a point of the canvas, or NO_EDGE if none is within reach. */
  edgeAt(x, y) {
    const { streets, screen } = this;
    let nearest = NO_EDGE;
    let least = REACH;
    for (const edge of this.visible) {
      for (let at = streets.begin(edge); at < streets.end(edge) - 2; at += 2) {
        const right = screen[at + 2] - screen[at];
        const down = screen[at + 3] - screen[at + 1];
        const distance = distanceToSegment(x - screen[at], y - screen[at + 1], right, down);
        if (distance < least) {
          nearest = edge;
          least = distance;
        }
      }
    }
    return nearest;
  }
}

/** Return the segments of a line of points: where each begins, and how far it leads right and down. */
function segmentsOf(points) {
  return points.slice(1).map(([endX, endY], index) => {
    const [x, y] = points[index];
    return { x, y, right: endX - x, down: endY - y, length: Math.hypot(endX - x, endY - y) };
  });
}

/** Return the distance from a point to the segment that leads from the origin to (right, down). */
function distanceToSegment(x, y, right, down) {
  const along = clamp((x * right + y * down) / (right ** 2 + down ** 2 || 1), 0, 1);
  return Math.hypot(x - along * right, y - along * down);
}
