// A file of the folder as a form, with each error beside its field.
import { button, get, make, post, table, uploadButton } from "./dom.js";
import { inputChoices } from "./meters.js";
import { say } from "./words.js";

const errorFor = (key) => {
  const element = make("span", { className: "error" });
  element.dataset.key = key;
  return element;
};

function control(field) {
  const { key: name, value } = field;
  if (field.kind === "switch") return make("input", { type: "checkbox", name, checked: Boolean(value) });
  if (field.kind === "lines") return make("textarea", { name, value, rows: 2 });
  if (field.kind === "text") return make("input", { name, value, placeholder: field.hint, autocomplete: "off" });
  const choices = { [value]: value, "": field.hint ? `(${field.hint})` : "", ...field.choices };
  const select = make("select", { name }, ...Object.entries(choices).map(([key, text]) => new Option(text, key)));
  select.value = value;
  return select;
}

function row(field, file, sources) {
  const input = control(field);
  const cell = make("span", { className: "control" }, input);
  const suggested = field.key.endsWith(".source") ? (sources[field.key.split(".")[0]] ?? []) : field.suggested;
  if (suggested.length) {
    const id = `${file} ${field.key}`.replaceAll(" ", "-");
    input.setAttribute("list", id);
    cell.append(make("datalist", { id }, ...suggested.map((each) => new Option(each))));
  }
  if (field.upload) {
    const many = field.kind === "lines";
    const taken = (name) => (input.value = many ? `${input.value}\n${name}`.trim() : name);
    cell.append(uploadButton(say("Choose…"), many, taken));
  }
  input.setAttribute("aria-label", field.label);
  return make("div", { className: "field" }, make("span", {}, field.label), cell, errorFor(field.key));
}

function equipment({ columns, rows }) {
  const list = table(Object.values(columns), []);
  const add = (item) => {
    const line = list.tBodies[0].insertRow();
    for (const [key, label] of Object.entries(columns)) {
      const input = make("input", { value: item[key] ?? "", ariaLabel: label });
      input.dataset.column = key;
      line.insertCell().append(input, errorFor(`equipment.${line.sectionRowIndex}.${key}`));
    }
  };
  (rows.length ? rows : [{}]).forEach(add);
  const more = button(say("Add an instrument"), () => add({}), "small");
  return make("fieldset", { className: "equipment" }, make("legend", {}, say("Equipment")), list, more);
}

const valueOf = (input) => (input.type === "checkbox" ? (input.checked ? "true" : "") : input.value);

// What was typed and not yet saved stays, if the same file is drawn again.
export async function showForm(form, file) {
  const described = await get("form", { file });
  const sources = await inputChoices;
  const typed = form.dataset.file === file ? changes(form) : {};
  if (described && form.dataset.unsaved) described.rows = rowsOf(form);
  form.dataset.file = described ? file : "";
  if (!described) return form.replaceChildren();
  const fieldsets = (more) =>
    described.groups
      .filter((group) => group.more === more)
      .map(({ title, fields }) =>
        make("fieldset", {}, make("legend", {}, title), ...fields.map((field) => row(field, file, sources))),
      );
  const folded = fieldsets(true);
  const more = make("details", {}, make("summary", {}, say("More settings")), make("div", { className: "groups" }, ...folded));
  form.replaceChildren(
    make("p", { className: "error whole" }),
    make("div", { className: "groups" }, ...fieldsets(false), ...(described.columns ? [equipment(described)] : [])),
    ...(folded.length ? [more] : []),
  );
  form.oninput = ({ target }) => target.dataset.column && (form.dataset.unsaved = "rows");
  form.onsubmit = (event) => event.preventDefault();
  for (const input of form.querySelectorAll("[name]")) {
    input.dataset.saved = valueOf(input);
    if (input.name in typed) Object.assign(input, { value: typed[input.name], checked: Boolean(typed[input.name]) });
  }
}

// Not the coupling and the ceiling, which belong to one test.
export async function copyBench(form, file) {
  const fields = (await get("form", { file }))?.groups.flatMap((group) => group.fields) ?? [];
  for (const { key, value } of fields) {
    const ofTheBench = /^(generator|power_meter|wanted)\.(resource|dialect|offset_db)|^(audio|picture)\.(source|calibration|microphone|channel|delay_s|viewer)/;
    const unused = key.startsWith("picture.") && !form.elements["picture.source"].value;
    if (ofTheBench.test(key) && !unused) Object.assign(form.elements[key], { value, checked: Boolean(value) });
  }
}

function changes(form) {
  const altered = [...form.querySelectorAll("[name]")].filter((input) => valueOf(input) !== input.dataset.saved);
  return Object.fromEntries(altered.map((input) => [input.name, valueOf(input)]));
}

export const isChanged = (form) => Object.keys(changes(form)).length > 0;

const rowsOf = (form) =>
  [...form.querySelectorAll(".equipment tbody tr")].map((line) =>
    Object.fromEntries([...line.querySelectorAll("input")].map((input) => [input.dataset.column, input.value])),
  );

export async function saveForm(form) {
  if (!form.dataset.file) return false;
  const reply = await post("form", { file: form.dataset.file, values: changes(form), rows: rowsOf(form) });
  if (!reply) return false;
  const errors = { ...reply.errors };
  for (const element of form.querySelectorAll(".error[data-key]")) {
    element.textContent = errors[element.dataset.key] ?? "";
    delete errors[element.dataset.key];
  }
  form.querySelector(".whole").textContent = Object.values(errors).join(" ");
  const first = form.querySelector(".error:not(:empty)");
  if (!first) delete form.dataset.unsaved;
  if (!first) for (const input of form.querySelectorAll("[name]")) input.dataset.saved = valueOf(input);
  for (let folded = first?.closest("details"); folded; folded = folded.parentElement.closest("details")) folded.open = true;
  first?.scrollIntoView({ block: "center" });
  return !first;
}
