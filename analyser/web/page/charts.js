// The page's drawings, in SVG: the S/I meter, the spectrum, the voltmeter's chart and the plots of sweeps.
// Positions are in the units of each drawing's viewBox, with y downwards.
import { say } from "./words.js";

// Make an SVG element with these attributes.
export function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

// Give a pointer's position in a drawing's own units.
export function pointerPosition(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}

// Make a text whose baseline is at y.
function label(x, y, text, anchor = "middle", fill = "#48525c") {
  return shape("text", { x, y, fill, "text-anchor": anchor }, text);
}

// Make a straight line. By default it is a line of the grid.
function line(x1, y1, x2, y2, stroke = "var(--line)", width = 1) {
  return shape("line", { x1, y1, x2, y2, stroke, "stroke-width": width });
}

// Make a function that maps low..high onto from..to. A value beyond the range stays at its end.
function scale(low, high, from, to) {
  return (value) => {
    const clamped = Math.min(Math.max(value, low), high);
    return from + ((to - from) * (clamped - low)) / (high - low);
  };
}

const METER = { left: 10, right: 590, top: 18, height: 24, maxDb: 80, stepDb: 10 };

// Draw S/I as a bar in its verdict's colour, with a line at the criterion.
export function drawMeter(svg, siDb, criterionDb, verdict) {
  const { left, right, top, height, maxDb, stepDb } = METER;
  const bottom = top + height;
  const x = scale(0, maxDb, left, right);
  const bar = (endX, fill) => shape("rect", { x: left, y: top, width: endX - left, height, fill });
  const parts = [bar(right, "#e4e7ea")];
  if (siDb != null) parts.push(bar(x(siDb), `var(--${verdict ?? "sound"})`));
  for (let db = 0; db <= maxDb; db += stepDb) parts.push(label(x(db), bottom + 16, db));
  parts.push(line(x(criterionDb), top - 4, x(criterionDb), bottom + 4, "black", 3));
  parts.push(label(x(criterionDb), top - 7, `${say("Criterion")} ${criterionDb} dB`, "middle", "black"));
  svg.replaceChildren(...parts);
}

// The server sends levels in equal steps of log frequency, from minHz to maxHz.
const SPECTRUM = { left: 44, right: 570, top: 8, minHz: 50, maxHz: 1e4, minDbfs: -120 };
// The space under a plot, for the numbers of its axis.
const AXIS_HEIGHT = 20;
// The lines of a level's grid are at least this far apart.
const MIN_GRID_SPACING = 26;
const GRID_STEPS_DB = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40, 100];
const SPECTRUM_GRID_HZ = [100, 300, 1000, 3000, 10000];

// Draw the lines of a grid of levels at round numbers, from `left` to `right`. `y` places a level.
function levelGrid(y, minDb, maxDb, left, right) {
  const unitsPerDb = (y(minDb) - y(maxDb)) / (maxDb - minDb);
  const stepDb = GRID_STEPS_DB.find((db) => db * unitsPerDb >= MIN_GRID_SPACING) ?? GRID_STEPS_DB.at(-1);
  const parts = [];
  for (let index = Math.ceil(minDb / stepDb); index * stepDb <= maxDb; index++) {
    const db = Number((index * stepDb).toFixed(1));
    parts.push(line(left, y(db), right, y(db)), label(left - 6, y(db) + 4, db, "end"));
  }
  return parts;
}

