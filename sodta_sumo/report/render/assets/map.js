"use strict";
// What every map can do: move, zoom, name the street under the pointer, give its id, and save its picture.

class StreetMap extends StreetDrawing {
  constructor(root, streets) {
    super(streets, [...root.querySelectorAll("canvas")]);
    Object.assign(this, { root, fingers: new Map() });
    this.on(".in", () => this.zoom(1.6));
    this.on(".out", () => this.zoom(1 / 1.6));
    this.on(".fit", () => this.fit());
    this.on(".copy", () => this.copy());
    this.on(".save", () => this.save());
    new ResizeObserver(() => this.repaint()).observe(this.canvases[0]);
    for (const canvas of this.canvases) this.listenTo(canvas);
  }

  on(selector, action) {
    this.root.querySelector(selector).addEventListener("click", action);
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
      this.pressed = [event.offsetX, event.offsetY];
      this.hover(event);
    });
    canvas.addEventListener("click", (event) => {
      if (Math.hypot(event.offsetX - this.pressed[0], event.offsetY - this.pressed[1]) > 5) return; // a drag
      this.hover(event);
      this.click(event);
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
    this.centre = this.streets.size.map((metres) => metres / 2);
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

  hover(event) {
    const { screen } = this, { starts } = this.streets, x = event.offsetX, y = event.offsetY;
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
    const tooltip = this.root.querySelector(".tooltip"), { ids, names } = this.streets;
    if (edge !== this.hovered) this.redraw();
    this.hovered = edge;
    tooltip.hidden = edge < 0;
    if (edge < 0) return;
    tooltip.replaceChildren();
    element("strong", names[edge] ? `${names[edge]} (${ids[edge]})` : ids[edge], tooltip);
    for (const fact of this.facts(edge)) element("div", fact, tooltip);
    const box = this.root.getBoundingClientRect();
    tooltip.style.left = `${Math.max(Math.min(event.clientX - box.left + 14, box.width - tooltip.offsetWidth), 0)}px`;
    tooltip.style.top = `${event.clientY - box.top + 16}px`;
  }

  click() {
    if (this.hovered < 0) return;
    const bar = this.root.querySelector(".picked"), name = this.streets.names[this.hovered];
    this.picked = this.hovered;
    bar.classList.add("filled");
    bar.querySelector("span").textContent = name ? `${name}, edge id` : "Edge id";
    bar.querySelector("input").value = this.streets.ids[this.picked];
    bar.querySelector(".copy").textContent = "Copy";
    this.redraw();
  }

  async copy() {
    const field = this.root.querySelector(".picked input"), button = this.root.querySelector(".copy");
    field.select(); // where the browser refuses the clipboard, the keyboard can still copy it
    button.textContent = await navigator.clipboard?.writeText(field.value).then(() => "Copied", () => null) ?? "Selected";
  }

  save() { // the canvases side by side, each under its title and over its key
    const { clientWidth: width, clientHeight: height } = this.canvases[0], picture = document.createElement("canvas");
    const pen = blank(picture, width * this.canvases.length, height + 60);
    Object.assign(pen, { fillStyle: "#fff", textAlign: "left" }).fillRect(0, 0, picture.width, picture.height);
    this.canvases.forEach((canvas, side) => {
      const { title, key } = this.caption(side);
      let x = side * width + 10;
      pen.drawImage(canvas, side * width, 30, width, height);
      Object.assign(pen, { fillStyle: "#1f2937", font: `bold ${FONT}` }).fillText(title, x, 16, width - 20);
      for (const [colour, words] of key) {
        Object.assign(pen, { fillStyle: colour, font: FONT }).fillRect(x, height + 40, 12, 9);
        Object.assign(pen, { fillStyle: "#1f2937" }).fillText(words, x + 15, height + 45);
        x += 24 + pen.measureText(words).width;
      }
    });
    download(picture.toDataURL(), `${this.root.id}.png`);
  }
}
