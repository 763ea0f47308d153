// Forms made from the modules' declarations of their parameters.
import { el, select } from "../dom.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const shown = (value) => (Array.isArray(value) ? value.join(", ") : String(value ?? ""));

/** What was typed, as YAML should hold it. Anything doubtful stays text, for the module to judge. */
function typed(text, parameter) {
  if (!/number|integer/.test(parameter.type)) return text;
  const isNumber = (item) => NUMBER.test(item) && Number.isFinite(Number(item));
  const items = text.split(",").map((item) => item.trim());
  if (parameter.type.includes("list") && items.every(isNumber)) return items.map(Number);
  return isNumber(text) ? Number(text) : text;
}

function control(parameter, value, names, onchange) {
  if (parameter.choices.length) {
    const blank = parameter.required ? "choose…" : `default${parameter.default == null ? "" : ` (${parameter.default})`}`;
    const others = value == null || parameter.choices.includes(value) ? [] : [value];
    const options = [...parameter.choices, ...others].map((choice) => [choice, String(choice)]);
    return [select([["", blank], ...options], value ?? "", (choice) => onchange(choice === "" ? undefined : choice))];
  }
  const input = el("input", {
    type: "text",
    value: shown(value),
    spellcheck: false,
    autocomplete: "off",
    placeholder: parameter.required ? "required" : shown(parameter.default),
    oninput: () => onchange(input.value.trim() ? typed(input.value.trim(), parameter) : undefined),
  });
  if (!parameter.reads) return [input];
  input.setAttribute("list", `names-${parameter.name}`);
  return [input, el("datalist", { id: `names-${parameter.name}` }, names(parameter.reads).map((name) => el("option", { value: name })))];
}

/** Edits `values` in place; an empty field leaves the default. `names(kind)` lists what an input may read. */
export function parameterForm(parameters, values, names, onchange) {
  const rows = parameters.map((parameter) => {
    const [input, list] = control(parameter, values[parameter.name], names, (value) => {
      if (value === undefined) delete values[parameter.name];
      else values[parameter.name] = value;
      onchange();
    });
    input.id = `parameter-${parameter.name}`;
    const role = parameter.reads ? `reads ${parameter.reads}` : parameter.writes ? `writes ${parameter.writes}` : "";
    const facts = [role || (parameter.choices.length ? "" : parameter.type), parameter.limits].filter(Boolean).join(", ");
    return el(
      "div",
      { class: "parameter", dataset: { name: parameter.name } },
      el("label", { htmlFor: input.id }, parameter.name),
      el("div", {}, input, list),
      el("span", {}, parameter.unit),
      el("div", {}, el("div", { class: "error", role: "alert" }), el("span", { class: "muted" }, parameter.help, facts && el("i", {}, ` (${facts})`))),
    );
  });
  return el("div", { class: "parameters" }, rows);
}

/** `problemOf(name)` gives a field's error, if it has one. */
export function markProblems(form, problemOf) {
  for (const row of form.querySelectorAll(".parameter")) {
    const text = problemOf(row.dataset.name) ?? "";
    row.querySelector(".error").textContent = text;
    row.querySelector("input, select").setAttribute("aria-invalid", Boolean(text));
  }
}

const isOn = (step, values) =>
  typeof step.when === "boolean"
    ? step.when
    : Object.entries(step.when).every(([name, wanted]) => [wanted].flat().some((one) => shown(one).toLowerCase() === shown(values[name]).toLowerCase()));

/** Whether each step would run with these settings. */
export function runningSteps(draft, settings) {
  const defaults = Object.fromEntries(Object.entries(draft.parameters).map(([name, own]) => [name, own.default]));
  return draft.steps.map((step) => isOn(step, { ...defaults, ...settings }));
}

/** Dims the flow's parameters that no running step takes, and on which no step depends. */
export function markUnused(form, steps, running) {
  const taken = JSON.stringify(steps.filter((_, at) => running[at]).map((step) => step.parameters));
  for (const row of form.querySelectorAll(".parameter")) {
    const { name } = row.dataset;
    const used = taken.includes(`\${${name}}`) || steps.some((step) => Object.hasOwn(step.when, name));
    row.classList.toggle("unused", !used);
    row.title = used ? "" : "No step that will run takes this.";
  }
}

/** The name of the flow's parameter that a step's value stands for, if any. */
export const placeholderIn = (value) => /^\$\{([^}]*)\}$/.exec(value)?.[1];

/** A flow's own parameters, each described by the first parameter of a module that it feeds. */
export function flowParameters(draft, modules) {
  const feeds = draft.steps.flatMap((step) =>
    (modules.get(step.module)?.parameters ?? []).map((parameter) => [placeholderIn(step.parameters[parameter.name]), parameter]),
  );
  return Object.entries(draft.parameters).map(([name, own]) => {
    const fed = feeds.find(([source]) => source === name)?.[1] ?? { type: "", choices: [], help: "" };
    return {
      ...fed,
      name,
      default: own.default ?? fed.default,
      required: fed.required && own.default == null,
      choices: own.choices.length ? own.choices : fed.choices,
      help: [own.help || fed.help, own.for_s_waves != null && `For S waves: ${shown(own.for_s_waves)}.`].filter(Boolean).join(" "),
    };
  });
}
