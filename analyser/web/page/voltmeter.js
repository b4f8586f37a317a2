// The bench voltmeter. While it is open it has the sound's input, which is then not judged.
import { drawLevelChart, drawSpectrum } from "./charts.js";
import { $, address, changed, forget, get, make, post, showList, table } from "./dom.js";
import { say } from "./words.js";

const POLL_INTERVAL_MS = 200;
const READING_NAMES = {
  selective: () => say("Selective, 1 kHz"),
  band: () => say("Band, 0.5–3 kHz"),
  weighted: () => say("BS.468 quasi-peak"),
};

// What the server last said of the voltmeter, which also says how to open it again.
let meter = null;
let isShown = false;
// The latest log's file, which can still be fetched after the log has ended.
let lastLog = null;

// Fill a menu with pairs of a text and a value, and choose one.
function showMenu(id, options, chosen) {
  if (!changed(id, options, chosen)) return;
  $(id).replaceChildren(...options.map(([text, value]) => new Option(text, value)));
  $(id).value = chosen;
}

// Make the cells of one reading: now, its peak, and against the level that was taken as 0 dB.
function readingRow([mode, name]) {
  const { now, peak } = meter.readings[mode];
  const label = make(mode === meter.mode ? "strong" : "span", {}, name());
  return [label, now.text, peak.text, ...(meter.is_relative ? [now.relative_text] : [])];
}

// Show the log's button, and a link to its file.
function showLog() {
  lastLog = meter.log ?? lastLog;
  $("volt-log").textContent = meter.log ? say("End the log") : say("Log to a CSV file");
  $("volt-log").ariaPressed = Boolean(meter.log);
  $("volt-file").hidden = !lastLog;
  if (lastLog) Object.assign($("volt-file"), { href: address("download", { file: lastLog }), download: lastLog, textContent: lastLog });
  $("volt-calibration").disabled = $("volt-channel").disabled = Boolean(meter.log);
}

// Bring the display up to date with `meter`.
function showMeter() {
  const { now } = meter.readings[meter.mode];
  $("volt-figure").textContent = meter.is_relative ? now.relative_text : now.text;
  $("volt-figure").className = meter.fault ? "reading invalid" : "reading";
  showList("volt-problems", [meter.fault, meter.log_error, ...meter.problems].filter(Boolean));
  const headers = ["", say("Now"), say("Peak"), ...(meter.is_relative ? [say("Against {}", meter.zero.text)] : [])];
  $("volt-readings").replaceChildren(table(headers, Object.entries(READING_NAMES).map(readingRow)));
  showMenu("volt-mode", Object.entries(READING_NAMES).map(([mode, name]) => [name(), mode]), meter.mode);
  showMenu("volt-unit", meter.units.map((unit) => [unit, unit]), meter.unit);
  showMenu("volt-channel", meter.channels.map((number) => [number, number]), meter.channel);
  $("volt-relative").ariaPressed = meter.is_relative;
  showLog();
  drawSpectrum($("volt-spectrum"), meter.spectrum_dbfs, meter.scale_unit, meter.full_scale_db);
  drawLevelChart($("volt-chart"), meter.chart, meter.chart_s, meter.scale_unit);
}

// Fetch the readings while the step is open, and then do so again.
async function poll() {
  if (isShown) {
    const latest = await get("voltmeter/state");
    meter = latest ?? meter;
    if (latest) showMeter();
    else $("volt-figure").textContent = "–";
  }
  setTimeout(poll, POLL_INTERVAL_MS);
}

// Begin a new voltmeter, with the calibration in the menu. With no channel, it reads the calibration's.
function openMeter(channel) {
  return post("voltmeter/open", { calibration: $("volt-calibration").value, channel });
}

// Show the step. A voltmeter that is still open, for its log, goes on as it is.
export async function openVoltmeter() {
  isShown = true;
  const files = (await get("folder"))?.calibrations ?? [];
  const open = await get("voltmeter/state");
  const last = open ?? meter;
  const chosen = files.includes(last?.calibration) ? last.calibration : "";
  forget("volt-calibration");
  showMenu("volt-calibration", [[say("the plan's, or none"), ""], ...files.map((file) => [file, file])], chosen);
  if (open === null && isShown) openMeter(last?.channel);
}

// Leave the step. The voltmeter closes, unless it is writing a log.
export function leaveVoltmeter(controller) {
  const isLogging = isShown ? meter?.log : controller?.voltmeter?.is_logging;
  if ((isShown || controller?.voltmeter) && !isLogging) post("voltmeter/close");
  isShown = false;
}

const set = (settings) => post("voltmeter/set", settings);
$("volt-input").onchange = ({ target }) => post("choose", { channel: "audio", name: target.value });
$("volt-calibration").onchange = () => openMeter();
$("volt-channel").onchange = ({ target }) => openMeter(Number(target.value));
$("volt-mode").onchange = ({ target }) => set({ mode: target.value });
$("volt-unit").onchange = ({ target }) => set({ unit: target.value });
$("volt-relative").onclick = () => set({ relative: !meter?.is_relative });
$("volt-peaks").onclick = () => set({ reset_peaks: true });
$("volt-log").onclick = () => set({ log: !meter?.log });
poll();
