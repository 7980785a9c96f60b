"use strict";
// The main diversions, each as its usual and its advised route. sections/advice/section.py packs them.

class AdviceMap extends ListedMap {
  get noun() {
    return "Diversion";
  }

  get allName() {
    return "The main diversions";
  }

  get key() {
    return [
      { colour: ADVISED_COLOUR, words: "Advised route" },
      { colour: USUAL_COLOUR, words: "Usual route" },
    ];
  }

  /** Return the routes, and of each street that a sentence names at least the point nearest to its junction. */
  pointsOf(diversion) {
    const junction = this.streets.line(diversion.fork).at(-1);
    const nearer = (one, other) => (distanceBetween(one, junction) < distanceBetween(other, junction) ? one : other);
    const named = diversion.mainLabels.map((label) => this.pointsAlong(label.edges).reduce(nearer));
    return [junction, ...named, ...this.pointsAlong(this.edgesOf(diversion))];
  }

  edgesOf({ advised, usual }) {
    return [...advised, ...usual];
  }

  badgePlace({ fork }) {
    return this.camera.line(fork).at(-1);
  }

  drawStreets(pen) {
    this.strokeByWeight(pen, this.camera.visible, IDLE_COLOUR);

    const smallestFirst = this.shown.toReversed();
    for (const { fork, usual } of smallestFirst) {
      drawRoute(pen, this.routeLine(fork, usual), { colour: USUAL_COLOUR, width: 3, dashes: [6, 5] });
    }
    for (const { fork, advised, drivers } of smallestFirst) {
      const width = this.selected ? 5 : 2.5 + (3 * drivers) / this.items[0].drivers;
      drawRoute(pen, this.routeLine(fork, advised), { colour: ADVISED_COLOUR, width, dashes: [] });
    }
  }

  facts(edge) {
    const facts = [];
    for (const { advised, usual, number, summary } of this.shown) {
      if (advised.includes(edge)) facts.push(`Advised route of ${number}: ${summary}`);
      else if (usual.includes(edge)) facts.push(`Usual route of ${number}: ${summary}`);
    }
    return facts;
  }
}
