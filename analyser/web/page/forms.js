// A file of the folder as a form, with each error beside its field.
// A form's data-file is its file, and its data-unsaved is set while its table of rows has been edited.
// Each control's data-saved is the value that the file has.
import { button, get, make, post, table, uploadButton } from "./dom.js";
import { inputChoices } from "./meters.js";
import { say } from "./words.js";

// The keys that describe the bench. The coupling and the ceiling are not among them, since they belong to one test.
const BENCH_KEYS = /^(generator|power_meter|wanted|amplifier)\.(resource|dialect|driver|offset_db|table|column|max_gain_db)|^(audio|picture)\.(source|calibration|microphone|channel|delay_s|viewer)/;

// What these forms upload is for all samples.
const SHARED_FILES = ["bench.toml", "lab.toml"];

// Make the empty place in which this key's error will show.
function errorPlace(key) {
  const element = make("span", { className: "error" });
  element.dataset.key = key;
  return element;
}

// Make a field's check box, text box or menu.
function makeControl(field) {
  const { key: name, value } = field;
  if (field.kind === "switch") return make("input", { type: "checkbox", name, checked: Boolean(value) });
  if (field.kind === "lines") return make("textarea", { name, value, rows: 2 });
  if (field.kind === "text") return make("input", { name, value, placeholder: field.hint, autocomplete: "off" });
  // The file's own value is offered even if it is not a valid choice. The empty choice is the default.
  const choices = { [value]: value, "": field.hint ? `(${field.hint})` : "", ...field.choices };
  const select = make("select", { name }, ...Object.entries(choices).map(([key, text]) => new Option(text, key)));
  select.value = value;
  return select;
}

// List the values to suggest for a field. For a monitor's source, they are this machine's inputs.
function suggestionsFor(field, sources) {
  if (!field.key.endsWith(".source")) return field.suggested;
  const [monitorName] = field.key.split(".");
  return sources[monitorName] ?? [];
}

// Make a field's row: its label, its control with any suggestions and upload button, and its error.
function fieldRow(field, file, sources) {
  const control = makeControl(field);
  const cell = make("span", { className: "control" }, control);
  const suggestions = suggestionsFor(field, sources);
  if (suggestions.length) {
    const id = `${file} ${field.key}`.replaceAll(" ", "-");
    control.setAttribute("list", id);
    cell.append(make("datalist", { id }, ...suggestions.map((text) => new Option(text))));
  }
  if (field.upload) {
    const takesSeveral = field.kind === "lines";
    const onSaved = (name) => {
      control.value = takesSeveral ? `${control.value}\n${name}`.trim() : name;
    };
    cell.append(uploadButton(say("Choose…"), takesSeveral, onSaved, SHARED_FILES.includes(file)));
  }
  control.setAttribute("aria-label", field.label);
  return make("div", { className: "field" }, make("span", {}, field.label), cell, errorPlace(field.key));
}

// Make the control of one cell. A column that has choices gets a menu, which also offers the file's own value.
function cellControl(value, label, choices) {
  if (!choices) return make("input", { value, ariaLabel: label });
  const options = Object.entries({ [value]: value, "": "", ...choices }).map(([key, text]) => new Option(text, key));
  return Object.assign(make("select", { ariaLabel: label }, ...options), { value });
}

// Make a form's table of rows, with at least one row and a button that adds another.
function rowsFieldset({ columns, rows, table: { name, title, adding, choices } }, form) {
  const list = table(Object.values(columns), []);
  const addRow = (values) => {
    const row = list.tBodies[0].insertRow();
    for (const [key, label] of Object.entries(columns)) {
      const control = cellControl(values[key] ?? "", label, choices[key]);
      control.dataset.column = key;
      const cell = make("span", { className: "control" }, control);
      const onSaved = (file) => {
        control.value = file;
        form.dataset.unsaved = "rows";
      };
      if (key === "table") cell.append(uploadButton("…", false, onSaved, true));
      row.insertCell().append(cell, errorPlace(`${name}.${row.sectionRowIndex}.${key}`));
    }
  };
  for (const values of rows) addRow(values);
  if (!rows.length) addRow({});
  return make("fieldset", { className: "rows" }, make("legend", {}, title), list, button(adding, () => addRow({}), "small"));
}

// Give a control's value as the server takes it. A check box is "true" or "".
function valueOf(control) {
  if (control.type !== "checkbox") return control.value;
  return control.checked ? "true" : "";
}

// Set a control of any kind, from a value as `valueOf` gives it.
function setValue(control, value) {
  Object.assign(control, { value, checked: Boolean(value) });
}

// List a form's controls, apart from those of its table of rows.
const controlsOf = (form) => [...form.querySelectorAll("[name]")];

// Give the values that differ from the file's, by their keys.
function changedValues(form) {
  const altered = controlsOf(form).filter((control) => valueOf(control) !== control.dataset.saved);
  return Object.fromEntries(altered.map((control) => [control.name, valueOf(control)]));
}

// Whether any field differs from the file.
export const isChanged = (form) => Object.keys(changedValues(form)).length > 0;

