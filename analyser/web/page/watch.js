import { $, changed, post } from "./dom.js";
import { language, say } from "./words.js";

const HEADERS = ["Mark", "Time", "Label", "What happened", "Proposed", "Operator"];

function happened(mark) {
  const counts = new Map();
  for (const kind of mark.kinds) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const parts = [...counts].map(([kind, count]) => (count > 1 ? `${count} × ` : "") + say(kind));
  return [...parts, ...(mark.acted ? [say("reset by the operator")] : [])].join(", ") || "–";
}

function markRow(table, mark, running) {
  const row = table.insertRow();
  const label = mark.number ? mark.label : say("Unmarked");
  for (const text of [mark.number, mark.time.slice(11, 19), label, happened(mark), mark.proposed ?? "?"]) {
    row.insertCell().textContent = text;
  }
  row.cells[4].className = mark.overruled === mark.criterion ? "" : mark.verdict;
  const choices = row.insertCell();
  for (const criterion of "ABC") {
    const chosen = mark.overruled === criterion;
    const button = Object.assign(document.createElement("button"), {
      textContent: criterion,
      disabled: !running,
      onclick: () => post("overrule", { number: mark.number, criterion: chosen ? null : criterion }),
    });
    button.setAttribute("aria-pressed", chosen);
    choices.append(button);
  }
}

export function showWatch(watch, running) {
  const first = $("watch").hidden && watch;
  $("watch").hidden = !watch;
  if (!watch) return;
  if (first) $("label").focus();
  $("marking").hidden = $("stop").hidden = !running;
  $("watch-title").textContent = `${watch.name} · ${say("Criterion")} ${watch.required} · ${Math.round(watch.watched_s)} s`;
  const verdict = watch.complete ? watch.verdict : "";
  Object.assign($("watch-verdict"), { textContent: say(verdict), className: `badge ${verdict === "pass" && watch.reservations.length ? "reserved" : verdict}` });
  $("watch-report").href = `report?lang=${language}`;
  $("watch-reservations").textContent = watch.reservations.join(" ");
  $("marking").onsubmit = (event) => {
    event.preventDefault();
    post("mark", { label: $("label").value });
  };
  $("acted").onclick = () => post("acted");
  if (!changed("marks", running, watch.marks)) return;
  const table = document.createElement("table");
  const head = table.insertRow();
  for (const text of HEADERS) head.append(Object.assign(document.createElement("th"), { textContent: say(text) }));
  for (const mark of [...watch.marks].reverse()) markRow(table, mark, running);
  $("marks").replaceChildren(table);
}
