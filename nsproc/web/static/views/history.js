// Every version of an entity: who made it and how, its lineage, its tags, and its exports.
import { get, post } from "../api.js";
import { button, el, table } from "../dom.js";
import { go, link, say } from "../shell.js";
import { exportPanel } from "./history-exports.js";
import { lineageGraph } from "./history-graph.js";

const COMPARABLE = ["model", "statics", "traces", "picks", "curves", "geometry"];

export async function mount(root, { line, ref }) {
  const entities = await get("history", { line });
  const start = entities.find((item) => item.name === "statics") ?? entities[0];
  const history = await get("history/versions", { ref: ref ?? start.ref });
  const { versions } = history;
  const version = versions.find((item) => item.ref === history.ref);
  const stale = new Map(entities.filter((item) => item.stale.length).map((item) => [item.ref, item.stale]));
  const exports = await exportPanel({ version, formats: history.formats, records: entities.filter((item) => item.records), line });
  const tagName = el("input", { type: "text", placeholder: "such as delivered", "aria-label": "Tag" });
  const addTag = (event) => {
    event.preventDefault();
    return changeTag(version.ref, tagName.value.trim(), false);
  };

  const list = entities.map((item) =>
    el(
      "a",
      { href: link("history", { line, ref: item.ref }), "aria-current": item.path === version.path ? "true" : null },
      el("span", {}, item.path.includes("/") ? item.name : item.path),
      el("span", { class: item.stale.length ? "stale" : "muted" }, `${item.stale.length ? "stale " : ""}@${item.number}`),
    ),
  );
  const main = el(
    "div",
    { class: "panel" },
    el("h2", {}, `Versions of ${version.path}`),
    el("div", { class: "versions" }, versionTable(versions, version)),
    el("form", { class: "row", onsubmit: addTag }, tagName, el("button", {}, `Tag version ${version.number}`)),
    el("h2", {}, "Lineage"),
    el("div", { class: "graph" }, lineageGraph(history.lineage, version.ref, stale, line)),
    el("h2", {}, `How ${version.ref} was made`),
    (stale.get(version.ref) ?? []).map((reason) => el("div", { class: "stale" }, `Stale: ${reason}`)),
    making(history.step, version),
  );
  root.append(el("div", { class: "split" }, el("nav", { class: "sidebar entities" }, list), main, exports.node));
  for (const chosen of root.querySelectorAll(".chosen, [aria-current]")) chosen.scrollIntoView({ block: "nearest", inline: "nearest" });

  const open = (item) => item && go("history", { ref: item.ref });
  const at = entities.findIndex((item) => item.path === version.path);
  const place = versions.indexOf(version);
  return {
    keys: {
      n: ["Next entity", () => open(entities[at + 1])],
      p: ["Previous entity", () => open(entities[at - 1])],
      ArrowDown: ["Older version", () => open(versions[place + 1])],
      ArrowUp: ["Newer version", () => open(versions[place - 1])],
      c: ["Compare with the version before", () => root.querySelector("tr.chosen + tr .compare")?.click()],
      t: ["Tag this version", () => tagName.focus()],
      e: ["Export this version", exports.start],
    },
  };
}

async function changeTag(ref, name, remove) {
  await post("history/tags", { ref, name, delete: remove });
  say(remove ? `Removed the tag "${name}".` : `Tagged ${ref} as "${name}".`);
  go("history", { ref });
}

function versionTable(versions, chosen) {
  const tag = (item, name) => {
    const remove = button("×", () => changeTag(item.ref, name, true));
    remove.setAttribute("aria-label", `Remove the tag ${name}`);
    return el("span", { class: "tag" }, name, remove);
  };
  const comparison = (item) => {
    const [older, newer] = item.number < chosen.number ? [item, chosen] : [chosen, item];
    return link("results", { ref: older.ref, other: newer.ref });
  };
  const rows = versions.map((item) => [
    el("a", { href: link("history", { ref: item.ref }) }, `@${item.number}`),
    new Date(item.created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
    item.author,
    item.message ?? "",
    item.tags.map((name) => tag(item, name)),
    item !== chosen &&
      COMPARABLE.includes(item.kind) &&
      el("a", { class: "compare", href: comparison(item) }, `Compare with @${chosen.number}`),
  ]);
  const node = table(["Version", "Made", "By", "Message", "Tags", ""], rows);
  node.tBodies[0].rows[versions.indexOf(chosen)].className = "chosen";
  return node;
}

function making(step, version) {
  const parts = [
    ["Steps", step.modules.map((text) => el("code", {}, text))],
    ["Warnings", step.warnings.map((text) => el("span", { class: "warning" }, text))],
    ["Chosen", step.chosen],
    ["Notes", step.notes],
    ["Files", step.files],
    ["Hash", [el("code", {}, version.hash)]],
  ];
  const terms = parts.filter(([, items]) => items.length).map(([name, items]) => [el("dt", {}, name), el("dd", {}, items.map((item) => el("div", {}, item)))]);
  return el("dl", {}, terms);
}
