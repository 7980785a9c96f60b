"use strict";
// The signs: where each stands, and the detours that it shows. sections/signs/section.py packs them.

class SignsMap extends ListedMap {
  get noun() {
    return "Sign";
  }

  get allName() {
    return "The signs";
  }

  get key() {
    return [
      { colour: ADVISED_COLOUR, words: "Detour" },
      { colour: USUAL_COLOUR, words: "Usual route" },
    ];
  }

  /** Return the sign's street and its detours, and a point of each street that is labelled. */
  pointsOf(sign) {
    const labels = this.selected ? this.namedStreets : sign.mainLabels;
    const named = labels.map((label) => this.streets.line(label.edges[0]).at(-1));
    return [...named, ...this.pointsAlong(this.edgesOf(sign))];
  }

  edgesOf({ edge, detours }) {
    return [edge, ...detours.flatMap(({ advised, usual }) => [...advised, ...usual])];
  }

  badgePlace({ at }) {
    return this.camera.place(at);
  }

  drawStreets(pen) {
    this.strokeByWeight(pen, this.camera.visible, IDLE_COLOUR);

    const detours = this.shown.flatMap((sign) => sign.detours);
    for (const { fork, usual } of detours) {
      drawRoute(pen, this.routeLine(fork, usual), { colour: USUAL_COLOUR, width: 3, dashes: [6, 5] });
    }
    for (const sign of this.shown) {
      for (const { advised } of sign.detours) {
        const fromSign = [this.badgePlace(sign), ...this.routeLine(sign.edge, advised)];
        drawRoute(pen, fromSign, { colour: ADVISED_COLOUR, width: 4, dashes: [] });
      }
    }
  }

  facts(edge) {
    const roles = {
      "Street of": (sign) => [sign.edge],
      "Detour of": (sign) => sign.detours.flatMap(({ advised }) => advised),
      "Usual route at": (sign) => sign.detours.flatMap(({ usual }) => usual),
    };
    return Object.entries(roles).flatMap(([role, edgesOf]) => {
      const numbers = this.shown.filter((sign) => edgesOf(sign).includes(edge)).map((sign) => sign.number);
      return numbers.length ? [`${role} sign ${numbers.join(", ")}`] : [];
    });
  }
}
