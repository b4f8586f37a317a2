// The list of tests of the sample in hand: what is done, what is struck out, and what is next.
import { $, alarm, badge, button, get, make, post, table } from "./dom.js";
import { isChanged, saveForm, showForm } from "./forms.js";
import { say } from "./words.js";

// How to open a plan and a step.
let steps = null;

// Give the fields that name a row.
function configurationOf({ test, port, mode, face, polarisation }) {
  return { test, port, mode, face, polarisation };
}

// Strike a row out for this reason. With null, put it back.
async function strike(row, reason) {
  const reply = await post("strike", { ...configurationOf(row), reason });
  if (reply !== undefined) await showRows();
}

// Put a box for the reason in the place of a row's buttons. A dialog would block the stop button.
function askForReason(row, actions) {
  const reason = make("input", { placeholder: say("Reason"), ariaLabel: say("Reason"), required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    strike(row, reason.value);
  };
  actions.replaceChildren(make("form", { className: "actions", onsubmit }, reason, make("button", { className: "small" }, say("Strike out"))));
  reason.focus();
}

// Open a row's plan, which is first made if it has none.
async function openPlanOf(row, sample) {
  if (row.plan) return steps.editPlan(row.plan);
  if (!sample.kind) {
    alarm.refusal = say("Choose the kind of sample, and update the list.");
    return undefined;
  }
  const files = await post("plans", { name: sample.name, kind: sample.kind, tests: [row.test], row: configurationOf(row) });
  return files && steps.editPlan(files[0]);
}

// Say how a row stands, and why the bench cannot do it, if so.
function standing(row) {
  if (row.verdict) return badge(row.verdict, row.verdict_with);
  if (row.struck_for) return say("{}: {}", say("struck out"), row.struck_for);
  const hints = { coupling: say("The bench has no coupling for it."), table: say("Add its table in step 7.") };
  return make("span", {}, say("not done"), " ", make("span", { className: "note" }, hints[row.needs] ?? ""));
}

// Make a row's buttons.
function rowActions(row, sample) {
  const actions = make("span", { className: "actions" });
  if (row.struck_for) {
    actions.append(button(say("Put back"), () => strike(row, null), "small"));
    return actions;
  }
  if (["plan", "watch"].includes(row.needs)) actions.append(button(say("Run"), () => runList(configurationOf(row)), "small"));
  if (["plan", "coupling"].includes(row.needs)) actions.append(button(say("Plan"), () => openPlanOf(row, sample), "small"));
  if (!row.verdict) actions.append(button(say("Strike out"), () => askForReason(row, actions), "small"));
  return actions;
}

// Fetch the rows and draw them. The first that is due is marked as the next.
async function showRows() {
  const sample = await get("list");
  if (!sample) return;
  showSamples(sample.samples);
  if (document.body.dataset.sample) $("sample-name").value = sample.name;
  const isDue = (row) => row.is_left;
  const counts = say("{} of {} still to do", sample.rows.filter(isDue).length, sample.rows.length);
  $("list-title").textContent = [say("List of tests"), sample.name, sample.rows.length && counts].filter(Boolean).join(" · ");
  if (!sample.rows.length) {
    $("list-rows").replaceChildren(say("Give the standard, the kind of sample, its ports and its modes. The list follows from them."));
    return;
  }
  const cells = sample.rows.map((row) => [row.title, row.details, standing(row), rowActions(row, sample)]);
  const list = table([say("Test"), say("Configuration"), say("Verdict"), ""], cells);
  list.tBodies[0].rows[sample.rows.findIndex(isDue)]?.classList.add("next-test");
  $("list-rows").replaceChildren(list);
}

// Offer the samples' folders.
function showSamples(names) {
  const options = names.map((name) => new Option(name));
  $("sample-folder").replaceChildren(...options, new Option(say("(the main folder)"), ""));
  Object.assign($("sample-folder"), { value: document.body.dataset.sample, ariaLabel: say("The sample's folder") });
  Object.assign($("new-sample"), { placeholder: say("A new sample"), ariaLabel: say("A new sample") });
}

// Save what is typed beside the list, and start on one row or, with null, on all that are left.
async function runList(only) {
  if (isChanged($("scope-form"))) {
    await updateList(); // the list may now be another, so the user sees it first
    return;
  }
  if ((await post("list", { only })) !== undefined) steps.openStep("run");
}

async function updateList() {
  if (await saveForm($("scope-form"))) await openList(steps);
}

// Show the list, beside the form that it follows from. `ways` open a plan and a step.
export async function openList(ways) {
  steps = ways;
  await Promise.all([showForm($("scope-form"), "sample.toml", "scope"), showRows()]);
}

$("update-list").onclick = updateList;
$("run-list-of-tests").onclick = () => runList(null);
$("sample-folder").onchange = async ({ target }) => {
  if ((await post("sample", { name: target.value })) === undefined) target.value = document.body.dataset.sample;
};
$("samples").onsubmit = (event) => {
  event.preventDefault();
  post("samples", { name: $("new-sample").value, copy_list: $("copy-list").checked });
};
