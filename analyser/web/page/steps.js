// The job, step by step. A page that only follows one run or watch has no steps.
import { drawSweep } from "./charts.js";
import { $, address, alarm, badge, button, get, make, post, showList, table, uploadButton } from "./dom.js";
import { copyBench, isChanged, saveForm, showForm } from "./forms.js";
import { letGo } from "./hand.js";
import { showInputs } from "./meters.js";
import { showSweep } from "./results.js";
import { say } from "./words.js";

let step = null;
let state = null;
let editing = null;
let viewing = null;
const reported = new Map();

const failed = (entry) => make("span", { className: "error" }, entry.error);

async function openTests() {
  const folder = await get("folder");
  if (!folder) return;
  const kind = $("kind").value || Object.keys(folder.kinds)[0];
  $("kind").replaceChildren(...Object.entries(folder.kinds).map(([name, { label }]) => new Option(label, name)));
  $("kind").value = kind;
  $("kind").onchange = () => {
    const ticked = chosenTests();
    const boxes = folder.kinds[$("kind").value].tests.map(({ name, title, source }) =>
      make("label", {}, make("input", { type: "checkbox", value: name, checked: ticked.includes(name) }), say("{} ({})", title, source)),
    );
    $("test-list").replaceChildren(...boxes);
  };
  $("kind").onchange();
  $("folder").textContent = say("Everything is kept in {}", folder.path);
  const runs = (plan) => folder.records.find((each) => each.file.replace(/-\d+\.run$/, ".toml") === plan.file);
  const rows = folder.plans.map((plan) => {
    const last = runs(plan);
    const open = button(say("Open"), () => ((editing = plan.file), openStep("plan")), "small");
    return [plan.file, plan.name ?? "", plan.error ? failed(plan) : plan.title, last ? recordBadge(last) : say("not done"), plan.error ? "" : open];
  });
  const headers = [say("File"), say("Sample"), say("Test"), say("Last run"), ""];
  $("plan-list").replaceChildren(rows.length ? table(headers, rows) : say("There is none yet."));
}

const chosenTests = () => [...$("test-list").querySelectorAll(":checked")].map((box) => box.value);

$("make-plans").onclick = async () => {
  if (!chosenTests().length) return void (alarm.refusal = say("Tick at least one test."));
  const made = await post("plans", { kind: $("kind").value, name: $("sample-name").value, tests: chosenTests() });
  if (!made) return;
  for (const box of $("test-list").querySelectorAll("input")) box.checked = false;
  editing = made[0];
  openStep("plan");
};

async function openPlan() {
  $("plan-file").textContent = editing ?? say("Choose a plan in step 1.");
  $("save-plan").hidden = !editing;
  const other = state.desk.plan?.endsWith(".toml") && state.desk.plan !== editing && state.desk.plan;
  $("copy-bench").hidden = !editing || !other;
  $("copy-bench").textContent = say("Take the instruments and inputs of {}", other);
  $("copy-bench").onclick = () => copyBench($("plan-form"), other);
  if (editing) await showForm($("plan-form"), editing);
}

async function usePlan(next) {
  if ((await saveForm($("plan-form"))) && (await post("use", { file: editing })) !== undefined) openStep(next);
}

// Going on from the form takes its plan along, so that what is reviewed is what was typed.
function goTo(next) {
  const pending = step === "plan" && editing && (isChanged($("plan-form")) || state.desk.plan !== editing);
  if (pending && !state.running && ["connect", "review", "hand"].includes(next)) usePlan(next);
  else openStep(next);
}

$("save-plan").onclick = () => usePlan("connect");

$("check").onclick = async () => {
  $("checked").replaceChildren(make("li", {}, say("Working…")));
  const found = (await post("check")) ?? [];
  const line = ([role, said, fit]) => make("li", { className: fit ? "fit" : "error" }, `${fit ? "✓" : "✕"} ${say("{}: {}", role, said)}`);
  $("checked").replaceChildren(...found.map(line));
};

async function openReview() {
  $("review-body").hidden = true;
  const plan = await get("preview");
  if (!plan) return;
  $("review-title").textContent = `${plan.name} · ${plan.title}`;
  $("demo-note").hidden = !plan.demo;
  $("start").textContent = plan.demo ? say("Run the demo on the simulator") : say("Switch RF on and start");
  showList("review-facts", [...plan.summary, ...plan.criteria]);
  showList("review-problems", [...plan.reservations, ...plan.problems]);
  drawSweep($("review-plot"), { ...plan, monitors: [] }, plan.points);
  $("start").onclick = async () => (await post("start", {}, { reviewed: plan.mark })) === undefined && openReview();
  $("review-body").hidden = false;
}

const resume = (file) => post("resume", { file });
$("carry-on").onclick = () => resume(state.sweep.file);

function recordBadge(record) {
  if (record.error) return failed(record);
  return badge(record.verdict, [...(record.complete ? [] : [say("incomplete")]), ...record.verdict_with]);
}

