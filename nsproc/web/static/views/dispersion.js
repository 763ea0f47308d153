// Dispersion: the image at each position, with picks to correct and the curves of a model.
import { get, getPacked, post } from "../api.js";
import { colourBar } from "../colours.js";
import { askMessage, button, el, field, select } from "../dom.js";
import { plot } from "../plot.js";
import { fail, go, link, say } from "../shell.js";
import { POWER, colourOf, curveName, curvesOf, drawScene, modeName, powerAt } from "./dispersion-drawing.js";
import { Edits, UNLABELLED } from "./dispersion-edits.js";
import { listen } from "./dispersion-pointer.js";
import { extent, nearest } from "./results-raster.js";

const MODES = [0, 1, 2, 3, 4, 5, UNLABELLED];
const HINT = "Drag a point to move it, or a box to select. Right click deletes.";

const keyOf = (mode) => (mode === UNLABELLED ? "u" : mode === 0 ? "f" : String(mode)); // 0 resets the zoom
const metres = (position) => `${Number(position.toFixed(2))} m`;

function swatch(mode) {
  return el("span", { class: "swatch", style: { background: colourOf(mode) } });
}

function checkbox(label, checked, onchange) {
  const box = el("input", { type: "checkbox", checked, onchange: () => onchange(box.checked) });
  return [box, el("label", { class: "field" }, box, label)];
}

/** One frame for all positions, so that stepping shows the change along the line. */
function frameOf(points, image) {
  const [low, high] = extent(points.velocity);
  const picked = { x: extent(points.frequency, 0.04), y: [0.6 * low, 1.25 * high] };
  if (!image.power) return picked;
  const [x, y] = [image.frequency, image.velocity].map((axis) => [axis[0], axis.at(-1)]);
  if (!points.velocity.length) return { x, y };
  return { x: extent([...x, ...points.frequency]), y: [Math.min(low, y[0]), Math.max(high, Math.min(y[1], picked.y[1]))] };
}

function readOut(image, f, v) {
  if (!(f > 0 && v > 0)) return "";
  const power = powerAt(image, f)?.at(v);
  const parts = [`${f.toFixed(1)} Hz`, `${v.toFixed(0)} m/s`, `wavelength ${(v / f).toFixed(1)} m`];
  return [...parts, ...(Number.isFinite(power) ? [`power ${power.toFixed(2)}`] : [])].join(" · ");
}

function describe(selected) {
  if (selected.size !== 1) return selected.size ? `${selected.size} points selected` : HINT;
  const [point] = selected;
  const sigma = point.sigma ? ` ± ${point.sigma.toFixed(1)}` : "";
  return `${curveName(point)}: ${point.velocity.toFixed(1)}${sigma} m/s at ${point.frequency.toFixed(2)} Hz`;
}

