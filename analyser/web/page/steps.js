// The job, step by step. A page that only follows one run or watch has no steps.
import { drawSweep } from "./charts.js";
import { $, address, alarm, badge, button, get, make, post, showList, table, uploadButton } from "./dom.js";
import { copyBench, isChanged, saveForm, showForm } from "./forms.js";
import { openList } from "./list.js";
import { releaseRf } from "./manual.js";
import { showInputs } from "./meters.js";
import { showSweep } from "./results.js";
import { leaveVoltmeter, openVoltmeter } from "./voltmeter.js";
import { say } from "./words.js";

const STEPS_THAT_USE_THE_PLAN = ["connect", "review", "hand"];

// The name of the step that is open.
let step = null;
let state = null;
let isReloading = false;
// The file of the plan in step 2.
let editedPlan = null;
// The file of the run that is open in step 6.
let viewedRun = null;
// For each file in step 7, whether it is ticked for the report.
const isInReport = new Map();
// The sample for which those were ticked.
let reportedSample = null;

// Show why a file in the folder cannot be read.
function fileError(entry) {
  return make("span", { className: "error" }, entry.error);
}

// Make the badge for a stored run or watch.
function recordBadge(record) {
  if (record.error) return fileError(record);
  const reservations = record.complete ? record.verdict_with : [say("incomplete"), ...record.verdict_with];
  return badge(record.verdict, reservations);
}

// Make a table of files, or a sentence if there are none.
function fileTable(headers, rows) {
  return rows.length ? table(headers, rows) : say("There is none yet.");
}

// List the values of the ticked boxes in the element that has this id.
function tickedIn(id) {
  return [...$(id).querySelectorAll(":checked")].map((box) => box.value);
}

// Step 1: the EUT and its tests.

// Open this plan in step 2.
function editPlan(file) {
  editedPlan = file;
  openStep("plan");
}

// List the tests for the chosen kind of device. Those that were ticked stay so.
function showTestList(kinds) {
  const ticked = tickedIn("test-list");
  const boxes = kinds[$("kind").value].tests.map(({ name, title, source }) => {
    const box = make("input", { type: "checkbox", value: name, checked: ticked.includes(name) });
    return make("label", {}, box, say("{} ({})", title, source));
  });
  $("test-list").replaceChildren(...boxes);
}

// Make the cells for a plan, with the verdict of its latest run. The records come newest first.
function planRow(plan, records) {
  const lastRun = records.find((record) => record.file.replace(/-\d+\.run$/, ".toml") === plan.file);
  const verdict = lastRun ? recordBadge(lastRun) : say("not done");
  const name = plan.name ?? "";
  if (plan.error) return [plan.file, name, fileError(plan), verdict, ""];
  return [plan.file, name, plan.title, verdict, button(say("Open"), () => editPlan(plan.file), "small")];
}

// Show the kinds of device with their tests, and the plans in the folder.
async function openTests() {
  openList({ editPlan, openStep });
  const folder = await get("folder");
  if (!folder) return;
  const kind = $("kind").value || Object.keys(folder.kinds)[0];
  $("kind").replaceChildren(...Object.entries(folder.kinds).map(([name, { label }]) => new Option(label, name)));
  $("kind").value = kind;
  $("kind").onchange = () => showTestList(folder.kinds);
  showTestList(folder.kinds);
  $("folder").textContent = say("Everything is kept in {}", folder.path);
  const headers = [say("File"), say("Sample"), say("Test"), say("Last run"), ""];
  const rows = folder.plans.map((plan) => planRow(plan, folder.records));
  $("plan-list").replaceChildren(fileTable(headers, rows));
}

// Make a plan for each ticked test, and open the first.
async function makePlans() {
  const tests = tickedIn("test-list");
  if (!tests.length) {
    alarm.refusal = say("Tick at least one test.");
    return;
  }
  const files = await post("plans", { kind: $("kind").value, name: $("sample-name").value, tests });
  if (!files) return;
  for (const box of $("test-list").querySelectorAll("input")) box.checked = false;
  editPlan(files[0]);
}

