// Building a flow as an ordered list of steps, and running it. `?flow=NAME` opens a ready or a stored one.
import { get, post } from "../api.js";
import { askMessage, button, el, field, select } from "../dom.js";
import { runJob } from "../jobs.js";
import { go, link, say } from "../shell.js";
import { flowParameters, markProblems, markUnused, parameterForm, placeholderIn, runningSteps } from "./flows-form.js";
import { pastRuns } from "./flows-runs.js";
import { askModule, stepRows } from "./flows-steps.js";

const NEW = "new";
const CHECK_DELAY_MS = 250; // a pause in typing

export async function mount(root, { line, flow = "refraction-statics" }) {
  const blank = { draft: { name: "my-flow", description: "", parameters: {}, steps: [] }, text: "", ref: null };
  const [catalogue, names, entities, opened] = await Promise.all([
    get("modules"),
    get("flows"),
    get("history", { line }),
    flow === NEW ? blank : get("flows/draft", { name: flow }),
  ]);
  const modules = new Map(catalogue.map((module) => [module.name, module]));
  const survey = entities.find((item) => item.kind === "survey").name;
  const { draft } = opened;
  const settings = {};
  const conditions = new WeakMap(); // of the steps that were switched off
  let saved = { json: JSON.stringify(draft), text: opened.text, ref: opened.ref, name: draft.name };
  let chosen = -1;
  let problems = [];
  let checks = 0;
  let timer;

  const dirty = () => JSON.stringify(draft) !== saved.json;
  const steps = el("ol", { class: "steps" });
  const form = el("div", { class: "panel form" });
  const verdict = el("div", { class: "verdict" });
  const yaml = el("pre", { class: "yaml" });
  const runs = el("div", { class: "runs" });
  const state = el("span", { class: "muted" });
  const chooser = el("span");
  const name = el("input", { type: "text", value: draft.name, oninput: () => edited(() => (draft.name = name.value.trim())) });
  const target = select([["line", `line ${line}`], ["survey", `survey ${survey}`]], "line");
  const force = el("input", { type: "checkbox" });

  function drawChooser() {
    const current = saved.ref ? `flow:${saved.name}` : flow;
    const own = [...new Set([...names, current])].filter((item) => item.startsWith("flow:"));
    const options = [[NEW, "New, empty"], ...own.map((item) => [item, `${item.slice("flow:".length)} (stored)`]), ...names.filter((item) => !own.includes(item))];
    const open = (item) => {
      drawChooser(); // in case the user chooses to stay
      go("flows", { flow: item });
    };
    chooser.replaceChildren(field("Open", select(options, current, open)));
  }

  function drawSteps() {
    steps.replaceChildren(...stepRows({ steps: draft.steps, running: runningSteps(draft, settings), chosen, problems, modules }, act));
    state.textContent = dirty() ? "not saved" : (saved.ref ?? (flow === NEW ? "" : "ready flow"));
  }

  /** What the line holds of a kind, and what the steps before this one write. */
  function readable(kind) {
    const written = draft.steps.slice(0, Math.max(chosen, 0)).flatMap((step) =>
      (modules.get(step.module)?.parameters ?? []).filter((item) => item.writes === kind).map((item) => step.parameters[item.name] ?? item.default),
    );
    return [...new Set([...entities.filter((item) => item.kind === kind).map((item) => item.name), ...written])].filter(Boolean);
  }

  function drawForm() {
    const step = draft.steps[chosen];
    if (step) {
      const module = modules.get(step.module) ?? { help: "This module is not installed.", parameters: [] };
      const help = module.help.split("\n\n").map((text) => el("p", {}, text));
      if (!runningSteps(draft, settings)[chosen]) help.push(el("p", { class: "warning" }, "As things are set, this step will not run, and is not checked."));
      form.replaceChildren(el("h2", {}, step.module), ...help, parameterForm(module.parameters, step.parameters, readable, edited));
    } else {
      const about = el("input", { type: "text", value: draft.description, oninput: () => edited(() => (draft.description = about.value)) });
      const parameters = flowParameters(draft, modules);
      const advice = parameters.length
        ? "These values are for this run, and are recorded with it. An empty field leaves the choice to the flow."
        : "Add steps with the key a, and choose one to set its parameters. Work on traces begins with read_traces.";
      form.replaceChildren(field("Description", about), el("p", { class: "muted" }, advice), parameterForm(parameters, settings, readable, checkSoon));
    }
    drawProblems();
  }

  function drawProblems() {
    const setting = (problem) => placeholderIn(draft.steps[problem.step]?.parameters[problem.parameter]);
    const concerns = (problem, item) => (chosen < 0 ? setting(problem) === item : problem.step === chosen && problem.parameter === item);
    markProblems(form, (item) => problems.find((problem) => concerns(problem, item))?.text);
    if (chosen < 0) markUnused(form, draft.steps, runningSteps(draft, settings));
    drawSteps();
  }

  async function check() {
    clearTimeout(timer);
    const turn = ++checks;
    const answer = await post("flows/check", { draft, line, settings });
    if (turn !== checks) return answer;
    problems = draft.steps.length ? answer.problems : [];
    yaml.textContent = dirty() ? answer.text : saved.text;
    const placed = (problem) => [problem.step != null && `Step ${problem.step + 1}`, problem.parameter].filter(Boolean).join(", ");
    verdict.replaceChildren(
      ...problems.map((problem) => el("div", { class: "error" }, placed(problem) && `${placed(problem)}: `, problem.text)),
      ...answer.plan.map((step) => el("div", { class: "muted" }, `${step.state === "planned" ? "Will make" : "Up to date:"} ${step.paths.join(", ")}`)),
    );
    drawProblems();
    return answer;
  }

  function checkSoon() {
    clearTimeout(timer);
    checks++;
    timer = setTimeout(check, CHECK_DELAY_MS);
  }

  /** A ready flow cannot be changed, so the first edit makes it a copy under another name. */
  function edited(change) {
    const before = draft.name;
    change?.();
    if (draft.name === before && names.includes(before)) name.value = draft.name = `my-${before}`;
    drawSteps();
    checkSoon();
  }

  function rearranged(place, change) {
    problems = [];
    edited(change);
    act.choose(place);
  }

  const act = {
    choose(at) {
      chosen = Math.max(-1, Math.min(at, draft.steps.length - 1));
      drawForm();
      form.scrollTop = 0;
    },
    toggle(at) {
      const step = draft.steps[at];
      if (!step) return;
      if (step.when !== false) conditions.set(step, step.when);
      edited(() => (step.when = step.when === false && (conditions.get(step) ?? true)));
      drawForm();
    },
    move(at, by) {
      if (draft.steps[at] && draft.steps[at + by]) rearranged(at + by, () => draft.steps.splice(at + by, 0, ...draft.steps.splice(at, 1)));
    },
    remove(at) {
      if (draft.steps[at]) rearranged(at, () => draft.steps.splice(at, 1));
    },
  };

  async function add() {
    const module = await askModule(modules);
    const at = chosen < 0 ? draft.steps.length : chosen + 1;
    if (module) rearranged(at, () => draft.steps.splice(at, 0, { module, parameters: {}, when: true }));
  }

  async function save() {
    if (!dirty()) return say("The flow has no changes to save.");
    const message = await askMessage(`Save the flow ${draft.name}`);
    if (message === null) return;
    const after = saved.ref && saved.name === draft.name ? Number(saved.ref.split("@")[1]) : 0;
    const sent = { json: JSON.stringify(draft), name: draft.name };
    saved = { ...sent, ...(await post("flows", { draft, after, message: message || null })) };
    if (root.isConnected) history.replaceState(null, "", link("flows", { flow: `flow:${saved.name}` }));
    say(`Saved ${saved.ref}.`);
    drawChooser();
    await check();
  }

  async function run() {
    if (!draft.steps.length) return say("Add a step first.");
    const onLine = target.value === "line";
    const found = (await check()).problems;
    // What this line lacks need not stop the survey's others.
    if (found.some((problem) => onLine || problem.step != null)) return say("Not run: mend what is marked in red.");
    if (dirty()) await save();
    if (dirty()) return;
    const job = await runJob({ action: "run", flow: saved.ref ?? flow, settings, force: force.checked, ...(onLine ? { line } : { survey }) });
    say(`${job.title}: ${job.state}.`);
    if (!root.isConnected) return;
    entities.splice(0, Infinity, ...(await get("history", { line })));
    await refresh();
  }

  const refresh = () => Promise.all([check(), pastRuns(line).then((table) => runs.replaceChildren(table))]);

  drawChooser();
  drawForm();
  await refresh(); // before anything shows, since the keys work only once this function has returned
  root.append(
    el("div", { class: "toolbar" }, chooser, field("Name", name), button("Save", save, { key: "ctrl+s" }), state, el("span", { class: "gap" }),
      field("Run on", target), field("Also unchanged steps", force), button("Run", run, { key: "ctrl+Enter", primary: true })),
    el("div", { class: "split" },
      el("div", { class: "sidebar" }, steps, button("Add step", add, { key: "a" }), verdict),
      form,
      el("aside", { class: "sidebar", "aria-label": "YAML" }, yaml)),
    runs,
  );

  return {
    dirty,
    unmount: () => clearTimeout(timer),
    keys: {
      a: ["Add a step after this one", add],
      ArrowDown: ["Next step", () => act.choose(chosen + 1)],
      ArrowUp: ["Previous step", () => act.choose(chosen - 1)],
      "shift+ArrowDown": ["Move the step down", () => act.move(chosen, 1)],
      "shift+ArrowUp": ["Move the step up", () => act.move(chosen, -1)],
      x: ["Switch the step off or on", () => act.toggle(chosen)],
      Delete: ["Remove the step", () => act.remove(chosen)],
      Enter: ["Edit its parameters; Escape comes back", () => form.querySelector("input, select")?.focus()],
      "ctrl+s": ["Save the flow", save],
      "ctrl+Enter": ["Run", run],
    },
  };
}
