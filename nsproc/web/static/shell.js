// The frame around the views: addresses (#/VIEW?line=..&ref=..), the top bar, the status line and the keys.

import { get, query, takeToken } from "./api.js";
import { button, dialog, el, field, select, stylesheet, table } from "./dom.js";

const VIEWS = { project: "Project", picks: "Picks", dispersion: "Dispersion", results: "Results", flows: "Flows", history: "History" };
const PLOT_KEYS = [["wheel", "Zoom; over an axis, that axis alone"], ["shift+drag", "Pan"], ["0", "Show all"]];
const status = document.getElementById("status");

let shown = { hash: "", line: "", view: {} };
let arriving = Promise.resolve();

export function say(text) {
  status.className = "";
  status.textContent = text;
}

export function fail(error) {
  say(error?.message ?? String(error));
  status.className = "failed";
}

/** The address of a view. The line stays unless `params` names another. */
export const link = (view, params = {}) => `#/${view}${query({ line: shown.line || null, ...params })}`;

/** Opens a view, afresh if it is open already. */
export function go(view, params) {
  const hash = link(view, params);
  if (hash === location.hash) navigate();
  else location.hash = hash;
}

function navigate() {
  arriving = arriving.then(show).catch(failToShow); // one at a time, so that every mounted view is unmounted
}

function failToShow(error) {
  fail(error);
  const root = document.getElementById("view");
  if (!root.hasChildNodes()) root.append(el("p", { class: "empty" }, status.textContent));
}

async function show() {
  takeToken();
  if (shown.view.dirty?.() && !confirm("There is unsaved work here. Leave, and lose it?")) {
    history.replaceState(null, "", shown.hash);
    document.querySelector("#bar select").value = shown.line;
    return;
  }
  const hash = location.hash;
  const [, asked, search] = hash.match(/^#\/(\w+)\??(.*)/) ?? [];
  const name = Object.hasOwn(VIEWS, asked) ? asked : "project";
  const params = Object.fromEntries(new URLSearchParams(search));
  const project = await get("project");
  params.line = [params.line, params.ref?.split("/")[0], shown.line].find((line) => project.lines.includes(line)) ?? project.lines[0] ?? "";

  shown.view.unmount?.();
  if (name !== shown.name) say("");
  shown = { hash, name, line: params.line, view: {} };
  drawBar(project, name);
  const root = el("main", { id: "view", class: `view-${name}` });
  document.getElementById("view").replaceWith(root);
  if (!params.line) {
    root.append(el("p", { class: "empty" }, "This project has no lines yet. Begin with ", el("code", {}, "nsproc import traces FILE --line NAME"), ", then reload."));
    return;
  }
  const [module] = await Promise.all([import(`./views/${name}.js`), project.styled.includes(name) && stylesheet(`/static/views/${name}.css`)]);
  shown.view = (await module.mount(root, params)) ?? {};
  root.dataset.ready = name;
}

function drawBar(project, current) {
  document.title = [VIEWS[current], shown.line, project.name].filter(Boolean).join(" · ");
  const tabs = Object.entries(VIEWS).map(([name, label], index) =>
    el("a", { href: link(name), title: `Key: alt+${index + 1}`, "aria-current": name === current ? "page" : null }, label));
  document.getElementById("bar").replaceChildren(
    el("strong", {}, project.name),
    field("Line", select(project.lines, shown.line, (line) => go(current, { line }))),
    el("nav", {}, tabs),
    button("Keys", showKeys, { key: "?" }),
  );
}

function showKeys() {
  const own = Object.entries(shown.view.keys ?? {}).map(([key, [label]]) => [key, label]);
  const rows = [...own, ...PLOT_KEYS, ["alt+1 … 6", "Go to a view"]].map(([key, label]) => [el("kbd", {}, key), label]);
  const node = dialog("Keys", table(["Key", "Does"], rows), el("div", { class: "buttons" }, button("Close", () => node.close())));
}

/** The action for a key press. Keys are named as "n", "N" or "shift+n", "ctrl+shift+z", "ArrowLeft"; Command is ctrl. */
function actionFor(event) {
  if (event.altKey) {
    const view = Object.keys(VIEWS)[event.code.match(/^Digit(\d)$/)?.[1] - 1];
    if (view) return () => go(view);
  }
  if (event.key === "?") return showKeys;
  const keys = shown.view.keys ?? {};
  const held = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + (event.altKey ? "alt+" : "");
  const full = (held + (event.shiftKey ? "shift+" : "") + (event.key === " " ? "space" : event.key)).toLowerCase();
  const name = Object.keys(keys).find((key) => key.length > 1 && key.toLowerCase() === full) ?? held + event.key;
  return keys[name]?.[1];
}

addEventListener("keydown", (event) => {
  if (!event.key || event.defaultPrevented || document.querySelector("dialog[open]")) return;
  if (event.target.matches?.("textarea, select, input:not([type=checkbox], [type=radio], [type=range])")) {
    if (event.key === "Escape") event.target.blur();
    if (!(event.ctrlKey || event.metaKey) || !["s", "Enter"].includes(event.key)) return;
  }
  if (event.target.matches?.("button, a, summary") && ["Enter", " "].includes(event.key) && !event.ctrlKey) return;
  const action = actionFor(event);
  if (!action) return;
  event.preventDefault();
  action(event);
});
addEventListener("beforeunload", (event) => {
  if (shown.view.dirty?.()) event.preventDefault();
});
addEventListener("unhandledrejection", (event) => fail(event.reason));
addEventListener("hashchange", navigate);
navigate();
