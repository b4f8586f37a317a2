// The monitors' panels, and the choice of their inputs.
// A monitor's `look` names its display: "sound", "picture", or "plain" for the margin alone.
// Its reading is null if nothing has come from its input lately.
import { drawMeter, drawSpectrum, pointerPosition, shape } from "./charts.js";
import { $, badgeClass, changed, forget, get, make, post, showList } from "./dom.js";
import { say } from "./words.js";

// The choice in an input's menu that asks for an address to be typed.
const OTHER_ADDRESS = "Another address…";
// The standard's S/I for FM and TV. It is drawn until the server gives a criterion.
const DEFAULT_CRITERION_DB = 40;
// A pilot that has fallen further is shown as gone, since what is left is mostly noise.
const LOST_PILOT_DB = -20;
// The frame is this many times as wide as the radius of a corner's handle.
const HANDLE_RADII_PER_FRAME = 45;

// The sources that this machine offers, by monitor.
const sourcesByMonitor = {};
let state = null;
// While a corner of the screen is dragged: its index, all the corners, and whether it has moved.
let drag = null;

// Show a verdict and a word of detail in a badge. With neither, the badge is empty.
function showBadge(id, verdict, detail) {
  $(id).className = badgeClass(verdict);
  $(id).textContent = [verdict, detail].filter(Boolean).map((text) => say(text)).join(": ");
}

// Give the word to show beside a monitor's verdict: its fault, or why there is no verdict.
function statusDetail(name, reading) {
  if (!reading) {
    if (state.running) return "waiting";
    return state.desk?.inputs[name] ? "no signal" : null;
  }
  if (reading.fault != null) return reading.fault;
  const isJudging = state.running && state.rf.state === "on" && !reading.verdict;
  return isJudging ? "judging" : null;
}

// Show what every panel has: the verdict, the alarm, and the diagnostics with any advice.
function showStatus(name, reading) {
  showBadge(`${name}-verdict`, reading?.verdict, statusDetail(name, reading));
  showBadge(`${name}-alarm`, reading?.alarm ? "alarm" : null);
  const advice = state.running ? [] : (state.desk?.advice[name] ?? []);
  showList(`${name}-problems`, [...(reading?.problems ?? []), ...advice]);
}

// Show a panel's large figure in its verdict's colour.
function showFigure(id, text, verdict) {
  Object.assign($(id), { textContent: text, className: `reading ${verdict ?? ""}` });
}

// Write a value in dB, with "≥" if it is only a lower bound.
function formatDb(db, isBound) {
  return `${isBound ? "≥ " : ""}${db.toFixed(1)} dB`;
}

// Write one channel's S/I, or its verdict if it has no S/I to trust.
function formatChannel({ channel, verdict, si_db, is_bound }) {
  const hasRatio = verdict !== "invalid" && si_db != null;
  return `${say("Channel")} ${channel}: ${hasRatio ? formatDb(si_db, is_bound) : say(verdict)}`;
}

// Write the S/I of each channel that was judged or, if none was, name the one that is shown.
function formatChannels(sound) {
  if (!sound) return "";
  if (sound.channels?.length) return sound.channels.map(formatChannel).join(" · ");
  return `${say("Channel")} ${sound.channel}`;
}

// Write the pilot's level against the baseline's, if there is a pilot.
function formatPilot(sound) {
  if (sound?.gain_db == null) return "";
  if (sound.gain_db < LOST_PILOT_DB) return `${say("Pilot")}: ${say("mute")}`;
  const roundedDb = Math.round(10 * sound.gain_db) / 10;
  return `${say("Pilot")} ${roundedDb > 0 ? "+" : ""}${roundedDb.toFixed(1)} dB`;
}