export async function mount(root, params) {
  const { line } = params;
  const sets = await get("dispersion", { line });
  const curves = (params.ref || sets.length > 0) && (await get("dispersion/curves", { ref: params.ref || sets[0].ref }));
  if (!curves || !curves.positions.length) {
    const flows = el("a", { href: link("flows") }, "Run the flow masw or surface-wave-statics");
    root.append(el("p", { class: "empty" }, "There are no dispersion curves here. ", flows, ", or import some."));
    return {};
  }
  const { positions, models } = curves;
  const edits = new Edits(positions, curves.points);
  const scene = { image: {}, modelled: [], points: [], neighbours: [], selected: new Set(), box: null };
  const editor = { scene, snap: true, adding: false, dragging: false, change, refresh, newPoint };
  let { ref } = curves;
  let index = params.position ? nearest(positions, Number(params.position)) : 0;
  let wanted = index; // ahead of `index` while an image is on its way
  let model = models[0]?.ref ?? "";
  let mode = 0;
  let withNeighbours = false;
  let saving = false;

  function change(points, selected = []) {
    edits.change(positions[index], points);
    scene.selected = new Set(selected);
    refresh();
  }

  /** Of the wave and kind of the nearest point. Its sigma is left for the inversion to assume. */
  function newPoint(frequency, velocity) {
    const distance = (point) => Math.abs(Math.log(point.frequency / frequency)) + Math.abs(Math.log(point.velocity / velocity));
    const others = scene.points.length ? scene.points : [...edits.points.values()].flat();
    const [{ love = false, group = false } = {}] = [...others].sort((a, b) => distance(a) - distance(b));
    return { frequency, velocity, mode, love, group };
  }

  function refresh() {
    const changed = new Set(edits.places.map((place) => place.position));
    scene.points = edits.points.get(positions[index]);
    scene.neighbours = withNeighbours ? [-1, 1].flatMap((side) => edits.points.get(positions[index + side]) ?? []) : [];
    rows.forEach((row, i) => {
      row.lastChild.textContent = `${changed.has(positions[i]) ? "edited · " : ""}${edits.points.get(positions[i]).length}`;
      row.setAttribute("aria-pressed", i === index);
    });
    modeButtons.forEach((one, i) => one.setAttribute("aria-pressed", MODES[i] === mode));
    title.textContent = `${ref} at ${metres(positions[index])}`;
    selection.textContent = describe(scene.selected);
    [undo.disabled, redo.disabled] = [!edits.canUndo, !edits.canRedo];
    [remove.disabled, save.disabled] = [!scene.selected.size, !changed.size];
    frame.redraw();
  }

  async function showModelled() {
    const asked = { ref, model, position: positions[index] };
    scene.modelled = [];
    frame.redraw();
    const answer = model && (await get("dispersion/modelled", asked));
    if (!answer || asked.model !== model || asked.position !== positions[index]) return;
    scene.modelled = curvesOf(answer);
    holder.dataset.modelled = scene.modelled.length;
    frame.redraw();
  }

  async function moveTo(target) {
    wanted = Math.max(0, Math.min(positions.length - 1, target));
    const asked = wanted;
    const image = await getPacked("dispersion/image", { ref, position: positions[asked] });
    if (asked !== wanted) return;
    if (editor.dragging) return void (wanted = index);
    index = asked;
    Object.assign(scene, { image, selected: new Set() });
    arrive();
  }

  function arrive() {
    refresh();
    rows[index].scrollIntoView({ block: "nearest" });
    showModelled().catch(fail);
  }

  function relabel(label) {
    mode = label;
    const labelled = new Map([...scene.selected].filter((one) => one.mode !== label).map((one) => [one, { ...one, mode }]));
    const now = (point) => labelled.get(point) ?? point;
    if (labelled.size) change(scene.points.map(now), [...scene.selected].map(now));
    else refresh();
  }

  function removeSelected() {
    if (scene.selected.size) change(scene.points.filter((point) => !scene.selected.has(point)));
  }

  function choose(points) {
    scene.selected = new Set(points);
    refresh();
  }

  function retrace(position) {
    if (position === undefined) return;
    choose([]);
    if (position !== positions[index]) moveTo(positions.indexOf(position));
  }

  async function store() {
    if (saving || !edits.places.length) return;
    const message = await askMessage(`Save ${curves.path} as a new version`);
    if (message === null) return;
    saving = root.inert = true;
    try {
      const answer = await post("dispersion/save", { ref, message: message || null, places: edits.places });
      ({ ref } = answer);
      edits.markSaved();
      history.replaceState(null, "", link("dispersion", { line, ref: curves.path, position: positions[index] }));
      if (answer.changed && model) outdated.hidden = false;
      say(answer.changed ? `Saved ${ref}.` : `Nothing differs from ${ref}, so no version was made.`);
    } catch (error) {
      fail(`Nothing was saved. ${error.message}`);
    } finally {
      saving = root.inert = false;
      refresh();
    }
  }

  function chooseModel(chosen) {
    model = chosen;
    outdated.hidden = !(model && (ref !== curves.ref || models.find((one) => one.ref === model).stale));
    showModelled().catch(fail);
  }

  const rows = positions.map((position, i) => button([el("span", {}, metres(position)), el("span", { class: "muted" })], () => moveTo(i)));
  const modeButtons = MODES.map((one) => button([swatch(one), modeName(one)], () => relabel(one), { key: keyOf(one) }));
  const undo = button("Undo", () => retrace(edits.undo()), { key: "ctrl+z" });
  const redo = button("Redo", () => retrace(edits.redo()), { key: "ctrl+y" });
  const remove = button("Delete", removeSelected, { key: "Delete" });
  const save = button("Save", store, { key: "ctrl+s", primary: true });
  const [adding, addingField] = checkbox("Click adds", false, (on) => (editor.adding = on));
  const [snap, snapField] = checkbox("Snap to ridge", true, (on) => (editor.snap = on));
  const [beside, besideField] = checkbox("Neighbours", false, (on) => {
    withNeighbours = on;
    refresh();
  });
  const [log, logField] = checkbox("Log frequency", false, makeFrame);
  const outdated = el("span", { class: "stale", hidden: !models[0]?.stale }, "The model is stale: rerun it from Project");
  const [title, selection, cursor] = [el("strong"), el("span", { class: "muted selection" }), el("output")];
  const holder = el("div", { class: "image" });
  const names = select(sets.map((one) => one.path), curves.path, (path) => {
    names.value = curves.path; // it stays if the user chooses not to leave
    go("dispersion", { line, ref: path });
  });
  root.append(
    el("div", { class: "toolbar" },
      field("Curves", names),
      models.length > 0 && field("Model", select([["", "none"], ...models.map((one) => one.ref)], model, chooseModel)),
      addingField, snapField, besideField, logField, remove, undo, redo, save, outdated,
      ref !== curves.newest && el("span", { class: "warning" }, `Only the newest version, ${curves.newest}, can be edited.`)),
    el("div", { class: "toolbar" }, el("span", { class: "muted" }, "Label"), modeButtons, selection),
    el("div", { class: "split" },
      el("nav", { class: "sidebar" }, el("h3", {}, el("span", {}, "Position"), el("span", {}, "Points")), rows),
      el("div", { class: "panel" }, el("header", {}, title, cursor, colourBar(POWER, 0, 1, "Power")), holder)),
  );
  const kinds = new Set(curves.points.group);
  let frame;

  function makeFrame(logX) {
    const { x, y } = frameOf(curves.points, scene.image);
    frame?.destroy();
    frame = plot(holder, {
      x: logX ? [Math.max(x[0], extent(curves.points.frequency)[0] / 2, x[1] / 1000), x[1]] : x,
      y,
      logX,
      xLabel: "Frequency (Hz)",
      yLabel: `${kinds.size > 1 ? "Velocity" : kinds.has(true) ? "Group velocity" : "Phase velocity"} (m/s)`,
      draw: (...canvas) => drawScene(...canvas, scene),
      onCursor: (f, v) => (cursor.textContent = readOut(scene.image, f, v)),
    });
    // A band spans about a decade, so each round tick needs its number, not only the powers of ten.
    if (logX) frame.u.axes[0].filter = (_, ticks) => ticks.map((tick) => (tick === Number(tick.toPrecision(1)) ? tick : null));
    listen(frame, editor);
  }

  scene.image = await getPacked("dispersion/image", { ref, position: positions[index] });
  makeFrame(false);
  arrive();

  const [next, previous] = [["Next position", () => moveTo(wanted + 1)], ["Previous position", () => moveTo(wanted - 1)]];
  const keys = {
    n: next,
    p: previous,
    ArrowRight: next,
    ArrowLeft: previous,
    ...Object.fromEntries(MODES.map((one) => [keyOf(one), [`Label the selection, and new points: ${modeName(one)}`, () => relabel(one)]])),
    Delete: ["Delete the selection", removeSelected],
    Backspace: ["Delete the selection", removeSelected],
    "ctrl+a": ["Select all at this position", () => choose(scene.points)],
    Escape: ["Select nothing", () => choose([])],
    a: ["A click adds a point, or not", () => adding.click()],
    s: ["Snap to the ridge, or not; Alt does the other", () => snap.click()],
    g: ["Show the neighbouring positions' points, or not", () => beside.click()],
    l: ["Logarithmic frequency, or not", () => log.click()],
    "ctrl+z": ["Undo", undo.onclick],
    "ctrl+y": ["Redo", redo.onclick],
    "ctrl+shift+z": ["Redo", redo.onclick],
    "ctrl+s": ["Save as a new version", store],
  };
  const whenFree = ([key, [label, action]]) => [key, [label, () => editor.dragging || saving || action()]];
  return { keys: Object.fromEntries(Object.entries(keys).map(whenFree)), dirty: () => edits.places.length > 0, unmount: () => frame.destroy() };
}
