"use strict";
// The recruited groups: where each starts and ends, the street that it usually passes, and for one group
// alone the route that it is advised most. sections/recruits/section.py packs them.

const ORIGINS_COLOUR = cssColour("--origins");
const DESTINATIONS_COLOUR = cssColour("--destinations");
const AREA_OPACITY = 0.1;

class RecruitsMap extends ListedMap {
  get noun() {
    return "Group";
  }

  get allName() {
    return "The groups to recruit";
  }

  get key() {
    const key = [
      { colour: ORIGINS_COLOUR, words: "Start" },
      { colour: DESTINATIONS_COLOUR, words: "End" },
      { colour: USUAL_COLOUR, words: "Usually pass" },
    ];
    return this.selected ? [...key, { colour: ADVISED_COLOUR, words: "Commonest advice" }] : key;
  }

  /** Return the group's streets. A circle may reach far beyond the network, and need not be seen whole. */
  pointsOf(group) {
    const inCircles = [group.origins, group.destinations].flatMap((circle) => circle?.edges ?? []);
    const ends = inCircles.map((edge) => this.streets.line(edge)[0]);
    const labels = this.selected ? this.namedStreets : group.mainLabels;
    const named = labels.map((label) => this.streets.line(label.edges[0]).at(-1));
    return [...ends, ...named, ...this.pointsAlong(this.edgesOf(group))];
  }

  edgesOf({ passed, advised }) {
    return this.selected ? [...passed, ...advised] : passed;
  }

  /** A number stands where its street begins, or else in its first circle, just below the centre's label. */
  badgePlace({ passed, origins, destinations }) {
    if (passed.length) {
      const [[x, y], ahead] = this.camera.line(passed[0]);
      const back = (1.5 * BADGE_RADIUS) / (distanceBetween([x, y], ahead) || 1);
      return [x - back * (ahead[0] - x), y - back * (ahead[1] - y)];
    }
    const circle = origins ?? destinations;
    if (!circle) return null;
    const [x, y] = this.camera.place(circle.centre);
    return [x, y + 2 * BADGE_RADIUS];
  }

  drawStreets(pen) {
    this.strokeByWeight(pen, this.camera.visible, IDLE_COLOUR);
    for (const { origins, destinations } of this.shown) {
      if (origins) this.drawCircle(pen, origins, ORIGINS_COLOUR, []);
      if (destinations) this.drawCircle(pen, destinations, DESTINATIONS_COLOUR, [6, 4]);
    }
    if (this.selected?.advised.length) {
      const { fork, advised } = this.selected;
      drawRoute(pen, this.routeLine(fork, advised), { colour: ADVISED_COLOUR, width: 4, dashes: [] });
    }
    pen.lineCap = "round"; // so that a very short street still shows
    this.stroke(pen, this.shown.flatMap((group) => group.passed), USUAL_COLOUR, 7);
  }

  drawCircle(pen, { centre, radius }, colour, dashes) {
    pen.save();
    pen.beginPath();
    pen.arc(...this.camera.place(centre), radius * this.camera.scale, 0, 2 * Math.PI);
    pen.strokeStyle = colour;
    pen.lineWidth = 2;
    pen.setLineDash(dashes);
    pen.stroke();
    pen.fillStyle = colour;
    pen.globalAlpha = this.selected ? AREA_OPACITY : AREA_OPACITY / 2;
    pen.fill();
    pen.restore();
  }

  facts(edge) {
    const roles = {
      "Start of": (group) => group.origins?.edges,
      "End of": (group) => group.destinations?.edges,
      "Usually passed by": (group) => group.passed,
      "Advised to": (group) => (this.selected ? group.advised : []),
    };
    return Object.entries(roles).flatMap(([role, edgesOf]) => {
      const numbers = this.shown.filter((group) => edgesOf(group)?.includes(edge)).map((group) => group.number);
      return numbers.length ? [`${role} group ${numbers.join(", ")}`] : [];
    });
  }
}
