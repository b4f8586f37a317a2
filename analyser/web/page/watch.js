// A watch, for transient tests such as ESD: its verdict, its marks, and the buttons that add to them.
import { $, badgeClass, changed, make, post } from "./dom.js";
import { language, say } from "./words.js";

const HEADERS = ["Mark", "Time", "Label", "What happened", "Proposed", "Operator"];

// Say what happened at a mark, such as "2 × click, freeze".
function describeEvents(mark) {
  const counts = new Map();
  for (const kind of mark.kinds) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const parts = [...counts].map(([kind, count]) => (count > 1 ? `${count} × ${say(kind)}` : say(kind)));
  if (mark.acted) parts.push(say("reset by the operator"));
  return parts.join(", ") || "–";
}

// Send what a button does, and go back to the label, so that Enter marks again.
function act(route, body) {
  $("label").focus();
  post(route, body);
}

// Make the button that overrules a mark with this criterion. Pressed again, it undoes that.
function criterionButton(mark, criterion, isRunning) {
  const isChosen = mark.stands === criterion;
  const onclick = () => act("overrule", { number: mark.number, criterion: isChosen ? null : criterion });
  const button = make("button", { disabled: !isRunning, onclick }, criterion);
  button.setAttribute("aria-pressed", isChosen);
  return button;
}

// Add a mark's row to the table. Mark 0 is the time before the first.
function addMarkRow(table, mark, isRunning) {
  const row = table.insertRow();
  const timeOfDay = mark.time.slice(11, 19); // of an ISO 8601 date and time
  const label = mark.number ? mark.label : say("Unmarked");
  for (const text of [mark.number, timeOfDay, label, describeEvents(mark)]) row.insertCell().textContent = text;
  const proposed = row.insertCell();
  proposed.textContent = mark.proposed ?? "?";
  proposed.className = mark.stands ? "" : mark.verdict;
  const choices = row.insertCell();
  for (const criterion of "ABC") choices.append(criterionButton(mark, criterion, isRunning));
  if (mark.number && isRunning) {
    const relabel = () => act("relabel", { number: mark.number, label: $("label").value });
    choices.append(make("button", { onclick: relabel, title: say("Give it the label that is typed above") }, say("Relabel")));
    choices.append(make("button", { onclick: () => act("unmark", { number: mark.number }) }, say("Remove")));
  }
  if (mark.overruled && !mark.stands) choices.append(make("span", { className: "brief" }, mark.doubt));
}

// Draw the table of marks, the latest first.
function showMarks(marks, isRunning) {
  const table = make("table", {});
  table.insertRow().append(...HEADERS.map((text) => make("th", {}, say(text))));
  for (const mark of [...marks].reverse()) addMarkRow(table, mark, isRunning);
  $("marks").replaceChildren(table);
}

// Show the watch, or hide its section if there is none. Its verdict shows only once it is complete.
export function showWatch(watch, isRunning) {
  const wasHidden = $("watch").hidden;
  $("watch").hidden = !watch;
  $("stop").hidden = Boolean(watch) && !isRunning;
  if (!watch) return;
  if (wasHidden) Object.assign($("label"), { value: "" }).focus();
  $("marking").hidden = !isRunning;
  const { test, port, mode } = watch.configuration;
  const parts = [watch.name, test, port, mode, `${say("Criterion")} ${watch.required}`, `${Math.round(watch.watched_s)} s`];
  $("watch-title").textContent = parts.filter(Boolean).join(" · ");
  const verdict = watch.complete ? watch.verdict : "";
  Object.assign($("watch-verdict"), { textContent: say(verdict), className: badgeClass(verdict, watch.reservations) });
  $("watch-report").href = `report?lang=${language}`;
  $("watch-report").hidden = !isRunning; // the server ends with the watch
  $("watch-saved").textContent = watch.complete ? say("Saved in {}", `${watch.file}.html`) : "";
  $("watch-reservations").textContent = watch.reservations.join(" ");
  if (changed("marks", isRunning, watch.marks)) showMarks(watch.marks, isRunning);
}

$("marking").onsubmit = (event) => {
  event.preventDefault();
  post("mark", { label: $("label").value });
};
$("acted").onclick = () => act("acted");
