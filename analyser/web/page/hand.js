// Manual mode. RF stays on only while the page that switched it on keeps asking for that.
import { $, changed, onPress, post } from "./dom.js";
import { say } from "./words.js";

const page = `${Math.random()}`;
const FIELDS = { mhz: $("hand-mhz"), level: $("hand-level") };
let hand = null;
let holding = false;

const dialled = () => ({ mhz: FIELDS.mhz.valueAsNumber, level: FIELDS.level.valueAsNumber });

export function letGo() {
  if (holding) navigator.sendBeacon("by-hand/off");
  holding = false;
}

export function showByHand({ desk, running }) {
  hand = desk?.by_hand;
  $("hand-closed").hidden = Boolean(hand);
  $("hand-open").hidden = !hand;
  $("hand-begin").disabled = !desk?.can_run || !desk.plan || running;
  for (const [key, field] of Object.entries(FIELDS)) {
    if (changed(`hand ${key}`, hand?.[key]) && hand && field !== document.activeElement) field.value = hand[key];
  }
  if (!hand) return void (holding = false);
  $("hand-unit").textContent = hand.unit;
  $("hand-on").textContent = hand.on ? say("Apply") : say("Switch RF on");
  $("hand-on").className = hand.on ? "hot" : "primary";
  for (const each of [$("hand-on"), $("hand-learn"), ...Object.values(FIELDS)]) each.disabled = !hand.ready;
  const limit = hand.limit == null ? say("none") : `${hand.limit.toFixed(1)} ${hand.unit}`;
  $("hand-note").textContent = hand.ready ? say("The limit at {} MHz: {}", hand.mhz, limit) : say("Learning the clean set, with RF off…");
}

$("hand-begin").onclick = () => post("by-hand");
$("hand-learn").onclick = () => post("by-hand/learn");
$("hand-end").onclick = () => post("stop");
$("hand-on").onclick = () => ((holding = true), post("by-hand/set", { ...dialled(), page, offs: hand.offs }));
onPress($("hand-off"), () => ((holding = false), post("by-hand/off")));
// Only Enter or the button applies a setting. A change event would also come on the way to "off".
for (const field of Object.values(FIELDS)) {
  field.onkeydown = (event) => void (event.key === "Enter" && post("by-hand/set", dialled()));
}
addEventListener("pagehide", letGo);
setInterval(() => holding && fetch(`by-hand/hold?page=${page}`, { method: "POST" }).catch(() => {}), 400);