// Step 2: the plan.

// Show the plan's form. If another plan is in use, offer to copy its bench.
async function openPlan() {
  $("plan-file").textContent = editedPlan ?? say("Choose a plan in step 1.");
  $("save-plan").hidden = !editedPlan;
  const planInUse = state.desk.plan; // after a resume, this is a run's file
  const isOtherPlanInUse = planInUse?.endsWith(".toml") && planInUse !== editedPlan;
  $("copy-bench").hidden = !editedPlan || !isOtherPlanInUse;
  $("copy-bench").textContent = say("Take the instruments and inputs of {}", planInUse);
  $("copy-bench").onclick = () => copyBench($("plan-form"), planInUse);
  if (editedPlan) await showForm($("plan-form"), editedPlan);
}

// Save the plan and make it the plan in use. If both work, go on to this step.
async function usePlan(nextStep) {
  const isSaved = await saveForm($("plan-form"));
  if (!isSaved) return;
  const reply = await post("use", { file: editedPlan });
  if (reply !== undefined) openStep(nextStep);
}

// Step 3: connecting. The inputs and their panels are in meters.js.

// Check the instruments, and list what each said.
async function checkInstruments() {
  $("checked").replaceChildren(make("li", {}, say("Working…")));
  const results = (await post("check")) ?? [];
  const items = results.map(([role, reply, isFit]) => {
    const text = `${isFit ? "✓" : "✕"} ${say("{}: {}", role, reply)}`;
    return make("li", { className: isFit ? "fit" : "error" }, text);
  });
  $("checked").replaceChildren(...items);
}

// Step 4: the review.

// Start the run that was previewed. If that is refused, as when the plan has changed, preview it again.
async function startRun(preview) {
  const reply = await post("start", {}, { reviewed: preview.mark });
  if (reply === undefined) openReview();
}

// Show what a run would do, with the button that starts it.
async function openReview() {
  $("review-body").hidden = true;
  const preview = await get("preview");
  if (!preview) return;
  $("review-title").textContent = `${preview.name} · ${preview.title}`;
  $("demo-note").hidden = !preview.demo;
  $("start").textContent = preview.demo ? say("Run the demo on the simulator") : say("Switch RF on and start");
  showList("review-facts", [...preview.summary, ...preview.criteria]);
  showList("review-problems", [...preview.reservations, ...preview.problems]);
  drawSweep($("review-plot"), { ...preview, monitors: [] }, preview.points);
  $("start").onclick = () => startRun(preview);
  $("review-body").hidden = false;
}

// Steps 5 and 6: the run, and earlier runs. Each is drawn by results.js.

// Continue the run in this file.
function resumeRun(file) {
  return post("resume", { file });
}

// Review a run of only the points that did not pass in this file.
async function testAgain(file) {
  if ((await post("again", { file })) !== undefined) openStep("review");
}

// Show the run that was opened from the list, if there is one.
async function showViewedRun() {
  const run = viewedRun ? await get("run", { file: viewedRun }) : null;
  showSweep($("stored-run"), run?.sweep, run?.headers, run?.points, Date.now());
}

// Open this run under the list.
function viewRun(file) {
  viewedRun = file;
  showViewedRun();
}

// Make a record's controls. A run can be opened and perhaps resumed; a watch has only its report.
function recordActions({ file, is_run, resumable, has_failures }) {
  const actions = make("span", { className: "actions" });
  if (is_run) actions.append(button(say("Open"), () => viewRun(file), "small"));
  else actions.append(make("a", { href: address("report", { file }), target: "_blank" }, say("Report")));
  if (has_failures) actions.append(button(say("Test the failures again"), () => testAgain(file), "small"));
  if (resumable) {
    const resume = button(say("Resume the run"), () => resumeRun(file), "small needs-bench");
    resume.disabled = !state.desk.free;
    actions.append(resume);
  }
  return actions;
}

