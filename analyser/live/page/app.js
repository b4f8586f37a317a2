import { drawMeter, drawSpectrum, drawSweep, shape } from "./charts.js";
import { showWatch } from "./watch.js";
import { language, say, showLanguage } from "./words.js";

const $ = (id) => document.getElementById(id);
const ADDRESS = "Another address…";
const RF_WORDS = {
  on: "RF is ON",
  off: "RF is off",
  unknown: "RF state unknown",
  uncontrolled: "RF is not controlled from here",
  doubt: "RF MAY STILL BE ON",
};
let state = null;
let points = [];
let choices = {};
let dragged = null;
let refusal = "";
const drawn = {};

// Rebuilding only what has changed keeps an open menu open, and a long sweep cheap.
function changed(name, ...inputs) {
  const key = JSON.stringify([language, inputs]);
  return drawn[name] !== key && (drawn[name] = key);
}

async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  try {
    const reply = await fetch(`${path}?lang=${language}`, { method: "POST", headers, body: JSON.stringify(body) });
    refusal = reply.ok ? "" : ((await reply.json()).error ?? reply.statusText);
  } catch {
    showLinkLost();
  }
}

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function showList(id, texts) {
  if (!changed(id, texts)) return;
  $(id).replaceChildren(...[...new Set(texts)].map((text) => make("li", {}, text)));
}

function showBadge(id, verdict, detail) {
  $(id).className = `badge ${verdict ?? ""}`;
  $(id).textContent = [verdict, detail].filter(Boolean).map(say).join(": ");
}

function showHealth(name, seen) {
  const idle = state.running ? "waiting" : state.desk?.inputs[name] ? "no signal" : null;
  showBadge(`${name}-verdict`, seen?.verdict, seen ? seen.fault : idle);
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
    for (const key of [name, `${name}-problems`]) delete drawn[key];
    // There is one meter and one view. A further monitor of either sort shows its margin.
    const own = $("looks").querySelector(`#${look}-look`) ?? make("div", { id: `${name}-margin` });
    const heading = make("h2", {}, `${say(title)} `, make("span", { id: `${name}-verdict` }));
    return make("section", {}, heading, own, make("ul", { id: `${name}-problems`, className: "problems" }));
  });
  $("panels").replaceChildren(...panels);
  const inputs = monitors.map(({ name, input_title }) => {
    const onchange = ({ target }) => {
      const source = target.value === ADDRESS ? prompt(say("The input's address")) : target.value;
      delete drawn[name];
      if (source != null) post("choose", { channel: name, name: source });
    };
    return make("label", {}, `${say(input_title)} `, make("select", { id: `${name}-input`, onchange }));
  });
  $("inputs").replaceChildren(...inputs);
}

function showMonitors() {
  if (changed("panels", state.monitors)) buildPanels(state.monitors);
  for (const { name, look } of state.monitors) {
    const seen = state.readings[name];
    if ($(`${name}-margin`)) showMargin(name, seen);
    else (look === "sound" ? showSound : showPicture)(seen);
    showHealth(name, seen);
  }
}

function showDesk(desk) {
  $("setup").hidden = !desk || state.running;
  if (!desk) return;
  for (const { name, look } of state.monitors) {
    const sources = new Set(["", ...(choices[name] ?? []), desk.inputs[name]]);
    if (look !== "sound") sources.add(ADDRESS);
    if (changed(name, [...sources], desk.inputs[name])) {
      $(`${name}-input`).replaceChildren(...[...sources].map((each) => new Option(say(each || "none"), each)));
      $(`${name}-input`).value = desk.inputs[name];
    }
  }
  $("reference").disabled = desk.busy || !desk.inputs.audio;
  $("clean").disabled = desk.busy || !Object.values(desk.inputs).some(Boolean);
  $("start").disabled = desk.busy || !desk.can_run;
  $("taken").textContent = [
    desk.reference_dbfs != null && `${say("Reference")} ${desk.reference_dbfs.toFixed(2)} dBFS`,
    ...desk.learnt.map((title) => `${say(title)}: ${say("learnt")}`),
    desk.busy && say("Working…"),
  ].filter(Boolean).join(" · ") || "\u00a0";
}

function showRun(sweep) {
  $("run").hidden = !sweep;
  $("pause").hidden = !state.running || Boolean(state.watch);
  $("pause").textContent = say(state.paused ? "Resume" : "Pause");
  $("prompt").hidden = !state.prompt;
  if (state.prompt) {
    $("question").textContent = state.prompt.text;
    $("yes").textContent = say(state.prompt.kind === "do" ? "Done" : "Yes");
    $("no").hidden = state.prompt.kind === "do";
  }
  if (!sweep) return;
  $("title").textContent = sweep.name;
  $("report").href = `report?lang=${language}`;
  $("progress").textContent = `${sweep.done} / ${sweep.planned} ${say("points")} · ${sweep.file}`;
  showBadge("run-verdict", sweep.verdict);
  $("reservations").textContent = (sweep.reservations ?? []).join(" ");
  if (changed("sweep", sweep.edition, points.length)) drawSweep($("sweep"), sweep, points);
}

function show() {
  const { rf } = state;
  const where = rf.state === "on" ? ` · ${rf.frequency_hz / 1e6} MHz · ${rf.level.toFixed(1)} ${state.sweep.unit}` : "";
  Object.assign($("rf"), { textContent: say(RF_WORDS[rf.state]) + where, className: rf.state });
  document.body.classList.remove("stale");
  Object.assign($("alarm"), { textContent: refusal, hidden: !refusal });
  showMonitors();
  showDesk(state.desk);
  showRun(state.sweep);
  showWatch(state.watch, state.running, post);
  $("stop").textContent = say(state.watch ? "End the watch" : "RF off and stop");
  showList("messages", state.messages);
}

function showLinkLost() {
  if (state?.watch?.complete) return; // it has ended, and shows how
  const text = "The link to analyser is lost. Nothing here is current; check the generator by hand.";
  Object.assign($("alarm"), { textContent: say(text), hidden: false });
  Object.assign($("rf"), { textContent: say(RF_WORDS.unknown), className: "" });
  document.body.classList.add("stale");
}

async function poll() {
  try {
    const reply = await fetch(`state?since=${points.length}&lang=${language}`, { signal: AbortSignal.timeout(3000) });
    const latest = await reply.json();
    const another = state && latest.sweep?.edition !== state.sweep?.edition;
    points = another ? [] : points.concat(latest.points);
    state = latest;
    show();
  } catch {
    showLinkLost();
  }
  setTimeout(poll, 150);
}

$("stop").onclick = () => post("stop");
$("pause").onclick = () => post("pause", { paused: !state.paused });
$("yes").onclick = () => post("answer", { number: state.prompt.number, yes: true });
$("no").onclick = () => post("answer", { number: state.prompt.number, yes: false });
$("find").onclick = () => post("corners", { corners: null });
for (const action of ["reference", "clean", "start"]) $(action).onclick = () => post(action);
$("language").onclick = () => {
  showLanguage(language === "zh" ? "en" : "zh");
  $("language").textContent = language === "zh" ? "English" : "中文";
};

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
  delete drawn.outline;
};

showLanguage();
$("stop").textContent = say("RF off and stop");
$("language").textContent = language === "zh" ? "English" : "中文";
fetch("choices").then(async (reply) => Object.assign(choices, await reply.json()), showLinkLost);
poll();