// Draw the sound's spectrum over its grid, which is in a unit whose full scale is `fullScaleDb`.
export function drawSpectrum(svg, levelsDbfs, unit = "dBFS", fullScaleDb = 0) {
  const { left, right, top, minHz, maxHz, minDbfs } = SPECTRUM;
  const bottom = svg.viewBox.baseVal.height - AXIS_HEIGHT;
  const x = scale(Math.log(minHz), Math.log(maxHz), left, right);
  const y = scale(fullScaleDb + minDbfs, fullScaleDb, bottom, top);
  const parts = [label(right - 2, top + 14, unit, "end"), ...levelGrid(y, fullScaleDb + minDbfs, fullScaleDb, left, right)];
  for (const hz of SPECTRUM_GRID_HZ) {
    const gridX = x(Math.log(hz));
    const text = hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`;
    parts.push(line(gridX, top, gridX, bottom), label(gridX, bottom + 16, text));
  }
  const binX = (index) => left + ((right - left) * (index + 0.5)) / levelsDbfs.length;
  const points = levelsDbfs.map((db, index) => `${binX(index)},${y(db + fullScaleDb)}`);
  parts.push(shape("polyline", { points: points.join(" "), fill: "none", stroke: "var(--sound)" }));
  svg.replaceChildren(...parts);
}

const CHART = { stepS: 10, minRangeDb: 1, paddingFraction: 0.1, maxGapS: 0.15 };

// Draw levels over the last `lengthS` seconds. Each is a pair of a time up to 0, and a level. A gap breaks the line.
export function drawLevelChart(svg, timesAndLevels, lengthS, unit) {
  const { left, right, top } = SPECTRUM;
  const bottom = svg.viewBox.baseVal.height - AXIS_HEIGHT;
  const levels = timesAndLevels.length ? timesAndLevels.map(([, db]) => db) : [0];
  const [lowest, highest] = [Math.min(...levels), Math.max(...levels)];
  const paddingDb = Math.max(CHART.paddingFraction * (highest - lowest), CHART.minRangeDb / 2);
  const x = scale(-lengthS, 0, left, right);
  const y = scale(lowest - paddingDb, highest + paddingDb, bottom, top);
  const parts = [label(right - 2, top + 14, unit, "end"), ...levelGrid(y, lowest - paddingDb, highest + paddingDb, left, right)];
  for (let timeS = 0; timeS >= -lengthS; timeS -= CHART.stepS) {
    parts.push(line(x(timeS), top, x(timeS), bottom), label(x(timeS), bottom + 16, `${timeS} s`));
  }
  const path = timesAndLevels.map(([timeS, db], index) => {
    const followsOn = index > 0 && timeS - timesAndLevels[index - 1][0] < CHART.maxGapS;
    return `${followsOn ? "L" : "M"}${x(timeS)} ${y(db)}`;
  });
  parts.push(shape("path", { d: path.join(""), fill: "none", stroke: "var(--sound)", "stroke-width": 1.5 }));
  svg.replaceChildren(...parts);
}

// The whole drawing of a sweep, and the edges of the plot within it.
const SWEEP = { width: 760, height: 250, left: 56, right: 740, top: 22, bottom: 200 };
const PLOT_WIDTH = SWEEP.right - SWEEP.left;
const LEVEL_STEP_DB = 10;
// The level axis reaches at least this many steps beyond its data.
const LEVEL_PADDING_STEPS = 0.3;
// The level axis is drawn around this if there are no data.
const DEFAULT_LEVEL_DB = 60;
// The frequency axis reaches beyond each end of the sweep by one part in this many.
const FREQUENCY_PADDING_PARTS = 40;
// For a sweep of one frequency it reaches about 3 % to each side.
const SINGLE_FREQUENCY_PADDING = 0.03;
const SWEEP_GRID_MHZ = [0.1, 1, 10, 100, 1000].flatMap((decade) => [decade, 2 * decade, 5 * decade]);
const VERDICT_SYMBOLS = { pass: "✓", fail: "✕", invalid: "?" };
// One for each monitor's thresholds. These stay apart for colour-blind readers, and in black and white.
const SERIES_STYLES = [
  { symbol: "●", colour: "#0072b2" },
  { symbol: "■", colour: "#d55e00" },
  { symbol: "▲", colour: "#009e73" },
  { symbol: "◆", colour: "#cc79a7" },
];

// Put a menu of the tunings before the plot, if there are several. The choice is kept in data-tuned.
function showTuningMenu(svg, sweep, tunedMhz, redraw) {
  svg.parentElement.querySelector("select")?.remove();
  if (sweep.curves.length < 2) return;
  const select = document.createElement("select");
  select.append(...sweep.curves.map((curve) => new Option(`${say("Tuned to")} ${curve.label}`, curve.tuned_mhz)));
  select.value = tunedMhz;
  select.onchange = () => {
    svg.dataset.tuned = select.value;
    redraw();
  };
  svg.before(select);
}

// Make the logarithmic frequency axis: `x` places a frequency in MHz, and `gridMhz` lists the grid's lines.
function frequencyAxis(curve) {
  const padding = Math.log(curve.to_mhz / curve.from_mhz) / FREQUENCY_PADDING_PARTS || SINGLE_FREQUENCY_PADDING;
  const low = Math.log(curve.from_mhz) - padding;
  const high = Math.log(curve.to_mhz) + padding;
  const x = (mhz) => SWEEP.left + (PLOT_WIDTH * (Math.log(mhz) - low)) / (high - low);
  const roundMhz = SWEEP_GRID_MHZ.filter((mhz) => Math.log(mhz) > low && Math.log(mhz) < high);
  const gridMhz = roundMhz.length > 2 ? roundMhz : [curve.from_mhz, curve.to_mhz];
  return { x, gridMhz };
}

// Make the level axis, to hold every limit and threshold: `y` places a level between `minDb` and `maxDb`.
function levelAxis(curve, points, series) {
  const levels = [
    ...curve.corners.map(([, level]) => level),
    ...points.flatMap((point) => [point.limit, ...series.map(({ name }) => point[name]?.threshold)]),
  ].filter((level) => level != null);
  const lowest = levels.reduce((a, b) => Math.min(a, b), levels[0] ?? DEFAULT_LEVEL_DB);
  const minDb = LEVEL_STEP_DB * Math.floor(lowest / LEVEL_STEP_DB - LEVEL_PADDING_STEPS);
  const highest = levels.reduce((a, b) => Math.max(a, b), minDb);
  const maxDb = LEVEL_STEP_DB * Math.ceil(highest / LEVEL_STEP_DB + LEVEL_PADDING_STEPS);
  return { y: scale(minDb, maxDb, SWEEP.bottom, SWEEP.top), minDb, maxDb };
}

// Put a shape in a nested drawing, which cuts off whatever lies to the left or right of the plot.
function clipped(part) {
  const { left, height } = SWEEP;
  const frame = shape("svg", { x: left, width: PLOT_WIDTH, height, viewBox: `${left} 0 ${PLOT_WIDTH} ${height}` });
  frame.append(part);
  return frame;
}

// Draw the axes' units, the curve's bands in grey, and the grid with its numbers.
function background(unit, curve, { x, y, gridMhz, minDb, maxDb }) {
  const { left, right, top, bottom } = SWEEP;
  const parts = [label(4, top - 10, say(unit), "start"), label(4, bottom + 20, "MHz", "start")];
  for (const band of curve.bands) {
    const width = x(band.to_mhz) - x(band.from_mhz);
    parts.push(clipped(shape("rect", { x: x(band.from_mhz), y: top, width, height: bottom - top, fill: "#eceef0" })));
  }
  for (let db = minDb; db <= maxDb; db += LEVEL_STEP_DB) {
    parts.push(line(left, y(db), right, y(db)), label(left - 6, y(db) + 4, db, "end"));
  }
  for (const mhz of gridMhz) parts.push(line(x(mhz), top, x(mhz), bottom), label(x(mhz), bottom + 16, mhz));
  return parts;
}

// Draw the limit through its corners. A corner with no level breaks the line.
function limitLine(curve, { x, y }) {
  let path = "";
  let isPenDown = false;
  for (const [mhz, level] of curve.corners) {
    if (level != null) path += `${isPenDown ? "L" : "M"}${x(mhz)} ${y(level)}`;
    isPenDown = level != null;
  }
  return clipped(shape("path", { d: path, fill: "none", stroke: "black", "stroke-width": 2 }));
}

// Draw one point: its limit, its verdict and its thresholds. In a preview, a dash stands on the axis.
function pointSymbols(point, series, { x, y }, isPreview) {
  const pointX = x(point.frequency_hz / 1e6);
  const hasLimit = point.limit != null;
  const parts = [];
  if (hasLimit) parts.push(line(pointX - 4, y(point.limit), pointX + 4, y(point.limit), "black", 2));
  if (isPreview) parts.push(line(pointX, SWEEP.bottom - 14, pointX, SWEEP.bottom, "var(--sound)"));
  if (hasLimit && point.verdict) {
    const verdict = label(pointX, SWEEP.bottom - 6, VERDICT_SYMBOLS[point.verdict], "middle", `var(--${point.verdict})`);
    verdict.setAttribute("class", point.verdict);
    parts.push(verdict);
  }
  for (const { name, symbol, colour } of series) {
    const threshold = point[name]?.threshold;
    if (threshold != null) parts.push(label(pointX, y(threshold) + 4, symbol, "middle", colour));
  }
  return parts;
}

// Draw the legend of a sweep.
function legend(series, isPreview) {
  const entries = [[`— ${say("Limit")}`, "black"]];
  if (isPreview) {
    entries.push([`| ${say("points")}`, "var(--sound)"]);
  } else {
    entries.push([`✓ ${say("passed at the limit")}`, "var(--pass)"], [`✕ ${say("failed at the limit")}`, "var(--fail)"]);
    for (const { title, symbol, colour } of series) entries.push([`${symbol} ${say(title)}: ${say("threshold")}`, colour]);
  }
  return spreadLegend(entries);
}

// Draw pairs of a text and its colour, evenly spread under the plot.
function spreadLegend(entries) {
  const entryX = (index) => (SWEEP.width * (index + 0.5)) / entries.length;
  return entries.map(([text, colour], index) => label(entryX(index), SWEEP.height - 8, text, "middle", colour));
}

// Give each monitor of a sweep its symbol and colour.
function seriesOf(sweep) {
  return sweep.monitors.map(({ name, title }, index) => ({ name, title, ...SERIES_STYLES[index % SERIES_STYLES.length] }));
}

// Have a click call `onPick` with the number of the point that `x` places nearest to it.
function pickOnClick(svg, points, x, onPick) {
  svg.onclick = (event) => {
    if (!onPick || !points.length) return;
    const clickX = pointerPosition(svg, event).x;
    const distance = (point) => Math.abs(x(point) - clickX);
    onPick(points.reduce((best, point) => (distance(point) < distance(best) ? point : best)).number);
  };
}

// Make the axis of another program's steps: of frequency if it gave each, and else of their numbers.
function stepAxis(points) {
  if (points.length && points.every((point) => point.frequency_hz)) {
    const mhz = points.map((point) => point.frequency_hz / 1e6);
    const { x, gridMhz } = frequencyAxis({ from_mhz: Math.min(...mhz), to_mhz: Math.max(...mhz) });
    return { name: "MHz", x: (point) => x(point.frequency_hz / 1e6), ticks: gridMhz.map((each) => [x(each), each]) };
  }
  const x = scale(0, points.length + 1, SWEEP.left, SWEEP.right);
  return { name: say("No."), x: (point) => x(point.number + 1), ticks: [1, points.length || 1].map((each) => [x(each), each]) };
}

// Draw each monitor's margin at each step of another program's sweep, and mark the steps that did not pass.
export function drawSteps(svg, sweep, points, onPick) {
  const { left, right, top, bottom } = SWEEP;
  const series = seriesOf(sweep);
  const axis = stepAxis(points);
  const marginsDb = points.flatMap((point) => series.map(({ name }) => point[name]?.margin_db ?? 0));
  const minDb = marginsDb.reduce((a, b) => Math.min(a, b), 0) - LEVEL_STEP_DB;
  const maxDb = marginsDb.reduce((a, b) => Math.max(a, b), 0) + LEVEL_STEP_DB / 2;
  const y = scale(minDb, maxDb, bottom, top);
  const parts = [label(4, top - 10, say("To criterion, dB"), "start"), label(4, bottom + 20, axis.name, "start")];
  parts.push(...levelGrid(y, minDb, maxDb, left, right), line(left, y(0), right, y(0), "black", 2));
  for (const [x, text] of axis.ticks) parts.push(line(x, top, x, bottom), label(x, bottom + 16, text));
  for (const point of points) {
    if (point.verdict !== "pass") parts.push(label(axis.x(point), bottom - 6, VERDICT_SYMBOLS[point.verdict], "middle", `var(--${point.verdict})`));
    for (const { name, symbol, colour } of series) {
      if (point[name]?.margin_db != null) parts.push(label(axis.x(point), y(point[name].margin_db) + 4, symbol, "middle", colour));
    }
  }
  const entries = [[`— ${say("Criterion")}`, "black"], [`✕ ${say("fail")}`, "var(--fail)"], [`? ${say("invalid")}`, "var(--invalid)"]];
  entries.push(...series.map(({ title, symbol, colour }) => [`${symbol} ${say(title)}`, colour]));
  svg.replaceChildren(...parts, ...spreadLegend(entries));
  pickOnClick(svg, points, axis.x, onPick);
}

// Draw a sweep's limit, verdicts and thresholds. Of several tunings it shows the latest, until another is chosen.
// A click calls `onPick` with the nearest point's number. With no `onPick`, it is the preview of a plan.
export function drawSweep(svg, sweep, allPoints, onPick) {
  const isPreview = !onPick;
  const series = seriesOf(sweep);
  const chosenCurve = sweep.curves.find((curve) => `${curve.tuned_mhz}` === svg.dataset.tuned);
  const tunedMhz = (chosenCurve ?? allPoints.at(-1) ?? sweep.curves[0]).tuned_mhz;
  showTuningMenu(svg, sweep, tunedMhz, () => drawSweep(svg, sweep, allPoints, onPick));
  const curve = sweep.curves.find((each) => each.tuned_mhz === tunedMhz);
  const points = allPoints.filter((point) => point.tuned_mhz === tunedMhz);
  const axes = { ...frequencyAxis(curve), ...levelAxis(curve, points, series) };
  svg.replaceChildren(
    ...background(sweep.unit, curve, axes),
    limitLine(curve, axes),
    ...points.flatMap((point) => pointSymbols(point, series, axes, isPreview)),
    ...legend(series, isPreview),
  );
  pickOnClick(svg, points, (point) => axes.x(point.frequency_hz / 1e6), onPick);
}