// Show the sound's S/I, or else its level, with the meter and the spectrum.
function showSound(sound) {
  const siDb = sound?.verdict === "invalid" ? null : sound?.si_db;
  let text = "–";
  if (siDb != null) text = `${say("S/I")} ${formatDb(siDb, sound.is_bound)}`;
  else if (sound?.level_dbfs != null) text = sound.level ?? `${sound.level_dbfs.toFixed(1)} dBFS`;
  $("channels").textContent = [formatChannels(sound), formatPilot(sound)].filter(Boolean).join(" · ");
  showFigure("si", text, sound?.verdict);
  $("meter").style.display = sound?.tone_on ? "none" : "";
  const criterionDb = sound?.criterion_db ?? state.desk?.criterion_db ?? DEFAULT_CRITERION_DB;
  drawMeter($("meter"), siDb, criterionDb, sound?.verdict);
  drawSpectrum($("spectrum"), sound?.spectrum ?? [], sound?.scale_unit, sound?.full_scale_db);
}

// Fetch an image anew, unless the last is still loading. If it is not wanted, hide it.
function refreshImage(id, isWanted) {
  const image = $(id);
  image.hidden = !isWanted;
  if (isWanted && image.complete) image.src = `${id}.jpg?${Date.now()}`;
}

// Write the picture's visibility. Under the detection limit, that limit is given.
function formatVisibility(picture) {
  if (picture?.jnd == null || picture.verdict === "invalid") return "–";
  if (picture.jnd < picture.floor_jnd) return `< ${picture.floor_jnd.toFixed(2)} JND`;
  return `${picture.jnd.toFixed(2)} JND`;
}

// Show the picture's visibility, the camera's view with the screen's outline, and the heat map.
function showPicture(picture) {
  showFigure("jnd", formatVisibility(picture), picture?.verdict);
  refreshImage("frame", Boolean(picture));
  refreshImage("heat", picture?.jnd != null);
  const isMovable = Boolean(picture && state.desk && !state.running);
  $("drag").hidden = !isMovable;
  if (!drag && changed("outline", picture?.size, latestCorners(), isMovable)) showOutline(latestCorners(), isMovable);
}

// Give the corners as they were last dragged, even while earlier ones are still being learnt.
function latestCorners() {
  return state.picture ? (state.desk?.corners ?? state.picture.corners ?? []) : [];
}

// Draw the screen's outline over the camera's view, with a handle on each corner if they can be moved.
function showOutline(corners, isMovable) {
  const [width, height] = state.picture?.size ?? [1, 1];
  $("outline").setAttribute("viewBox", `0 0 ${width} ${height}`);
  $("outline").replaceChildren(shape("polygon", { points: corners.join(" ") }));
  if (!isMovable) return;
  const r = width / HANDLE_RADII_PER_FRAME;
  $("outline").append(...corners.map(([cx, cy], index) => shape("circle", { cx, cy, r, "data-corner": index })));
}

// Show the margin of a monitor that has no richer display.
function showMargin(name, reading) {
  const hasMargin = reading?.margin_db != null && reading.verdict !== "invalid";
  const text = hasMargin ? `${say("Margin")} ${formatDb(reading.margin_db, reading.is_bound)}` : "–";
  showFigure(`${name}-margin`, text, reading?.verdict);
}

// Make a monitor's panel. There is one sound display and one picture display, which the first
// monitor of each sort takes. Any other monitor shows its margin.
function makePanel({ name, title, look: displayName }) {
  forget(name);
  forget(`${name}-problems`);
  const display = $("displays").querySelector(`#${displayName}-display`) ?? make("div", { id: `${name}-margin` });
  const verdict = make("span", { id: `${name}-verdict` });
  const alarm = make("span", { id: `${name}-alarm` });
  const heading = make("h2", {}, `${say(title)} `, verdict, " ", alarm);
  return make("section", {}, heading, display, make("ul", { id: `${name}-problems`, className: "problems" }));
}

// Make the empty menu of a monitor's inputs, which `showInputs` fills.
function makeInputMenu({ name, input_title }) {
  const onchange = ({ target }) => {
    const source = target.value === OTHER_ADDRESS ? prompt(say("The input's address")) : target.value;
    forget(name);
    if (source != null) post("choose", { channel: name, name: source });
  };
  return make("label", {}, `${say(input_title)} `, make("select", { id: `${name}-input`, onchange }));
}