// List the runs and watches in the folder.
async function openRuns() {
  const folder = await get("folder");
  if (!folder) return;
  const headers = [say("File"), say("Started"), say("Sample"), say("Test"), say("Verdict"), ""];
  const rows = folder.records.map((record) => {
    const actions = record.error ? "" : recordActions(record);
    return [record.file, record.started ?? "", record.name ?? "", record.title ?? "", recordBadge(record), actions];
  });
  $("run-list").replaceChildren(fileTable(headers, rows));
  if (!folder.records.some((record) => record.file === viewedRun)) viewedRun = null;
  await showViewedRun();
}

// Step 7: the report.

// Make the box that puts a file in the report. A change takes away the link to the last report.
function reportBox(file, isTickedAtFirst) {
  if (!isInReport.has(file)) isInReport.set(file, isTickedAtFirst);
  const onchange = ({ target }) => {
    isInReport.set(file, target.checked);
    $("made").replaceChildren();
  };
  return make("label", {}, make("input", { type: "checkbox", value: file, checked: isInReport.get(file), onchange }), file);
}

// List the files that can go into a report. At first, those of the latest sample are ticked.
async function listReportFiles() {
  const folder = await get("folder");
  if (!folder) return;
  const records = folder.records.filter((record) => !record.error);
  if (records[0]?.name !== reportedSample) isInReport.clear();
  reportedSample = records[0]?.name;
  const recordRows = records.map((record) => {
    const isOfLatestSample = record.name === reportedSample;
    return [reportBox(record.file, isOfLatestSample), record.name, record.title, recordBadge(record)];
  });
  const tableRows = folder.tables.map((file) => [reportBox(file, false), "", say("Tick it if it is a screening table."), ""]);
  const addButton = uploadButton(say("Add a screening table…"), true, (name) => {
    isInReport.set(name, true);
    listReportFiles();
  });
  const headers = [say("File"), say("Sample"), say("Test"), say("Verdict")];
  $("report-list").replaceChildren(fileTable(headers, [...recordRows, ...tableRows]), addButton);
}

// Show the files for the report, and the forms for the sample's and the laboratory's particulars.
async function openReport() {
  $("made").replaceChildren();
  await Promise.all([listReportFiles(), showForm($("sample-form"), "sample.toml"), showForm($("lab-form"), "lab.toml")]);
}

// Save the particulars, make one report of the ticked files, and download it.
async function makeReport(format) {
  $("made").replaceChildren(say("Working…"));
  const files = tickedIn("report-list").reverse(); // the list has the newest first
  const areSaved = (await saveForm($("sample-form"))) && (await saveForm($("lab-form")));
  const report = areSaved ? await post("reports", { files, format }) : null;
  // The server may have named the sample, or have begun another's particulars.
  if (areSaved) await showForm($("sample-form"), "sample.toml");
  if (!report) {
    $("made").replaceChildren();
    return;
  }
  const link = make("a", { href: address("download", { file: report.file }), download: report.file }, report.file);
  $("made").replaceChildren(say("Saved in {}", ""), link, " ", badge(report.verdict, report.verdict_with));
  link.click();
}

// Moving between the steps.

// What each step fetches and draws as it opens. The others are drawn from the polled state alone.
const OPENERS = { bench: () => showForm($("bench-form"), "bench.toml", "bench"), tests: openTests, plan: openPlan, review: openReview, runs: openRuns, report: openReport, volt: openVoltmeter };

// Show one step and hide the others. Leaving manual mode switches RF off.
// With no name, the open step is drawn again, as in another language.
export function openStep(name = step) {
  if (name !== "hand") releaseRf();
  if (name !== "volt") leaveVoltmeter(state?.desk);
  step = name;
  noteInAddress();
  alarm.refusal = "";
  $("checked").replaceChildren();
  $("point").close();
  for (const element of document.querySelectorAll("[data-steps]")) {
    element.classList.toggle("elsewhere", !element.dataset.steps.split(" ").includes(name));
  }
  for (const tab of $("steps").querySelectorAll("button")) tab.ariaCurrent = tab.value === name ? "step" : null;
  OPENERS[name]?.();
}

