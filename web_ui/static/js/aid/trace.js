// The scrolling trace of a transient test: the band ahead, the line driven, and the gears.

const BEHIND_S = 7;
const AHEAD_S = 21;

export class Trace {
  // `course` has a row a second: [t_s, speed_kmh, low_kmh, high_kmh, gear].
  constructor(canvas, course) {
    this.canvas = canvas;
    this.points = course.map(([t, speed, low, high, gear]) => ({ t, speed, low, high, gear }));
    this.topKmh = Math.max(...this.points.map((point) => point.high)) * 1.12;
    const every = this.topKmh > 70 ? 20 : 10;
    this.marks = Array.from({ length: Math.ceil((this.topKmh * 0.95) / every) }, (_, i) => i * every);
    this.gears = "gears" in canvas.dataset;
    this.driven = [];
    const style = getComputedStyle(canvas);
    this.font = style.fontFamily;
    this.colour = (name) => style.getPropertyValue(`--${name}`);
  }

  at(timeS) {
    const place = Math.floor(timeS - this.points[0].t);
    return this.points[Math.min(Math.max(place, 0), this.points.length - 1)];
  }

  // The band between two whole seconds, as it is drawn.
  bandAt(timeS) {
    const [from, to] = [this.at(timeS), this.at(timeS + 1)];
    const between = (key) => from[key] + (to[key] - from[key]) * (timeS - Math.floor(timeS));
    return { low: between("low"), nominal: between("speed"), high: between("high") };
  }

  note(timeS, speedKmh) {
    this.driven = this.driven.filter(({ t }) => t > timeS - BEHIND_S - 1 && t < timeS);
    this.driven.push({ t: timeS, speed: speedKmh });
  }

  draw(timeS, speedKmh, inBand) {
    const { canvas } = this;
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    const unit = Math.min(height, width) / 100;
    const x = (t) => ((t - timeS + BEHIND_S) / (BEHIND_S + AHEAD_S)) * width;
    const y = (kmh) => height - 8 * unit - (kmh / this.topKmh) * (height - 8 * unit);
    const view = { pen, unit, x, y, width, height };
    const first = Math.floor(timeS) - BEHIND_S - 1;
    const seen = Array.from({ length: BEHIND_S + AHEAD_S + 4 }, (_, i) => ({ ...this.at(first + i), t: first + i }));

    pen.clearRect(0, 0, width, height);
    pen.lineJoin = pen.lineCap = "round";
    this.drawGrid(view);
    this.drawBand(view, seen);
    this.drawScale(view);
    if (this.gears) this.drawGears(view, seen.slice(BEHIND_S - 2));
    this.stroke(view, [[x(timeS), 0], [x(timeS), height]], "edge", 0.4);
    if (speedKmh === null) return;
    const here = [x(timeS), Math.max(y(speedKmh), 3 * unit)];
    const behind = this.driven.filter(({ t }) => t < timeS).map(({ t, speed }) => [x(t), y(speed)]);
    this.stroke(view, [...behind, here], "ink", 1.6);
    this.disc(view, here, 4, "card");
    this.disc(view, here, 3.2, inBand ? "ink" : "bad");
  }

  drawGrid(view) {
    for (const kmh of this.marks) this.stroke(view, [[0, view.y(kmh)], [view.width, view.y(kmh)]], "line", 0.3);
  }

  drawScale({ pen, unit, y }) {
    pen.font = `600 ${5 * unit}px ${this.font}`;
    pen.textAlign = "left";
    pen.textBaseline = "bottom";
    pen.fillStyle = this.colour("muted");
    for (const kmh of this.marks.slice(1)) pen.fillText(kmh, 2 * unit, y(kmh) - unit / 2);
  }

  drawBand(view, seen) {
    const edge = (key) => seen.map((point) => [view.x(point.t), view.y(point[key])]);
    this.path(view, [...edge("high"), ...edge("low").reverse()]);
    view.pen.fillStyle = this.colour("band");
    view.pen.fill();
    this.stroke(view, edge("high"), "good", 0.8);
    this.stroke(view, edge("low"), "good", 0.8);
    this.stroke(view, edge("speed"), "card", 0.7);
  }

  drawGears(view, seen) {
    const { pen, unit, x, y } = view;
    pen.font = `700 ${8.5 * unit}px ${this.font}`;
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    seen.forEach((point, place) => {
      if (!place || point.gear === seen[place - 1].gear) return;
      const centre = [x(point.t), Math.max(y(point.high) - 11 * unit, 7 * unit)];
      this.stroke(view, [centre, [x(point.t), y(point.high)]], "action", 0.6);
      this.disc(view, centre, 6, "action");
      pen.fillStyle = this.colour("card");
      pen.fillText(point.gear || "N", centre[0], centre[1] + unit / 2);
    });
  }

  path({ pen }, points) {
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
  }

  stroke(view, points, colour, weight) {
    this.path(view, points);
    view.pen.strokeStyle = this.colour(colour);
    view.pen.lineWidth = weight * view.unit;
    view.pen.stroke();
  }

  disc({ pen, unit }, centre, radius, colour) {
    pen.beginPath();
    pen.arc(...centre, radius * unit, 0, 2 * Math.PI);
    pen.fillStyle = this.colour(colour);
    pen.fill();
  }
}