async function openRuns() {
  const folder = await get("folder");
  if (!folder) return;
  const rows = folder.records.map((record) => {
    const { file } = record;
    const report = make("a", { href: address("report", { file }), target: "_blank" }, say("Report"));
    const view = record.is_run ? button(say("Open"), () => ((viewing = file), showStored()), "small") : report;
    const more = record.resumable ? button(say("Resume the run"), () => resume(file), "small needs-bench") : "";
    if (more) more.disabled = !state.desk.free;
    return [file, record.started ?? "", record.name ?? "", record.title ?? "", recordBadge(record), record.error ? "" : make("span", { className: "actions" }, view, more)];
  });
  const headers = [say("File"), say("Started"), say("Sample"), say("Test"), say("Verdict"), ""];
  $("run-list").replaceChildren(rows.length ? table(headers, rows) : say("There is none yet."));
  if (!folder.records.some((record) => record.file === viewing)) viewing = null;
  await showStored();
}

async function showStored() {
  const run = viewing && (await get("run", { file: viewing }));
  showSweep($("stored-run"), run?.sweep, run?.headers, run?.points, Date.now());
}

async function listReportable() {
  const folder = await get("folder");
  if (!folder) return;
  const box = (file, usual) => {
    if (!reported.has(file)) reported.set(file, usual);
    const onchange = ({ target }) => (reported.set(file, target.checked), $("made").replaceChildren());
    return make("label", {}, make("input", { type: "checkbox", value: file, checked: reported.get(file), onchange }), file);
  };
  const records = folder.records.filter((record) => !record.error);
  const rows = [
    ...records.map((each) => [box(each.file, each.name === records[0].name), each.name, each.title, recordBadge(each)]),
    ...folder.tables.map((file) => [box(file, false), "", say("Tick it if it is a screening table."), ""]),
  ];
  const add = uploadButton(say("Add a screening table…"), true, (name) => (reported.set(name, true), listReportable()));
  const headers = [say("File"), say("Sample"), say("Test"), say("Verdict")];
  $("report-list").replaceChildren(rows.length ? table(headers, rows) : say("There is none yet."), add);
}

async function openReport() {
  $("made").replaceChildren();
  await Promise.all([listReportable(), showForm($("sample-form"), "sample.toml"), showForm($("lab-form"), "lab.toml")]);
}

async function makeReport(format) {
  $("made").replaceChildren(say("Working…"));
  const files = [...$("report-list").querySelectorAll(":checked")].map((box) => box.value).reverse();
  const saved = (await saveForm($("sample-form"))) && (await saveForm($("lab-form")));
  const made = saved && (await post("reports", { files, format }));
  if (!made) return $("made").replaceChildren();
  await showForm($("sample-form"), "sample.toml");
  const link = make("a", { href: address("download", { file: made.file }), download: made.file }, made.file);
  $("made").replaceChildren(say("Saved in {}", ""), link, " ", badge(made.verdict, made.verdict_with));
  link.click();
}

const OPENERS = { tests: openTests, plan: openPlan, review: openReview, runs: openRuns, report: openReport };

// With no name, the step is drawn again, as in another language.
export function openStep(name = step) {
  if (name !== "hand") letGo();
  [step, alarm.refusal] = [name, ""];
  $("checked").replaceChildren();
  $("point").close();
  for (const element of document.querySelectorAll("[data-steps]")) {
    element.classList.toggle("elsewhere", !element.dataset.steps.split(" ").includes(name));
  }
  for (const each of $("steps").querySelectorAll("button")) each.ariaCurrent = each.value === name ? "step" : null;
  OPENERS[name]?.();
}

export function showSteps(latest) {
  const { desk, running, sweep } = latest;
  const begun = (sweep && running && !(state?.running && state.sweep)) || !desk;
  const ended = state?.running && !running;
  state = latest;
  if (begun && step !== "run") openStep("run");
  else if (!step) openStep(desk.by_hand ? "hand" : Object.values(desk.inputs).some(Boolean) ? "connect" : "tests");
  else if (ended && step === "runs") openRuns();
  $("steps").hidden = !desk;
  $("idle").hidden = !desk || running || Boolean(sweep);
  $("after").hidden = !desk || running || !sweep;
  $("panels").hidden = step === "run" && Boolean(desk) && !running;
  if (!desk) return;
  showInputs(desk);
  $("in-use").textContent = desk.plan ? say("Plan in use: {}", desk.plan) : say("No plan is in use.");
  $("setup").inert = running;
  for (const id of ["start", "check"]) $(id).disabled = !desk.can_run;
  $("carry-on").hidden = !sweep || (sweep.done === sweep.planned && sweep.verdict !== "invalid");
  for (const each of document.querySelectorAll(".needs-bench")) each.disabled = !desk.free;
}

for (const each of document.querySelectorAll("#steps button, .next")) each.onclick = () => goTo(each.value);
for (const each of $("formats").querySelectorAll("button")) each.onclick = () => makeReport(each.value);
