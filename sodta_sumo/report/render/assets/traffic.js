"use strict";
// A map of coloured streets in two panes, with views and a time slider. sections/streetmap.py writes its data.
const NO_VALUE = -32768;

class TrafficMap extends StreetMap {
  static async open(root, streets, data) {
    for (const layer of data.views.flatMap((view) => view.layers)) layer.values = new Int16Array(await unpack(layer.values));
    return new TrafficMap(root, streets, data);
  }

  constructor(root, streets, data) {
    super(root, streets);
    Object.assign(this, { data, panes: [...root.querySelectorAll(".pane")], slider: root.querySelector("input[type=range]") });
    this.slider.max = data.frames.length - 1;
    const shape = (streets.size[0] + 1) / (streets.size[1] + 1);
    root.classList.toggle("wide", shape > 2.2);
    root.style.setProperty("--shape", Math.min(Math.max(shape, 1.05), 4.5));
    for (const view of data.views) {
      view.button = element("button", view.name, root.querySelector(".views"));
      view.button.addEventListener("click", () => this.choose(view));
    }
    this.slider.addEventListener("input", () => this.describe());
    this.on(".play", () => this.play(!this.timer));
    this.fit();
    this.choose(data.views[0]);
    this.draw();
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

  breaks(layer) {
    return layer.breaks[Math.min(this.frame, 1)];
  }

  value(layer, edge) {
    const stored = layer.values[this.frame * this.count + edge];
    return stored === NO_VALUE ? null : stored * layer.steps[this.frame];
  }

  drawStreets(pen, side) {
    const layer = this.view.layers[side], breaks = this.breaks(layer), idle = [];
    const groups = layer.colours.map(() => [[], [], [], []]);
    for (const edge of this.visible) {
      const value = this.value(layer, edge);
      let grade = 0;
      while (value >= breaks[grade]) grade++;
      (value === null ? idle : groups[grade][this.streets.weights[edge]]).push(edge);
    }
    this.stroke(pen, idle, IDLE_COLOUR, this.thickness(0));
    const order = [...groups.keys()].sort((a, b) => Math.abs(a - layer.calm) - Math.abs(b - layer.calm));
    for (const grade of order) {
      groups[grade].forEach((edges, weight) => this.stroke(pen, edges, layer.colours[grade], this.thickness(weight)));
    }
  }

  drawMarks(pen) {
    for (const { edge, frames } of this.data.incidents) {
      if (!frames.includes(this.frame)) continue;
      const [x, y] = this.middle(edge);
      Object.assign(pen, { strokeStyle: "#000", lineWidth: 1.5 });
      pen.beginPath();
      pen.arc(x, y, 7, 0, 2 * Math.PI);
      pen.stroke();
      this.write(pen, "incident", x, y - 4);
    }
  }

  facts(edge) {
    const values = this.view.layers.map((layer) => {
      const value = this.value(layer, edge), digits = Math.abs(value) < 1 ? 2 : Math.abs(value) < 20 ? 1 : 0;
      return `${layer.title}: ${value === null ? "no traffic" : `${figures(value, digits)} ${layer.unit}`}`;
    });
    return [...values, ...this.data.incidents.filter((each) => each.edge === edge).map((each) => each.text)];
  }

  caption(side) {
    const layer = this.view.layers[side], breaks = this.breaks(layer).map((border) => figures(border, 4));
    return {
      title: `${this.view.name}: ${layer.title} (${layer.unit}). ${this.data.frames[this.frame]}`,
      key: layer.colours.map((colour, index) => [colour, index ? `\u2265 ${breaks[index - 1]}` : `< ${breaks[0]}`]),
    };
  }
}
