// The ordered list of a flow's steps, and the choice of a module to add.
import { button, dialog, el } from "../dom.js";

const condition = (when) => Object.entries(when).map(([name, wanted]) => `${name} = ${[wanted].flat().join(" or ")}`).join(", ");

function small(sign, label, onclick, disabled = false) {
  const node = button(sign, (event) => {
    event.stopPropagation();
    onclick();
  });
  node.setAttribute("aria-label", label);
  return Object.assign(node, { title: label, disabled });
}

/** Row -1 stands for the flow's own parameters. `act` has choose, toggle, move and remove, each taking a place. */
export function stepRows({ steps, running, chosen, problems, modules }, act) {
  const rows = steps.map((step, at) => {
    const classes = { chosen: at === chosen, off: !running[at], error: problems.some((problem) => problem.step === at) };
    const toggle = (event) => {
      event.stopPropagation();
      act.toggle(at);
    };
    return el(
      "li",
      { class: Object.keys(classes).filter((name) => classes[name]).join(" "), onclick: () => act.choose(at) },
      el("input", { type: "checkbox", checked: step.when !== false, "aria-label": `Use ${step.module}`, onclick: toggle }),
      el(
        "span",
        { class: "module" },
        `${at + 1}. ${step.module}`,
        modules.get(step.module)?.streams && el("span", { class: "muted", title: "Passes traces on to the next step" }, " ⇣"),
        classes.error && " !",
        typeof step.when === "object" && el("small", { class: "muted" }, `if ${condition(step.when)}`),
      ),
      small("↑", "Move up", () => act.move(at, -1), at === 0),
      small("↓", "Move down", () => act.move(at, 1), at === steps.length - 1),
      small("×", "Remove", () => act.remove(at)),
    );
  });
  return [el("li", { class: chosen < 0 ? "chosen" : "", onclick: () => act.choose(-1) }, "Flow and its parameters"), ...rows];
}

/** Resolves to the name of a module, or to null. */
export function askModule(modules) {
  const list = el("div", { class: "module-list" });
  const search = el("input", { type: "text", placeholder: "Type to find; Enter takes the first", "aria-label": "Module" });
  const fill = () => {
    const word = search.value.trim().toLowerCase();
    const rank = ({ name, help }) => [name === word, name.startsWith(word), name.includes(word), help.toLowerCase().includes(word)].indexOf(true);
    const found = [...modules.values()].filter((module) => rank(module) >= 0).sort((a, b) => rank(a) - rank(b));
    const entry = ({ name, help }) => button([el("b", {}, name), el("span", { class: "muted" }, help.split("\n")[0])], () => node.close(name));
    list.replaceChildren(...(found.length ? found.map(entry) : [el("p", { class: "muted" }, "No module mentions this.")]));
  };
  search.addEventListener("input", fill);
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    list.querySelector("button")?.click();
  });
  fill();
  const node = dialog("Add a step", search, list);
  return new Promise((resolve) => node.addEventListener("close", () => resolve(node.returnValue || null)));
}
