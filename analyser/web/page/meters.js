// The monitors' panels, and the choice of their inputs.
import { drawMeter, drawSpectrum, shape } from "./charts.js";
import { $, changed, forget, get, make, post, showList } from "./dom.js";
import { say } from "./words.js";

const ADDRESS = "Another address…";
const choices = {};
let state = null;
let dragged = null;

function showBadge(id, verdict, detail) {
  $(id).className = `badge ${verdict ?? ""}`;
  $(id).textContent = [verdict, detail].filter(Boolean).map((text) => say(text)).join(": ");
}

function showHealth(name, seen) {
  const idle = state.running ? "waiting" : state.desk?.inputs[name] ? "no signal" : null;
  const judging = state.running && state.rf.state === "on" && !seen?.verdict ? "judging" : null;
  showBadge(`${name}-verdict`, seen?.verdict, seen ? (seen.fault ?? judging) : idle);
  showBadge(`${name}-alarm`, seen?.alarm ? "alarm" : null);
  const advice = state.running ? [] : (state.desk?.advice[name] ?? []);
  showList(`${name}-problems`, [...(seen?.problems ?? []), ...advice]);
}

function decibels(seen) {
  return `${seen.is_bound ? "≥ " : ""}${seen.si_db.toFixed(1)} dB`;
}

function showSound(sound) {
  const si = sound?.verdict === "invalid" ? null : sound?.si_db;
  let text = "–";
  if (si != null) text = `${say("S/I")} ${decibels(sound)}`;
  else if (sound?.level_dbfs != null) text = `${sound.level_dbfs.toFixed(1)} dBFS`;
  const each = (sound?.channels ?? []).map(
    (own) => `${say("Channel")} ${own.channel}: ${own.verdict === "invalid" || own.si_db == null ? say(own.verdict) : decibels(own)}`,
  );
  $("channels").textContent = each.join(" · ") || (sound ? `${say("Channel")} ${sound.channel}` : "");
  Object.assign($("si"), { textContent: text, className: `reading ${sound?.verdict ?? ""}` });
  $("meter").style.display = sound?.tone_on ? "none" : "";
  drawMeter($("meter"), si, sound?.criterion_db ?? state.desk?.criterion_db ?? 40, sound?.verdict);
  drawSpectrum($("spectrum"), sound?.spectrum ?? []);
}

function refresh(id, wanted) {
  const image = $(id);
  image.hidden = !wanted;
  if (wanted && image.complete) image.src = `${id}.jpg?${Date.now()}`;
}

function showPicture(picture) {
  let text = "–";
  if (picture?.jnd != null && picture.verdict !== "invalid") {
    const under = picture.jnd < picture.floor_jnd;
    text = `${under ? "< " : ""}${(under ? picture.floor_jnd : picture.jnd).toFixed(2)} JND`;
  }
  Object.assign($("jnd"), { textContent: text, className: `reading ${picture?.verdict ?? ""}` });
  refresh("frame", Boolean(picture));
  refresh("heat", picture?.jnd != null);
  const movable = Boolean(picture && state.desk && !state.running);
  $("drag").hidden = !movable;
  if (!dragged && changed("outline", picture?.size, picture?.corners, movable)) {
    showOutline(picture?.corners ?? [], movable);
  }
}

function showOutline(corners, movable) {
  const [width, height] = state.picture?.size ?? [1, 1];
  $("outline").setAttribute("viewBox", `0 0 ${width} ${height}`);
  const handles = corners.map(([cx, cy], index) =>
    shape("circle", { cx, cy, r: width / 45, "data-corner": index }),
  );
  $("outline").replaceChildren(shape("polygon", { points: corners.join(" ") }), ...(movable ? handles : []));
}

function showMargin(name, seen) {
  const known = seen?.margin_db != null && seen.verdict !== "invalid";
  const text = known ? `${say("Margin")} ${seen.is_bound ? "≥ " : ""}${seen.margin_db.toFixed(1)} dB` : "–";
  Object.assign($(`${name}-margin`), { textContent: text, className: `reading ${seen?.verdict ?? ""}` });
}

function buildPanels(monitors) {
  $("looks").append($("sound-look"), $("picture-look"));
  const panels = monitors.map(({ name, title, look }) => {
    for (const key of [name, `${name}-problems`]) forget(key);
    // There is one meter and one view. A further monitor of either sort shows its margin.
    const own = $("looks").querySelector(`#${look}-look`) ?? make("div", { id: `${name}-margin` });
    const heading = make("h2", {}, `${say(title)} `, make("span", { id: `${name}-verdict` }), " ", make("span", { id: `${name}-alarm` }));
    return make("section", {}, heading, own, make("ul", { id: `${name}-problems`, className: "problems" }));
  });
  $("panels").replaceChildren(...panels);
  const inputs = monitors.map(({ name, input_title }) => {
    const onchange = ({ target }) => {
      const source = target.value === ADDRESS ? prompt(say("The input's address")) : target.value;
      forget(name);
      if (source != null) post("choose", { channel: name, name: source });
    };
    return make("label", {}, `${say(input_title)} `, make("select", { id: `${name}-input`, onchange }));
  });
  $("inputs").replaceChildren(...inputs);
}

export function showMonitors(latest) {
  state = latest;
  if (changed("panels", state.monitors)) buildPanels(state.monitors);
  for (const { name, look } of state.monitors) {
    const seen = state.readings[name];
    if ($(`${name}-margin`)) showMargin(name, seen);
    else (look === "sound" ? showSound : showPicture)(seen);
    showHealth(name, seen);
  }
}

export function showInputs(desk) {
  for (const { name, look } of state.monitors) {
    const sources = new Set(["", ...(choices[name] ?? []), desk.inputs[name]]);
    if (look !== "sound") sources.add(ADDRESS);
    if (changed(name, [...sources], desk.inputs[name])) {
      $(`${name}-input`).replaceChildren(...[...sources].map((each) => new Option(each === "simulator" || each === ADDRESS ? say(each) : each || say("no input"), each)));
      $(`${name}-input`).value = desk.inputs[name];
    }
  }
  $("reference").disabled = !desk.inputs.audio;
  $("clean").disabled = !Object.values(desk.inputs).some(Boolean);
  $("taken").textContent = [
    desk.reference_dbfs != null && `${say("Reference")} ${desk.reference_dbfs.toFixed(2)} dBFS`,
    ...desk.learnt.map((title) => `${say(title)}: ${say("learnt")}`),
    desk.busy && say("Working…"),
  ].filter(Boolean).join(" · ") || "\u00a0";
}

$("outline").onpointerdown = (event) => {
  if (!event.target.dataset.corner) return;
  dragged = { index: Number(event.target.dataset.corner), corners: [...state.picture.corners] };
  $("outline").setPointerCapture(event.pointerId);
};
$("outline").onpointermove = (event) => {
  if (!dragged) return;
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform($("outline").getScreenCTM().inverse());
  dragged.corners[dragged.index] = [at.x, at.y].map((value, axis) =>
    Math.round(Math.min(Math.max(value, 0), state.picture.size[axis] - 1)),
  );
  dragged.moved = true;
  showOutline(dragged.corners, true);
};
$("outline").onpointerup = $("outline").onpointercancel = async () => {
  const done = dragged;
  if (done?.moved) await post("corners", { corners: done.corners });
  dragged = null;
  forget("outline");
};

$("find").onclick = () => post("corners", { corners: null });
for (const action of ["reference", "clean"]) $(action).onclick = () => post(action);
export const inputChoices = get("choices").then((found) => Object.assign(choices, found));
