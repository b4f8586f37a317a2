// The page's entry point. It polls the server's state, and shows what must be in view at every step:
// the state of RF, pause and stop, any prompt, and any refusal.
// In that state, `desk` describes the controller. It is null if the page only follows one job.
import { $, address, alarm, onPress, post, showList } from "./dom.js";
import { showManualMode } from "./manual.js";
import { showMonitors } from "./meters.js";
import { showSweep } from "./results.js";
import { openStep, showSteps } from "./steps.js";
import { showWatch } from "./watch.js";
import { language, say, showLanguage } from "./words.js";

// The pause between one reply and the next request.
const POLL_INTERVAL_MS = 150;
// With no reply for this long, the link counts as lost.
const POLL_TIMEOUT_MS = 3000;
const RF_WORDS = {
  on: () => say("RF is ON"),
  off: () => say("RF is off"),
  unknown: () => say("RF state unknown"),
  uncontrolled: () => say("RF is not controlled from here"),
  doubt: () => say("RF MAY STILL BE ON"),
};

let state = null;
// The run's points so far. The server sends only those that the page lacks.
let points = [];
// The language and the server's edition that those points are of.
let pointsEdition = null;

// Show the state of RF and, while it is on, its frequency and level.
function showRf() {
  const { rf, desk: controller, sweep } = state;
  let text = RF_WORDS[rf.state]();
  if (rf.state === "on") {
    const unit = say(controller?.by_hand?.unit ?? sweep?.unit ?? "");
    text += ` · ${rf.frequency_hz / 1e6} MHz · ${rf.level.toFixed(1)} ${unit}`;
  }
  Object.assign($("rf"), { textContent: text, className: rf.state });
}

// Label the pause button. A pause is first asked for, and is "held" once RF is off.
function pauseLabel() {
  if (state.held) return say("Resume");
  if (state.paused) return say("Pausing…");
  return say("Pause");
}

// Show the pause and stop buttons as the job allows.
function showPauseAndStop() {
  $("pause").hidden = !state.running || !state.sweep || state.sweep.hosted;
  $("pause").textContent = pauseLabel();
  $("pause").disabled = state.paused && !state.held;
  if (state.watch) $("stop").textContent = say("End the watch");
  else if (!state.desk && state.rf.state === "uncontrolled") $("stop").textContent = say("End the monitoring");
  else $("stop").textContent = say("RF off and stop");
}

// Show the job's instruction or question, if it has one.
function showPrompt() {
  $("prompt").hidden = !state.prompt;
  if (!state.prompt) return;
  const isInstruction = state.prompt.kind === "do";
  $("question").textContent = state.prompt.text;
  $("yes").textContent = isInstruction ? say("Done") : say("Yes");
  $("no").hidden = isInstruction;
}

// Bring the whole page up to date with `state`.
function showState() {
  showRf();
  document.body.classList.remove("stale");
  Object.assign($("alarm"), { textContent: alarm.refusal, hidden: !alarm.refusal });
  showPauseAndStop();
  showPrompt();
  showMonitors(state);
  showSteps(state);
  showSweep($("live-run"), state.sweep, state.headers, points, state.sweep?.edition);
  showManualMode(state);
  showWatch(state.watch, state.running);
  showList("messages", state.messages);
}

// Warn that the server does not answer, and grey out every reading.
function showLinkLost() {
  if (state?.watch?.complete || (state?.sweep?.hosted && !state.running)) return; // it has ended, and shows how
  const text = say("The link to analyser is lost. Nothing here is current; check the generator by hand.");
  Object.assign($("alarm"), { textContent: text, hidden: false });
  Object.assign($("rf"), { textContent: RF_WORDS.unknown(), className: "" });
  document.body.classList.add("stale");
}

// Fetch the state and show it, and then do so again.
async function poll() {
  let latest = null;
  const requestedLanguage = language;
  try {
    const url = address("state", { since: points.length });
    const reply = await fetch(url, { signal: AbortSignal.timeout(POLL_TIMEOUT_MS) });
    latest = await reply.json();
  } catch {
    showLinkLost();
  }
  setTimeout(poll, POLL_INTERVAL_MS);
  if (!latest) return;
  const latestEdition = `${requestedLanguage} ${latest.sweep?.edition}`;
  if (latestEdition === pointsEdition || !points.length) {
    points = points.concat(latest.points);
  } else {
    points = []; // so the next request fetches them all
  }
  pointsEdition = latestEdition;
  state = latest;
  showState();
}

// Show the page in this language, or in its present one. The button offers the other.
function applyLanguage(chosen) {
  showLanguage(chosen);
  $("language").textContent = language === "zh" ? "English" : "中文";
}

onPress($("stop"), () => post("stop"));
$("pause").onclick = () => post("pause", { paused: !state.paused });
$("yes").onclick = () => post("answer", { number: state.prompt.number, yes: true });
$("no").onclick = () => post("answer", { number: state.prompt.number, yes: false });
$("language").onclick = () => {
  applyLanguage(language === "zh" ? "en" : "zh");
  openStep();
};
applyLanguage();
poll();
