// Follows the bench, and shows what must be in view at every step.
import { $, address, alarm, onPress, post, showList } from "./dom.js";
import { showByHand } from "./hand.js";
import { showMonitors } from "./meters.js";
import { showSweep } from "./results.js";
import { openStep, showSteps } from "./steps.js";
import { showWatch } from "./watch.js";
import { language, say, showLanguage } from "./words.js";

const RF_WORDS = {
  on: () => say("RF is ON"),
  off: () => say("RF is off"),
  unknown: () => say("RF state unknown"),
  uncontrolled: () => say("RF is not controlled from here"),
  doubt: () => say("RF MAY STILL BE ON"),
};
let state = null;
let points = [];
let edition = null;

function showPrompt() {
  $("prompt").hidden = !state.prompt;
  if (!state.prompt) return;
  $("question").textContent = state.prompt.text;
  $("yes").textContent = state.prompt.kind === "do" ? say("Done") : say("Yes");
  $("no").hidden = state.prompt.kind === "do";
}

function show() {
  const { rf, desk, sweep } = state;
  const unit = say(desk?.by_hand?.unit ?? sweep?.unit ?? "");
  const where = rf.state === "on" ? ` · ${rf.frequency_hz / 1e6} MHz · ${rf.level.toFixed(1)} ${unit}` : "";
  Object.assign($("rf"), { textContent: RF_WORDS[rf.state]() + where, className: rf.state });
  document.body.classList.remove("stale");
  Object.assign($("alarm"), { textContent: alarm.refusal, hidden: !alarm.refusal });
  $("pause").hidden = !state.running || !sweep;
  $("pause").textContent = state.held ? say("Resume") : state.paused ? say("Pausing…") : say("Pause");
  $("pause").disabled = state.paused && !state.held;
  $("stop").textContent = state.watch ? say("End the watch") : say("RF off and stop");
  showPrompt();
  showMonitors(state);
  showSteps(state);
  showSweep($("live-run"), sweep, state.headers, points, sweep?.edition);
  showByHand(state);
  showWatch(state.watch, state.running);
  showList("messages", state.messages);
}

function showLinkLost() {
  if (state?.watch?.complete) return; // it has ended, and shows how
  const text = say("The link to analyser is lost. Nothing here is current; check the generator by hand.");
  Object.assign($("alarm"), { textContent: text, hidden: false });
  Object.assign($("rf"), { textContent: RF_WORDS.unknown(), className: "" });
  document.body.classList.add("stale");
}

async function poll() {
  let latest = null;
  const spoken = language;
  try {
    const reply = await fetch(address("state", { since: points.length }), { signal: AbortSignal.timeout(3000) });
    latest = await reply.json();
  } catch {
    showLinkLost();
  }
  setTimeout(poll, 150);
  if (!latest) return;
  const now = `${spoken} ${latest.sweep?.edition}`;
  points = now === edition || !points.length ? points.concat(latest.points) : [];
  [edition, state] = [now, latest];
  show();
}

function speak(chosen) {
  showLanguage(chosen);
  $("language").textContent = language === "zh" ? "English" : "中文";
}

onPress($("stop"), () => post("stop"));
$("pause").onclick = () => post("pause", { paused: !state.paused });
$("yes").onclick = () => post("answer", { number: state.prompt.number, yes: true });
$("no").onclick = () => post("answer", { number: state.prompt.number, yes: false });
$("language").onclick = () => {
  speak(language === "zh" ? "en" : "zh");
  openStep();
};
speak();
poll();
