// The list of tests of the sample in hand: what is done, what is struck out, and what is next.
import { $, alarm, badge, button, get, make, post, table } from "./dom.js";
import { saveForm, showForm } from "./forms.js";
import { say } from "./words.js";

// Give the fields that name a row.
function configurationOf({ test, port, mode, face, polarisation }) {
  return { test, port, mode, face, polarisation };
}

// Strike a row out for this reason. With null, put it back.
async function strike(row, reason, editPlan) {
  const reply = await post("strike", { ...configurationOf(row), reason });
  if (reply !== undefined) await showRows(editPlan);
}

// Put a box for the reason in the place of a row's buttons. A dialog would block the stop button.
function askForReason(row, actions, editPlan) {
  const reason = make("input", { placeholder: say("Reason"), ariaLabel: say("Reason"), required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    strike(row, reason.value, editPlan);
  };
  actions.replaceChildren(make("form", { className: "actions", onsubmit }, reason, make("button", { className: "small" }, say("Strike out"))));
  reason.focus();
}

// Open a row's plan, which is first made if it has none.
async function openPlanOf(row, sample, editPlan) {
  if (row.plan) return editPlan(row.plan);
  if (!sample.kind) {
    alarm.refusal = say("Choose the kind of sample, and update the list.");
    return undefined;
  }
  const files = await post("plans", { name: sample.name, kind: sample.kind, tests: [row.test], row: configurationOf(row) });
  return files && editPlan(files[0]);
}

// Say how a row stands. One that needs no plan says how it is done.
function standing(row) {
  if (row.verdict) return badge(row.verdict, row.verdict_with);
  if (row.struck_for) return say("{}: {}", say("struck out"), row.struck_for);
  const hints = { watch: `analyser watch --test ${row.test}`, table: say("Add its table in step 7.") };
  return make("span", {}, say("not done"), " ", make(row.needs === "watch" ? "code" : "span", { className: "note" }, hints[row.needs] ?? ""));
}

// Make a row's buttons.
function rowActions(row, sample, editPlan) {
  const actions = make("span", { className: "actions" });
  if (row.struck_for) {
    actions.append(button(say("Put back"), () => strike(row, null, editPlan), "small"));
    return actions;
  }
  if (row.needs === "plan") actions.append(button(say("Plan"), () => openPlanOf(row, sample, editPlan), "small"));
  if (!row.verdict) actions.append(button(say("Strike out"), () => askForReason(row, actions, editPlan), "small"));
  return actions;
}

// Fetch the rows and draw them. The first that is due is marked as the next.
async function showRows(editPlan) {
  const sample = await get("list");
  if (!sample) return;
  const isDue = (row) => !row.verdict && !row.struck_for;
  const counts = say("{} of {} still to do", sample.rows.filter(isDue).length, sample.rows.length);
  $("list-title").textContent = [say("List of tests"), sample.name, sample.rows.length && counts].filter(Boolean).join(" · ");
  if (!sample.rows.length) {
    $("list-rows").replaceChildren(say("Give the standard, the kind of sample, its ports and its modes. The list follows from them."));
    return;
  }
  const cells = sample.rows.map((row) => [row.title, row.details, standing(row), rowActions(row, sample, editPlan)]);
  const list = table([say("Test"), say("Configuration"), say("Verdict"), ""], cells);
  list.tBodies[0].rows[sample.rows.findIndex(isDue)]?.classList.add("next-test");
  $("list-rows").replaceChildren(list);
}

// Show the list, beside the form that it follows from. `editPlan` opens a plan by its file.
export async function openList(editPlan) {
  $("update-list").onclick = async () => {
    if (await saveForm($("scope-form"))) await openList(editPlan);
  };
  await Promise.all([showForm($("scope-form"), "sample.toml", "scope"), showRows(editPlan)]);
}