// Replace all the panels and the menus of inputs.
function buildPanels(monitors) {
  $("displays").append($("sound-display"), $("picture-display")); // takes them back from the old panels
  $("panels").replaceChildren(...monitors.map(makePanel));
  $("inputs").replaceChildren(...monitors.map(makeInputMenu));
}

// Bring every monitor's panel up to date with the server's state.
export function showMonitors(latest) {
  state = latest;
  if (changed("panels", state.monitors)) buildPanels(state.monitors);
  for (const { name, look: displayName } of state.monitors) {
    const reading = state.readings[name];
    if ($(`${name}-margin`)) showMargin(name, reading);
    else if (displayName === "sound") showSound(reading);
    else showPicture(reading);
    showStatus(name, reading);
  }
}

// Give a source's text in a menu. A device's own name is not translated.
function sourceLabel(source) {
  if (!source) return say("no input");
  if (source === "simulator" || source === OTHER_ADDRESS) return say(source);
  return source;
}

// Say what has been learnt from the inputs, and whether more is under way.
function formatLearnt(controller) {
  const parts = [];
  if (controller.reference_dbfs != null) parts.push(`${say("Reference")} ${controller.reference_dbfs.toFixed(2)} dBFS`);
  for (const title of controller.learnt) parts.push(`${say(title)}: ${say("baseline measured")}`);
  if (controller.voltmeter?.is_logging) parts.push(say("The voltmeter is logging, so the sound is not judged."));
  if (controller.busy) parts.push(say("Working…"));
  return parts.join(" · ") || "\u00a0"; // a space keeps the line's height
}

// Fill the menus of inputs, and show what can be and has been learnt from them.
export function showInputs(controller) {
  for (const { name, look: displayName } of state.monitors) {
    const chosen = controller.inputs[name];
    const sources = new Set(["", ...(sourcesByMonitor[name] ?? []), chosen]);
    if (displayName !== "sound") sources.add(OTHER_ADDRESS);
    if (changed(name, [...sources], chosen)) {
      const menus = [$(`${name}-input`), ...(displayName === "sound" ? [$("volt-input")] : [])];
      for (const menu of menus) {
        menu.replaceChildren(...[...sources].map((source) => new Option(sourceLabel(source), source)));
        menu.value = chosen;
      }
    }
  }
  if (changed("pilot", controller.pilot_hz)) $("pilot").value = controller.pilot_hz ?? "";
  $("reference").disabled = !controller.inputs.audio;
  $("clean").disabled = !Object.values(controller.inputs).some(Boolean);
  $("taken").textContent = formatLearnt(controller);
}

// Begin a drag, if the pointer went down on a corner's handle.
function beginDrag(event) {
  if (!event.target.dataset.corner) return;
  drag = { index: Number(event.target.dataset.corner), corners: [...latestCorners()], hasMoved: false };
  $("outline").setPointerCapture(event.pointerId);
}

// Move the dragged corner to the pointer, within the frame.
function continueDrag(event) {
  if (!drag) return;
  const { x, y } = pointerPosition($("outline"), event);
  const [width, height] = state.picture.size;
  const toPixel = (position, size) => Math.round(Math.min(Math.max(position, 0), size - 1));
  drag.corners[drag.index] = [toPixel(x, width), toPixel(y, height)];
  drag.hasMoved = true;
  showOutline(drag.corners, true);
}

// Send the corners if one has moved, and go back to drawing the server's.
async function endDrag() {
  if (drag?.hasMoved) await post("corners", { corners: drag.corners });
  drag = null;
  forget("outline");
}

$("outline").onpointerdown = beginDrag;
$("outline").onpointermove = continueDrag;
$("outline").onpointerup = endDrag;
$("outline").onpointercancel = endDrag;
$("find").onclick = () => post("corners", { corners: null });
$("pilot").onchange = async ({ target }) => {
  await post("pilot", { hz: target.value === "" ? null : Number(target.value) });
  forget("pilot");
};
$("reference").onclick = () => post("reference");
$("clean").onclick = () => post("clean");

// A promise of the sources by monitor. They are fetched once, as the page loads.
export const inputChoices = get("choices").then((found) => Object.assign(sourcesByMonitor, found));