// Read the table of rows, with each row's values by their columns.
function rowsOf(form) {
  return [...form.querySelectorAll(".rows tbody tr")].map((row) => {
    const inputs = [...row.querySelectorAll("[data-column]")];
    return Object.fromEntries(inputs.map((input) => [input.dataset.column, input.value]));
  });
}

// Fill a form with its groups of fields. Those marked `more` are folded away.
function buildForm(form, file, description, sources) {
  const fieldset = ({ title, fields }) =>
    make("fieldset", {}, make("legend", {}, title), ...fields.map((field) => fieldRow(field, file, sources)));
  const open = description.groups.filter((group) => !group.more).map(fieldset);
  const folded = description.groups.filter((group) => group.more).map(fieldset);
  if (description.columns) open.push(rowsFieldset(description, form));
  form.replaceChildren(make("p", { className: "error whole" }), make("div", { className: "groups" }, ...open));
  if (folded.length) {
    const groups = make("div", { className: "groups" }, ...folded);
    form.append(make("details", {}, make("summary", {}, say("More settings")), groups));
  }
  form.oninput = ({ target }) => {
    if (target.dataset.column) form.dataset.unsaved = "rows";
  };
  form.onsubmit = (event) => event.preventDefault();
}

// Name the place in which this tab keeps what was typed into a form and not yet saved.
const draftKey = (form) => `${document.body.dataset.sample} ${form.id} ${form.dataset.file}`;

// Keep what was typed, so that it outlasts a reload and the opening of another file.
function keepDraft(form) {
  const rows = form.dataset.unsaved ? rowsOf(form) : null;
  const sample = form.elements["device.name"]?.dataset.saved;
  sessionStorage[draftKey(form)] = JSON.stringify({ values: changedValues(form), rows, sample });
}

// Give what was typed into this form. What was typed for another sample is dropped.
function draftFor(form, description) {
  const draft = JSON.parse(sessionStorage[draftKey(form)] ?? "null");
  const name = description.groups.flatMap((group) => group.fields).find((field) => field.key === "device.name");
  const isOfAnother = draft?.sample && draft.sample !== name?.value;
  return draft && !isOfAnother ? draft : { values: {}, rows: null };
}

// Fetch a file, or one part of it, and draw it in this form. What was typed and not yet saved stays.
export async function showForm(form, file, part = "") {
  const description = await get("form", { file, part });
  const sources = await inputChoices;
  if (form.dataset.file) keepDraft(form);
  if (!description) {
    form.dataset.file = "";
    form.replaceChildren();
    return;
  }
  form.dataset.file = file;
  const draft = draftFor(form, description);
  form.dataset.unsaved = draft.rows ? "rows" : "";
  buildForm(form, file, { ...description, rows: draft.rows ?? description.rows }, sources);
  for (const control of controlsOf(form)) {
    control.dataset.saved = valueOf(control);
    if (control.name in draft.values) setValue(control, draft.values[control.name]);
  }
}

addEventListener("pagehide", () => {
  for (const form of document.querySelectorAll("form[data-file]")) keepDraft(form);
});

// Copy the instruments and inputs of another plan into this form. A plan with no camera gets none.
export async function copyBench(form, file) {
  const description = await get("form", { file });
  if (!description) return;
  for (const { key, value } of description.groups.flatMap((group) => group.fields)) {
    const isUnused = key.startsWith("picture.") && !form.elements["picture.source"].value;
    if (BENCH_KEYS.test(key) && !isUnused) setValue(form.elements[key], value);
  }
}

// Write a field's label wherever an error names its key, such as max_level_dbm or test.dwell_s.
function withLabels(form, text) {
  return text.replace(/\b[a-z_]+[._][a-z0-9_]+\b/g, (key) => {
    const named = controlsOf(form).filter(({ name }) => name === key || name.endsWith(`.${key}`));
    return named.length === 1 ? `“${named[0].ariaLabel}”` : key;
  });
}

// Put each error beside its field. Those with no field go at the top of the form.
function showErrors(form, errors) {
  const unplaced = Object.fromEntries(Object.entries(errors).map(([key, text]) => [key, withLabels(form, text)]));
  for (const element of form.querySelectorAll(".error[data-key]")) {
    element.textContent = unplaced[element.dataset.key] ?? "";
    delete unplaced[element.dataset.key];
  }
  form.querySelector(".whole").textContent = Object.values(unplaced).join(" ");
}

// Unfold whatever hides an element, and scroll to it.
function reveal(element) {
  let details = element.closest("details");
  while (details) {
    details.open = true;
    details = details.parentElement.closest("details");
  }
  element.scrollIntoView({ block: "center" });
}

// Save a form, and say whether that worked. If not, its first error is brought into view.
export async function saveForm(form) {
  if (!form.dataset.file) return false;
  const reply = await post("form", { file: form.dataset.file, values: changedValues(form), rows: rowsOf(form) });
  if (!reply) return false;
  showErrors(form, reply.errors);
  const firstError = form.querySelector(".error:not(:empty)");
  if (firstError) {
    reveal(firstError);
    return false;
  }
  delete form.dataset.unsaved;
  for (const control of controlsOf(form)) control.dataset.saved = valueOf(control);
  return true;
}
