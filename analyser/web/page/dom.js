// What every part of the page uses: making elements, and asking the server.
// Text only ever goes in as text, and never as HTML.
import { language, say } from "./words.js";

// Find an element by its id.
export const $ = (id) => document.getElementById(id);

// Why the last request was refused, or "". app.js shows it in the red bar.
export const alarm = { refusal: "" };

// For each named part of the page, the data that it was last drawn from.
const drawnFrom = {};

// Whether this part must be drawn again, since its data or the language is new. It notes the data.
// Rebuilding only what has changed keeps an open menu open, and a long sweep cheap.
export function changed(name, ...data) {
  const key = JSON.stringify([language, data]);
  if (drawnFrom[name] === key) return false;
  drawnFrom[name] = key;
  return true;
}

// Make the next `changed` for this part true.
export function forget(name) {
  delete drawnFrom[name];
}

// Make an HTML element with these properties and children.
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Make a button that does not submit its form.
export function button(text, onclick, className = "") {
  return make("button", { type: "button", onclick, className }, text);
}

// Make a button act as the pointer goes down, wherever that comes up. This is for switching RF off.
export function onPress(element, act) {
  element.onpointerdown = (event) => {
    const isMainButton = event.button === 0;
    if (isMainButton) act();
  };
  element.onclick = (event) => {
    const isByKeyboard = event.detail === 0;
    if (isByKeyboard) act();
  };
}

// The second click of a double click does nothing, or it would make two plans or two marks.
// Switching RF off is not affected, since that acts as the pointer goes down.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}
document.addEventListener("click", ignoreSecondClick, { capture: true });

// Give the URL of a route, with this query and the page's language.
export function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, lang: language })}`;
}

// Send a request and give its reply. If it fails, show the reason and give undefined.
// A route that succeeds with nothing to say gives null.
async function request(url, options) {
  try {
    const reply = await fetch(url, options);
    const text = await reply.text();
    const isJson = reply.headers.get("content-type")?.includes("json");
    const data = isJson ? JSON.parse(text) : { error: text };
    if (reply.ok) return data;
    alarm.refusal = data.error ?? say("A value is missing, or is not a number. Correct it.");
  } catch {
    alarm.refusal = say("analyser did not answer. Try again.");
  }
  return undefined;
}

// Read from a route. The reply is as from `request`.
export function get(path, query) {
  return request(address(path, query));
}

// Clear the last refusal, and send JSON to a route. The reply is as from `request`.
export function post(path, body = {}, query = {}) {
  alarm.refusal = "";
  const headers = { "Content-Type": "application/json" };
  return request(address(path, query), { method: "POST", headers, body: JSON.stringify(body) });
}

// Make a button that copies files into the sample's folder, or the `shared` one. `onSaved` gets the name that each has there.
export function uploadButton(text, multiple, onSaved, shared = false) {
  const onchange = async () => {
    for (const file of [...chooser.files]) {
      const name = await request(address("upload", { name: file.name, shared }), { method: "POST", body: file });
      if (name) onSaved(name);
    }
    chooser.value = "";
  };
  const chooser = make("input", { type: "file", hidden: true, multiple, onchange });
  return make("span", {}, chooser, button(text, () => chooser.click(), "small"));
}

// Make an item of a list for each text.
export function listItems(texts) {
  return texts.map((text) => make("li", {}, text));
}

// Fill the list that has this id, with each text once.
export function showList(id, texts) {
  if (changed(id, texts)) $(id).replaceChildren(...listItems([...new Set(texts)]));
}

// Give the CSS classes of a verdict's badge. Only a pass with no reservation is green.
export function badgeClass(verdict, reservations = []) {
  if (verdict === "pass" && reservations.length) return "badge reserved";
  return `badge ${verdict ?? ""}`;
}

// Make a verdict's badge, followed by its reservations in brief.
export function badge(verdict, reservations = []) {
  const word = make("span", { className: badgeClass(verdict, reservations) }, say(verdict ?? ""));
  let brief = "";
  if (verdict && reservations.length) brief = make("span", { className: "brief" }, reservations.join(say(", ")));
  return make("span", {}, word, " ", brief);
}

// Make a table. Each cell is a text or an element.
export function table(headers, rows) {
  const makeRow = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const head = make("thead", {}, makeRow("th", headers));
  const body = make("tbody", {}, ...rows.map((cells) => makeRow("td", cells)));
  return make("table", {}, head, body);
}
