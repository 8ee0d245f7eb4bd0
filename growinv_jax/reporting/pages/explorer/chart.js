// The objective along one input, in plain SVG.

const PLOT = { left: 50, right: 430, top: 26, bottom: 204 };
const COMPACT = new Intl.NumberFormat("en-US", {
  notation: "compact",
  maximumSignificantDigits: 4,
});

/**
 * Round numbers within a range.
 * @param {number} low
 * @param {number} high
 */
function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * ([1, 2, 5].find((each) => (high - low) / (each * power) < 7.5) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, i) => (first + i) * step,
  );
}

/** @param {string} text */
function notice(text) {
  return element("svg:text", { x: 220, y: 110, "text-anchor": "middle" }, text);
}

/**
 * @typedef {{x: number, y: number}} Point
 * @param {(Point & {shut: number})[]} best
 * @param {Point[]} kept
 * @param {{today: Point, now: Point, across: string}} marks
 */
function chartOf(best, kept, { today, now, across }) {
  const heights = [...best, today, now].map((each) => each.y).filter(Number.isFinite);
  if (!best.some((each) => Number.isFinite(each.y))) return [notice("No answer along this input")];
  const [left, right] = [best[0].x, best[best.length - 1].x];
  const [least, most] = [Math.min(...heights), Math.max(...heights)];
  const room = 0.15 * (most - least) || 0.1 * Math.abs(most) || 1;
  const [bottom, top] = [least - room, most + room / 3];
  const x = (/** @type {number} */ value) =>
    PLOT.left + ((PLOT.right - PLOT.left) * (value - left)) / (right - left);
  const y = (/** @type {number} */ value) =>
    PLOT.bottom - ((PLOT.bottom - PLOT.top) * (value - bottom)) / (top - bottom);
  /** @type {(d: string, stroke: string, more?: Record<string, string | number>) => Element} */
  const path = (d, stroke, more = {}) => element("svg:path", { d, stroke, fill: "none", ...more });
  /** @type {(text: string, x: number, y: number, anchor?: string) => Element} */
  const label = (text, x, y, anchor = "middle") =>
    element("svg:text", { x, y, "text-anchor": anchor }, text);
  const brief = (/** @type {number} */ value) => COMPACT.format(value + 0).replace("-", "−");
  const through = (/** @type {Point[]} */ points) =>
    points
      .map((each, i) => {
        const pen = Number.isFinite(points[i - 1]?.y) ? "L" : "M";
        return Number.isFinite(each.y) ? `${pen}${x(each.x)},${y(each.y)}` : "";
      })
      .join("");

  const half = (x(best[1].x) - PLOT.left) / 2;
  const closed = best.filter((each) => each.shut > 0);
  const shading = closed.map((each) => {
    const fill = `hsl(0 0% ${94 - 12 * each.shut}%)`;
    const d = `M${x(each.x) - half},${PLOT.top}h${2 * half + 0.5}V${PLOT.bottom}h${-2 * half - 0.5}z`;
    return element("svg:path", { d, fill, class: "shut" });
  });
  const dashed = { "stroke-width": 2, "stroke-dasharray": "5 3" };
  const width = PLOT.right - PLOT.left;
  const frame = { x: PLOT.left, y: PLOT.top, width, height: PLOT.bottom - PLOT.top };
  const drawn = [
    element(
      "svg:svg",
      { ...frame, viewBox: Object.values(frame).join(" ") },
      ...shading,
      ...ticks(bottom, top).map((each) => path(`M0,${y(each)}H440`, each ? "#ddd" : "#d55e00")),
      path(through(kept), "#e69f00", dashed),
      path(through(best), "#0072b2", { "stroke-width": 2 }),
    ),
    path(`M${PLOT.left},${PLOT.top}V${PLOT.bottom}h${width}`, "#222"),
    ...ticks(bottom, top).map((each) => label(brief(each), PLOT.left - 5, y(each) + 4, "end")),
    ...ticks(left, right).map((each) => label(brief(each), x(each), PLOT.bottom + 15)),
    label(across, 240, 236),
    path("M50,9h16", "#0072b2", { "stroke-width": 2 }),
    label("planning anew", 70, 13, "start"),
    path("M180,9h16", "#e69f00", dashed),
    label("today's plan", 200, 13, "start"),
    label("◆ today  ● what if", 436, 13, "end"),
  ];
  if (closed.length) {
    const words = closed.every((each) => each.shut === 1) ? "shut down" : "some shut down";
    const isLeft = closed[0].x === left;
    drawn.push(label(words, isLeft ? PLOT.left + 5 : PLOT.right - 5, 42, isLeft ? "start" : "end"));
  }
  for (const [point, sign] of /** @type {const} */ ([
    [now, "●"],
    [today, "◆"],
  ])) {
    if (Number.isFinite(point.x + point.y)) drawn.push(label(sign, x(point.x), y(point.y) + 4));
  }
  return drawn;
}

class Chart {
  /** @param {Cases} cases */
  constructor(cases) {
    this.cases = cases;
    /** @type {{key: string, took: number, best: (Point & {shut: number})[], kept: Point[]}} */
    this.curves = { key: "", took: 0, best: [], kept: [] };
    this.timer = 0;
  }

  /**
   * The curves do not depend on their own slider, so moving that one only moves the mark. Slow
   * ones are taken away until the sliders rest.
   * @param {Case} now
   * @param {Slider} along
   * @param {number} height The objective of the case.
   * @param {number} even The slider's break-even, which the chart reaches a little past.
   */
  draw(now, along, height, even, mayWait = true) {
    const { cases } = this;
    const { [along.name]: _, ...others } = now.typed;
    const [scale, place] = [cases.scale(along, now.member), cases.setting(along, now)];
    const todays = cases.unmoved(along, now.member);
    const ends = [scale.low, scale.high, place, todays, even + (even - todays) / 8].filter(
      Number.isFinite,
    );
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const key = JSON.stringify([along.name, now.member, others, low, high]);
    const members = cases.membersOf(now.member).length;
    find("#along").value = along.name;
    clearTimeout(this.timer);
    if (key !== this.curves.key) {
      if (mayWait && (this.curves.took > PATIENCE || members > 50)) {
        find("#chart").replaceChildren(notice("Drawing…"));
        this.timer = setTimeout(() => this.draw(now, along, height, even, false), 200);
        return;
      }
      const levels = Math.round((high - low) / scale.step) + 1;
      const count = Math.min(Math.max(Math.floor(300 / members), 21), 81, levels);
      const places = spaced(low, high, Math.max(count, 2));
      const began = performance.now();
      const [best, kept] = [
        cases.curve("best", now, along, places),
        cases.curve("kept", now, along, places),
      ];
      this.curves = { key, best, kept, took: performance.now() - began };
    }
    const marks = {
      today: { x: todays, y: cases.total(cases.today[cases.objective], now.member) },
      now: { x: place, y: height },
      across: withUnit(along.label, unitOf(scale)),
    };
    find("#chart").replaceChildren(...chartOf(this.curves.best, this.curves.kept, marks));
  }
}
