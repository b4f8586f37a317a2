// Manual mode. RF stays on only while the page that switched it on keeps asking for that.
import { $, changed, onPress, post } from "./dom.js";
import { say } from "./words.js";

// How often the page asks. The server switches RF off after 2 s without (HOLD_S in run/by_hand.py).
const HOLD_INTERVAL_MS = 400;
// Tells this page from any other that is open.
const PAGE_ID = `${Math.random()}`;
const FIELDS = { mhz: $("hand-mhz"), level: $("hand-level") };

// The server's description of manual mode, while that is open.
let manual = null;
// Whether this page has switched RF on, and is keeping it on.
let isHolding = false;

// Read the frequency and the level that are typed in.
function typedSetting() {
  return { mhz: FIELDS.mhz.valueAsNumber, level: FIELDS.level.valueAsNumber };
}

// Switch RF off if this page holds it on. A beacon is sent even as the page closes.
export function releaseRf() {
  if (isHolding) navigator.sendBeacon("by-hand/off");
  isHolding = false;
}

// Put the server's frequency and level in their fields when they change, unless one is being typed in.
function showSetting() {
  for (const [key, field] of Object.entries(FIELDS)) {
    const isNew = changed(`manual ${key}`, manual?.[key]);
    if (isNew && manual && field !== document.activeElement) field.value = manual[key];
  }
}

// Show the button that opens the bench or, once it is open, the controls.
export function showManualMode({ desk: controller, running }) {
  manual = controller?.by_hand;
  $("hand-closed").hidden = Boolean(manual);
  $("hand-open").hidden = !manual;
  $("hand-begin").disabled = !controller?.can_run || !controller.plan || running;
  showSetting();
  if (!manual) {
    isHolding = false;
    return;
  }
  $("hand-unit").textContent = manual.unit;
  $("hand-on").textContent = manual.on ? say("Apply") : say("Switch RF on");
  $("hand-on").className = manual.on ? "hot" : "primary";
  for (const control of [$("hand-on"), $("hand-learn"), ...Object.values(FIELDS)]) control.disabled = !manual.ready;
  if (manual.ready) {
    const limit = manual.limit == null ? say("none") : `${manual.limit.toFixed(1)} ${manual.unit}`;
    $("hand-note").textContent = say("The limit at {} MHz: {}", manual.mhz, limit);
  } else {
    $("hand-note").textContent = say("Measuring the baseline, with RF off…");
  }
}

// Apply what is typed, switch RF on, and begin to hold it.
// `offs` lets the server ignore this if RF was switched off meanwhile.
function switchRfOn() {
  isHolding = true;
  post("by-hand/set", { ...typedSetting(), page: PAGE_ID, offs: manual.offs });
}

// Switch RF off, whichever page switched it on.
function switchRfOff() {
  isHolding = false;
  post("by-hand/off");
}

// Ask for RF to stay on. A failure needs no handling, since RF then goes off by itself.
function renewHold() {
  if (isHolding) fetch(`by-hand/hold?page=${PAGE_ID}`, { method: "POST" }).catch(() => {});
}

$("hand-begin").onclick = () => post("by-hand");
$("hand-learn").onclick = () => post("by-hand/learn");
$("hand-end").onclick = () => post("stop");
$("hand-on").onclick = switchRfOn;
onPress($("hand-off"), switchRfOff);
// Only Enter or the button applies a setting. A change event would also come on the way to "off".
for (const field of Object.values(FIELDS)) {
  field.onkeydown = (event) => {
    if (event.key === "Enter") post("by-hand/set", typedSetting());
  };
}
addEventListener("pagehide", releaseRf);
setInterval(renewHold, HOLD_INTERVAL_MS);
