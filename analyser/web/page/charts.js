import { say } from "./words.js";

export function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

const label = (x, y, text, anchor = "middle", fill = "#48525c") =>
  shape("text", { x, y, fill, "text-anchor": anchor }, text);
const line = (x1, y1, x2, y2, stroke = "var(--line)", width = 1) =>
  shape("line", { x1, y1, x2, y2, stroke, "stroke-width": width });
const scale = (low, high, from, to) => (value) =>
  from + ((to - from) * (Math.min(Math.max(value, low), high) - low)) / (high - low);

export function drawMeter(svg, si, criterion, verdict) {
  const x = scale(0, 80, 10, 590);
  const parts = [shape("rect", { x: 10, y: 18, width: 580, height: 24, fill: "#e4e7ea" })];
  if (si != null) {
    const fill = `var(--${verdict ?? "sound"})`;
    parts.push(shape("rect", { x: 10, y: 18, width: x(si) - 10, height: 24, fill }));
  }
  for (let db = 0; db <= 80; db += 10) parts.push(label(x(db), 58, db));
  parts.push(line(x(criterion), 14, x(criterion), 46, "black", 3));
  parts.push(label(x(criterion), 11, `${say("Criterion")} ${criterion} dB`, "middle", "black"));
  svg.replaceChildren(...parts);
}

// The server sends equal steps of log frequency, from 50 Hz to 10 kHz.
export function drawSpectrum(svg, levels) {
  const x = scale(Math.log(50), Math.log(1e4), 44, 570);
  const y = scale(-120, 0, 110, 8);
  const parts = [label(568, 22, "dBFS", "end")];
  for (let db = 0; db >= -120; db -= 40) {
    parts.push(line(44, y(db), 570, y(db)), label(38, y(db) + 4, db, "end"));
  }
  for (const hz of [100, 300, 1000, 3000, 10000]) {
    const at = x(Math.log(hz));
    parts.push(line(at, 8, at, 110), label(at, 126, hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`));
  }
  const points = levels.map((db, index) => `${44 + (526 * (index + 0.5)) / levels.length},${y(db)}`);
  parts.push(shape("polyline", { points: points.join(" "), fill: "none", stroke: "var(--sound)" }));
  svg.replaceChildren(...parts);
}

// These stay apart for colour-blind readers, and in black and white.
const SERIES = [["●", "#0072b2"], ["■", "#d55e00"], ["▲", "#009e73"], ["◆", "#cc79a7"]];

// Of several tunings it shows the latest, until another is chosen.
function tuningChoice(svg, sweep, redraw) {
  svg.parentElement.querySelector("select")?.remove();
  if (sweep.curves.length < 2) return;
  const options = sweep.curves.map(({ label, tuned_mhz }) => new Option(`${say("Tuned to")} ${label}`, tuned_mhz));
  const select = document.createElement("select");
  select.append(...options);
  select.onchange = () => ((svg.dataset.tuned = select.value), redraw());
  svg.before(select);
  return select;
}

export function drawSweep(svg, sweep, all, pick) {
  const series = sweep.monitors.map((monitor, index) => [monitor, ...SERIES[index % SERIES.length]]);
  const chosen = sweep.curves.find((each) => `${each.tuned_mhz}` === svg.dataset.tuned);
  const tuned = (chosen ?? all.at(-1) ?? sweep.curves[0]).tuned_mhz;
  const choice = tuningChoice(svg, sweep, () => drawSweep(svg, sweep, all, pick));
  if (choice) choice.value = tuned;
  const curve = sweep.curves.find((each) => each.tuned_mhz === tuned);
  const points = all.filter((point) => point.tuned_mhz === tuned);
  const spare = Math.log(curve.to_mhz / curve.from_mhz) / 40 || 0.03;
  const [low, high] = [Math.log(curve.from_mhz) - spare, Math.log(curve.to_mhz) + spare];
  const x = (mhz) => 56 + (684 * (Math.log(mhz) - low)) / (high - low);
  // A nested drawing cuts off whatever lies outside the sweep.
  const cut = (part) => {
    const window = shape("svg", { x: 56, width: 684, height: 250, viewBox: "56 0 684 250" });
    window.append(part);
    return window;
  };
  const levels = [
    ...curve.corners.map((corner) => corner[1]),
    ...points.flatMap((point) => [point.limit, ...series.map(([{ name }]) => point[name]?.threshold)]),
  ].filter((level) => level != null);
  const bottom = 10 * Math.floor(levels.reduce((a, b) => Math.min(a, b), levels[0] ?? 60) / 10 - 0.3);
  const top = 10 * Math.ceil(levels.reduce((a, b) => Math.max(a, b), bottom) / 10 + 0.3);
  const y = scale(bottom, top, 200, 22);
  const parts = [label(4, 12, say(sweep.unit), "start"), label(4, 220, "MHz", "start")];
  for (const band of curve.bands) {
    const width = x(band.to_mhz) - x(band.from_mhz);
    parts.push(cut(shape("rect", { x: x(band.from_mhz), y: 22, width, height: 178, fill: "#eceef0" })));
  }
  for (let db = bottom; db <= top; db += 10) {
    parts.push(line(56, y(db), 740, y(db)), label(50, y(db) + 4, db, "end"));
  }
  const round = [0.1, 1, 10, 100, 1000].flatMap((decade) => [decade, 2 * decade, 5 * decade]);
  const inside = round.filter((mhz) => Math.log(mhz) > low && Math.log(mhz) < high);
  for (const mhz of inside.length > 2 ? inside : [curve.from_mhz, curve.to_mhz]) {
    parts.push(line(x(mhz), 22, x(mhz), 200), label(x(mhz), 216, mhz));
  }
  let pen = "M";
  let path = "";
  for (const [mhz, level] of curve.corners) {
    if (level != null) path += `${pen}${x(mhz)} ${y(level)}`;
    pen = level == null ? "M" : "L";
  }
  parts.push(cut(shape("path", { d: path, fill: "none", stroke: "black", "stroke-width": 2 })));
  const marks = { pass: "✓", fail: "✕", invalid: "?" };
  for (const point of points) {
    const at = x(point.frequency_hz / 1e6);
    if (point.limit != null) parts.push(line(at - 4, y(point.limit), at + 4, y(point.limit), "black", 2));
    if (!pick) parts.push(line(at, 186, at, 200, "var(--sound)"));
    if (point.limit != null && point.verdict) {
      const mark = label(at, 194, marks[point.verdict], "middle", `var(--${point.verdict})`);
      mark.setAttribute("class", point.verdict);
      parts.push(mark);
    }
    for (const [{ name }, mark, colour] of series) {
      if (point[name]?.threshold != null) {
        parts.push(label(at, y(point[name].threshold) + 4, mark, "middle", colour));
      }
    }
  }
  const results = [
    [`✓ ${say("passed at the limit")}`, "var(--pass)"],
    [`✕ ${say("failed at the limit")}`, "var(--fail)"],
    ...series.map(([{ title }, mark, colour]) => [`${mark} ${say(title)}: ${say("threshold")}`, colour]),
  ];
  const legend = [[`— ${say("Limit")}`, "black"], ...(pick ? results : [[`| ${say("points")}`, "var(--sound)"]])];
  legend.forEach(([text, fill], index) => parts.push(label((760 * (index + 0.5)) / legend.length, 242, text, "middle", fill)));
  svg.replaceChildren(...parts);
  svg.onclick = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const away = (point) => Math.abs(x(point.frequency_hz / 1e6) - at.x);
    if (pick && points.length) pick(points.reduce((a, b) => (away(b) < away(a) ? b : a)).number);
  };
}
