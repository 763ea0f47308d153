// Results: one version, or two with their difference and the reason for it.
import { get, getPacked, request } from "../api.js";
import { button, el, field, select } from "../dom.js";
import { fail, go } from "../shell.js";
import { QUANTITIES, quantitiesOf } from "./results-fields.js";
import { showSections } from "./results-sections.js";
import { partsOf, showStatics } from "./results-statics.js";

const GROUPS = { statics: "Statics", model: "Models", velocities: "Stacking velocities", stack: "Stacks" };
const OWN = "interactive";
const GAIN_STEP = Math.SQRT2;

const groupOf = (version) => GROUPS[version.family] ?? "Other";
const labelOf = (version) => `${version.name}@${version.number}${version.message ? `  ${version.message}` : ""}`;

function sidebar(heads, shown, open) {
  const list = el("nav", { className: "entities" });
  heads.forEach((head, i) => {
    if (i === 0 || groupOf(head) !== groupOf(heads[i - 1])) list.append(el("h3", {}, groupOf(head)));
    const item = el("button", { type: "button", onclick: () => open(head.ref) }, head.name);
    if (head.stale) item.append(" ", el("span", { className: "stale" }, "stale"));
    item.classList.toggle("current", head.path === shown.path);
    list.append(item);
  });
  return list;
}

function notes(title, lines, className = "") {
  const items = lines.map((line) => el("li", { className }, line));
  return lines.length ? [el("div", {}, el("h3", {}, title), el("ul", {}, ...items))] : [];
}

function explanation(difference) {
  const why = difference.why.length ? difference.why : ["Nothing on record differs in how they were made."];
  return [...notes("Difference", difference.lines), ...notes("Why", why)];
}

/** What can be drawn of all the contents, as [name, label]. */
function quantities(contents) {
  if (contents[0].form === "picture") return [];
  if (contents[0].form === "statics") return partsOf(contents);
  const shared = quantitiesOf(contents[0]).filter((name) => quantitiesOf(contents.at(-1)).includes(name));
  return shared.map((name) => [name, QUANTITIES[name].label]);
}

async function showPicture(stage, query) {
  const waiting = el("p", { className: "muted" }, "Drawing…");
  stage.append(waiting);
  const response = await request("/api/results/picture", query).catch((error) => void (waiting.textContent = error.message));
  if (!response) return;
  const src = URL.createObjectURL(await response.blob());
  const alt = `${query.view ?? "Picture"} of ${query.ref}`;
  waiting.replaceWith(el("div", { className: "picture" }, el("img", { src, alt, onload: () => URL.revokeObjectURL(src) })));
}

export async function mount(root, params) {
  const { line } = params;
  const versions = await get("/api/results", { line });
  const order = [...Object.values(GROUPS), "Other"];
  const inOrder = (a, b) => order.indexOf(groupOf(a)) - order.indexOf(groupOf(b)) || a.name.localeCompare(b.name);
  const heads = versions.filter((one) => one.newest).sort(inOrder);
  if (!heads.length) {
    root.append(el("p", { className: "empty" }, "This line has no results yet. Import its data, and run a flow."));
    return {};
  }
  const refs = [params.ref || (heads.find((one) => one.name === "statics") ?? heads[0]).ref, params.other].filter(Boolean);
  const contents = await Promise.all(refs.map((ref) => getPacked("/api/results/content", { ref })));
  const [ref, other] = contents.map((content) => content.ref);
  const shown = versions.find((one) => one.ref === ref);
  if (!shown) throw new Error(`${ref} is not on line ${line}. Choose its line in the top bar.`);
  const compared = versions.find((one) => one.ref === other);
  if (compared?.path === shown.path && compared.number < shown.number) contents.reverse(); // newer minus older
  const pair = { ref: contents[0].ref, other: contents[1]?.ref };
  const difference = other && (await get("/api/results/difference", pair));

  const open = (first, second) => go("results", { line, ref: first, ...(second && { other: second }) });
  const own = versions.filter((one) => one.path === shown.path);
  const previous = own.find((one) => one.number === shown.number - 1);
  const offered = quantities(contents);
  const usual = contents[0].form === "layers" && contents[0].reach && offered.find(([name]) => name === "vs");
  const state = { quantity: (usual || offered[0])?.[0], view: OWN, gain: 1 };
  const stage = el("div", { className: "stage" });
  let plots = [];

  function draw({ keepZoom = false } = {}) {
    const zoom = keepZoom ? plots.map(({ u }) => ["x", "y"].map((axis) => [u.scales[axis].min, u.scales[axis].max])) : [];
    for (const one of plots.splice(0)) one.destroy();
    stage.replaceChildren();
    stage.classList.remove("abreast");
    if (state.view !== OWN) showPicture(stage, { ref, view: state.view }).catch(fail);
    else if (!offered.length) showPicture(stage, other ? pair : { ref }).catch(fail);
    else plots = (contents[0].form === "statics" ? showStatics : showSections)(stage, contents, state);
    zoom.forEach((range, i) => plots[i]?.show(...range));
  }
  const set = (change, options) => {
    Object.assign(state, change);
    draw(options);
  };
  const louder = (factor) => () => set({ gain: state.gain * factor }, { keepZoom: true });

  const choices = (list) => list.map((one) => [one.ref, labelOf(one)]);
  const comparable = versions.filter((one) => one.family === shown.family && one.ref !== ref);
  const candidates = [["", "nothing"], ...choices(comparable), ...(other && !compared ? [[other, other]] : [])];
  const tools = [
    field("Version", select(choices(own), ref, (value) => open(value, value === other ? null : other))),
    field("Compare with", select(candidates, other ?? "", (value) => open(ref, value))),
  ];
  const withPrevious = () => (other ? open(ref) : previous && open(ref, previous.ref));
  if (previous && !other) tools.push(button("Compare with previous", withPrevious, { key: "c" }));
  if (offered.length > 1) tools.push(field("Show", select(offered, state.quantity, (quantity) => set({ quantity }))));
  if (!other) {
    const views = [[OWN, offered.length ? OWN : "usual"], ...contents[0].views.map((view) => [view, view])];
    tools.push(field("Picture", select(views, OWN, (view) => set({ view }))));
  }
  const keys = { c: ["Compare with the previous version, or stop comparing", withPrevious] };
  if (shown.family === "stack") {
    Object.assign(keys, { "+": ["More gain", louder(GAIN_STEP)], "-": ["Less gain", louder(1 / GAIN_STEP)] });
    tools.push(button("Less gain", keys["-"][1], { key: "-" }), button("More gain", keys["+"][1], { key: "+" }));
  }
  for (const one of [shown, compared].filter((version) => version?.stale)) {
    tools.push(el("span", { className: "stale" }, `${one.ref} is stale: rerun it from Project`));
  }
  const step = (by) => () => open(heads.at((heads.findIndex((one) => one.path === shown.path) + by) % heads.length).ref);
  Object.assign(keys, { n: ["Next result", step(1)], p: ["Previous result", step(-1)] });

  const told = difference ? explanation(difference) : notes("Warnings", contents[0].warnings, "warning");
  const main = el("div", { className: "result" }, el("div", { className: "toolbar" }, ...tools), stage);
  if (told.length) main.append(el("div", { className: "told" }, ...told));
  root.append(el("div", { className: "results" }, sidebar(heads, shown, open), main));
  root.querySelector(".current").scrollIntoView({ block: "nearest" });
  draw();
  return { keys, unmount: () => plots.forEach((one) => one.destroy()) };
}
