// What every part of the page uses. Text only ever goes in as text.
import { language, say } from "./words.js";

export const $ = (id) => document.getElementById(id);
const drawn = {};
export const alarm = { refusal: "" };

// Rebuilding only what has changed keeps an open menu open, and a long sweep cheap.
export function changed(name, ...inputs) {
  const key = JSON.stringify([language, inputs]);
  return drawn[name] !== key && (drawn[name] = key);
}

export const forget = (name) => delete drawn[name];

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const button = (text, onclick, className = "") => make("button", { type: "button", onclick, className }, text);

// For a button that switches RF off: it acts as the pointer goes down, wherever that comes up.
export function onPress(element, act) {
  element.onpointerdown = (event) => void (event.button === 0 && act());
  element.onclick = (event) => void (event.detail === 0 && act()); // by the keyboard
}

export const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, lang: language })}`;

// Gives the reply, or undefined once the reason is on show.
async function ask(url, options) {
  try {
    const reply = await fetch(url, options);
    const text = await reply.text();
    const data = reply.headers.get("content-type")?.includes("json") ? JSON.parse(text) : { error: text };
    if (reply.ok) return data;
    alarm.refusal = data.error ?? say("A value is missing, or is not a number. Correct it.");
  } catch {
    alarm.refusal = say("analyser did not answer. Try again.");
  }
}

export const get = (path, query) => ask(address(path, query));

export function post(path, body = {}, query = {}) {
  alarm.refusal = "";
  const headers = { "Content-Type": "application/json" };
  return ask(address(path, query), { method: "POST", headers, body: JSON.stringify(body) });
}

export function uploadButton(text, multiple, taken) {
  const onchange = async () => {
    for (const file of [...chooser.files]) {
      const name = await ask(address("upload", { name: file.name }), { method: "POST", body: file });
      if (name) taken(name);
    }
    chooser.value = "";
  };
  const chooser = make("input", { type: "file", hidden: true, multiple, onchange });
  return make("span", {}, chooser, button(text, () => chooser.click(), "small"));
}

export function showList(id, texts) {
  if (changed(id, texts)) $(id).replaceChildren(...[...new Set(texts)].map((text) => make("li", {}, text)));
}

// Only a pass with no reservation is green.
export function badge(verdict, reservations = []) {
  const tone = verdict === "pass" && reservations.length ? "reserved" : (verdict ?? "");
  const brief = verdict && reservations.length ? make("span", { className: "brief" }, reservations.join(say(", "))) : "";
  return make("span", {}, make("span", { className: `badge ${tone}` }, say(verdict ?? "")), " ", brief);
}

export function table(headers, rows) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  return make("table", {}, make("thead", {}, line("th", headers)), make("tbody", {}, ...rows.map((row) => line("td", row))));
}
