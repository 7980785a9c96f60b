"use strict";
// The map's controls, legend and tooltip. report/streetmap.py writes its data.

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

function element(tag, text, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

class StreetMap extends StreetDrawing {
  static async open(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    data.points = await unpack(data.points, Float32Array);
    data.starts = await unpack(data.starts, Int32Array);
    for (const layer of data.views.flatMap((view) => view.layers)) layer.values = await unpack(layer.values, Int16Array);
    return new StreetMap(root, data);
  }

  constructor(root, data) {
    const panes = [...root.querySelectorAll(".pane")];
    super(data, panes.map((pane) => pane.querySelector("canvas")));
    Object.assign(this, { root, panes, fingers: new Map() });
    this.slider = root.querySelector("input");
    this.slider.max = data.frames.length - 1;
    const shape = (data.size[0] + 1) / (data.size[1] + 1);
    root.classList.toggle("wide", shape > 2.2);
    root.style.setProperty("--shape", Math.min(Math.max(shape, 1.05), 4.5));
    this.listen();
    this.fit();
    this.choose(data.views[0]);
    this.draw();
  }

  listen() {
    const on = (selector, action) => this.root.querySelector(selector).addEventListener("click", action);
    for (const view of this.data.views) {
      view.button = element("button", view.name, this.root.querySelector(".views"));
      view.button.addEventListener("click", () => this.choose(view));
    }
    this.slider.addEventListener("input", () => this.describe());
    on(".in", () => this.zoom(1.6));
    on(".out", () => this.zoom(1 / 1.6));
    on(".fit", () => this.fit());
    on(".play", () => this.play(!this.timer));
    new ResizeObserver(() => this.repaint()).observe(this.canvases[0]);
    for (const canvas of this.canvases) this.listenTo(canvas);
  }

  listenTo(canvas) {
    canvas.addEventListener("wheel", (event) => {
      // Until the map is clicked, the wheel scrolls the page.
      if (!event.ctrlKey && !event.metaKey && document.activeElement !== canvas) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    });
    canvas.addEventListener("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.hover(event);
    });
    canvas.addEventListener("pointermove", (event) => (this.fingers.has(event.pointerId) ? this.drag(event) : this.hover(event)));
    for (const end of ["pointerup", "pointercancel"]) canvas.addEventListener(end, (event) => this.fingers.delete(event.pointerId));
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.point(-1));
    canvas.addEventListener("keydown", (event) => {
      const move = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
      const factor = { "+": 1.6, "-": 1 / 1.6 }[event.key];
      if (move) this.pan(...move);
      if (factor) this.zoom(factor);
      if (move || factor) event.preventDefault();
    });
  }

  fit() {
    this.centre = this.data.size.map((metres) => metres / 2);
    this.magnified = 1;
    this.zoom(1);
  }

  pan(dx, dy) {
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
    this.redraw();
  }

  zoom(factor, x = this.canvases[0].clientWidth / 2, y = this.canvases[0].clientHeight / 2) {
    const dx = x - this.canvases[0].clientWidth / 2, dy = y - this.canvases[0].clientHeight / 2;
    this.pan(-dx, -dy);
    this.magnified = Math.min(Math.max(this.magnified * factor, 0.2), 500);
    this.pan(dx, dy);
    this.root.classList.toggle("zoomed", this.magnified > 1);
  }

  drag(event) {
    const [x, y] = this.fingers.get(event.pointerId);
    const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (a, b) => Math.hypot(a - other[0], b - other[1]) || 1;
    if (other) this.zoom(apart(event.offsetX, event.offsetY) / apart(x, y), ...other);
    else this.pan(event.offsetX - x, event.offsetY - y);
    this.fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    this.point(-1);
  }

  play(playing) {
    clearInterval(this.timer);
    this.root.querySelector(".play").textContent = playing ? "Pause" : "Play";
    this.timer = playing && setInterval(() => {
      this.slider.value = (this.frame % Number(this.slider.max)) + 1;
      this.describe();
    }, 500);
  }

  choose(view) {
    this.view = view;
    for (const each of this.data.views) each.button.setAttribute("aria-pressed", each === view);
    this.root.querySelector(".explanation").textContent = view.explanation;
    this.slider.disabled = this.root.querySelector(".play").disabled = !view.timed;
    if (!view.timed) this.play(false);
    this.describe();
  }

  get frame() { // 0 is the whole run
    return this.view.timed ? Number(this.slider.value) : 0;
  }

  describe() {
    this.root.querySelector("output").textContent = this.data.frames[this.frame];
    this.slider.setAttribute("aria-valuetext", this.data.frames[this.frame]);
    this.view.layers.forEach((layer, side) => {
      const legend = this.panes[side].querySelector(".legend");
      this.panes[side].querySelector("h4").textContent = layer.title;
      legend.replaceChildren();
      const steps = element("div", "", legend);
      layer.colours.forEach((colour, index) => {
        const step = element("i", "", steps);
        step.style.background = colour;
        if (index) element("span", figures(this.breaks(layer)[index - 1], 4), step);
      });
      element("span", layer.unit, legend);
    });
    this.repaint();
  }

  hover(event) {
    const { screen } = this, { starts } = this.data, x = event.offsetX, y = event.offsetY;
    let nearest = -1, least = 12 ** 2;
    for (const edge of this.visible) {
      for (let p = 2 * starts[edge]; p < 2 * starts[edge + 1] - 2; p += 2) {
        const dx = screen[p + 2] - screen[p], dy = screen[p + 3] - screen[p + 1], ax = x - screen[p], ay = y - screen[p + 1];
        const along = Math.min(Math.max((ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = (ax - along * dx) ** 2 + (ay - along * dy) ** 2;
        if (distance < least) [nearest, least] = [edge, distance];
      }
    }
    this.point(nearest, event);
  }

  point(edge, event) {
    const tooltip = this.root.querySelector(".tooltip"), { ids, names, incidents } = this.data;
    if (edge !== this.hovered) this.redraw();
    this.hovered = edge;
    tooltip.hidden = edge < 0;
    if (edge < 0) return;
    tooltip.replaceChildren();
    element("strong", names[edge] ? `${names[edge]} (${ids[edge]})` : ids[edge], tooltip);
    for (const layer of this.view.layers) {
      const value = this.value(layer, edge);
      const text = value === null ? "no traffic" : `${figures(value, Math.abs(value) < 1 ? 2 : Math.abs(value) < 20 ? 1 : 0)} ${layer.unit}`;
      element("div", `${layer.title}: ${text}`, tooltip);
    }
    for (const incident of incidents) if (incident.edge === edge) element("div", incident.text, tooltip);
    const box = this.root.getBoundingClientRect();
    tooltip.style.left = `${Math.max(Math.min(event.clientX - box.left + 14, box.width - tooltip.offsetWidth), 0)}px`;
    tooltip.style.top = `${event.clientY - box.top + 16}px`;
  }
}

const mapsDrawn = Promise.all([...document.querySelectorAll("figure.map")].map(StreetMap.open));