// Put the open step and the edited plan in the address, so that a reload and Back return to them.
function noteInAddress() {
  if (!state?.desk) return;
  const hash = `#${new URLSearchParams({ step, ...(editedPlan && { plan: editedPlan }) })}`;
  if (!location.hash) history.replaceState(null, "", hash);
  else if (location.hash !== hash) history.pushState(null, "", hash);
}

// Give the step that the address names, if any, and take up its plan.
function stepInAddress() {
  const named = new URLSearchParams(location.hash.slice(1));
  editedPlan = named.get("plan");
  return [...$("steps").querySelectorAll("button")].find((tab) => tab.value === named.get("step"))?.value;
}

// Go to the step that was clicked.
// Going on from the form takes its plan along, so that what is reviewed is what was typed.
function goTo(nextStep) {
  const isEditing = step === "plan" && editedPlan;
  const isPlanPending = isEditing && (isChanged($("plan-form")) || state.desk.plan !== editedPlan);
  if (isPlanPending && !state.running && STEPS_THAT_USE_THE_PLAN.includes(nextStep)) usePlan(nextStep);
  else openStep(nextStep);
}

// Choose the step for a page that has just loaded.
function firstStep(controller) {
  const named = stepInAddress();
  if (controller.by_hand) return "hand";
  if (controller.voltmeter) return "volt";
  if (named) return named;
  const hasInput = Object.values(controller.inputs).some(Boolean);
  return hasInput ? "connect" : "tests";
}

// Show the plan in use, and enable only what the controller can do now.
function showController({ desk: controller, running, sweep }) {
  showInputs(controller);
  $("in-use").textContent = controller.plan ? say("Plan in use: {}", controller.plan) : say("No plan is in use.");
  $("setup").inert = running;
  $("bench-open").hidden = !controller.by_hand || controller.by_hand.on || step === "hand";
  $("start").disabled = !controller.can_run;
  $("check").disabled = !controller.can_run;
  const isResumable = sweep && (sweep.done !== sweep.planned || sweep.verdict === "invalid");
  $("carry-on").hidden = !isResumable;
  $("again").hidden = sweep?.verdict !== "fail";
  for (const control of document.querySelectorAll(".needs-bench")) control.disabled = !controller.free;
}

// Load the page afresh, at its first step.
function showOtherSample() {
  if (isReloading) return;
  isReloading = true;
  history.replaceState(null, "", location.pathname + location.search);
  location.reload();
}

// Bring the steps up to date with the server's state. When a run begins, its step opens.
export function showSteps(latest) {
  const { desk: controller, running, sweep } = latest;
  const wasSweeping = state?.running && state.sweep;
  const hasRunBegun = sweep && running && !wasSweeping;
  const hasJobEnded = state?.running && !running;
  state = latest;
  document.body.dataset.sample ??= controller?.sample;
  // Perhaps in another tab. All that this one shows is of the old sample.
  if (controller && document.body.dataset.sample !== controller.sample) return showOtherSample();
  if ((hasRunBegun || !controller) && step !== "run") openStep("run");
  else if (!step) openStep(firstStep(controller));
  else if (hasJobEnded && ["runs", "tests"].includes(step)) OPENERS[step]();
  $("steps").hidden = !controller;
  $("idle").hidden = !controller || running || Boolean(sweep);
  $("after").hidden = !controller || running || !sweep;
  $("panels").hidden = step === "run" && Boolean(controller) && !running;
  return controller && showController(latest);
}

addEventListener("popstate", () => openStep(stepInAddress()));
$("close-bench").onclick = () => post("stop");
$("again").onclick = () => testAgain(state.sweep.file);
$("save-bench").onclick = async () => {
  if (await saveForm($("bench-form"))) openStep("tests");
};
$("make-plans").onclick = makePlans;
$("save-plan").onclick = () => usePlan("connect");
$("check").onclick = checkInstruments;
$("carry-on").onclick = () => resumeRun(state.sweep.file);
for (const tab of document.querySelectorAll("#steps button, .next")) tab.onclick = () => goTo(tab.value);
for (const format of $("formats").querySelectorAll("button")) format.onclick = () => makeReport(format.value);
