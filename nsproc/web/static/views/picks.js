// The picks view: which gather is shown and how, and the keys.

import { get, getPacked } from "../api.js";
import { button, el } from "../dom.js";
import { fail, say } from "../shell.js";
import { choose } from "./picks/choices.js";
import { dataControls, lookControls, SNAPS, SORTINGS, stepControls, STYLES } from "./picks/controls.js";
import { Edits } from "./picks/edits.js";
import { fetchGather, forgetGathers, Gather } from "./picks/gather.js";
import { misfitBars, timeDistance } from "./picks/overview.js";
import { GATHER_NAMES, recordPlot } from "./picks/record.js";
import { describe, saveEdits } from "./picks/saving.js";
import { pickingTools } from "./picks/tools.js";

const GAIN_STEP = 3; // dB

const after = (options, value) => options[(options.findIndex(([own]) => own === value) + 1) % options.length][0];
const nearestIn = (values, wanted) => values.reduce((best, value, k) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? k : best), 0);

/** Besides `line`, `params` may name `ref` (or `traces`, `picks`, `model`) and a `record`. */
export async function mount(root, params) {
  const choices = await get("/api/picks", { line: params.line });
  if (!choices.traces.length) {
    root.append(el("p", { class: "empty" }, "This line has no shot records to pick on. Add them with ",
      el("code", {}, `nsproc import traces FILE --line ${params.line}`), "."));
    return {};
  }
  const state = {
    choices, ...choose(choices, params), by: "shot", component: null, list: null, index: 0,
    gather: null, current: null, stroke: new Map(), edits: new Edits(), saving: false,
    look: { style: "wiggle", balanced: true, gain: 0 }, filter: { agc: null, low: null, high: null },
    velocity: null, snap: "", whole: false, reciprocals: true,
  };
  let listing = 0, showing = 0, worstRank = -1; // the first two tell a late answer from the one awaited

  const actions = {
    open, sort, step, worst,
    goToNumber: (number) => goTo(nearestIn(state.list.number, number)),
    look: (change) => adjust({ look: { ...state.look, ...change } }),
    snap: (snap) => adjust({ snap }),
    async filter(change) {
      const before = state.filter;
      state.filter = { ...before, ...change };
      await goTo(state.index).catch((error) => {
        state.filter = before;
        fail(error);
      });
      adjust({});
    },
    reduce(velocity) {
      state.gather = new Gather(state.gather.data, state.gather.query, state.edits, velocity);
      adjust({ velocity });
      record.frameTimes();
    },
  };

  const dataRow = el("span", { class: "picks-group" }), lookRow = el("span", { class: "picks-group" });
  const caution = el("span", { class: "warning", hidden: true }, "Filtering smears onsets");
  const stepper = stepControls(actions), unsaved = el("span", { class: "picks-unsaved warning" });
  const undo = button("Undo", () => retrace("undo"), { key: "ctrl+z" }), redo = button("Redo", () => retrace("redo"), { key: "ctrl+y" });
  const saver = button("Save", save, { key: "ctrl+s", primary: true });
  const [main, curves, bars] = ["main", "curves", "bars"].map((part) => el("div", { class: `picks-${part}` }));
  root.append(
    el("div", { class: "toolbar" }, dataRow, stepper.node, unsaved, undo, redo, saver),
    el("div", { class: "toolbar" }, lookRow, caution),
    el("div", { class: "split" }, main, el("div", { class: "picks-side" }, curves, bars)),
  );
  const record = recordPlot(main, state, () => [record, distances].forEach(({ chart }) => chart.redraw()));
  const distances = timeDistance(curves, state, openTrace);
  const misfits = misfitBars(bars, state, actions.goToNumber);
  const tools = pickingTools(state, record.chart, refresh);

  function refresh() {
    const { edits } = state;
    unsaved.textContent = edits.size ? `${edits.size} unsaved` : "";
    unsaved.title = describe(edits);
    caution.hidden = !(state.filter.low || state.filter.high);
    [undo.disabled, redo.disabled, saver.disabled] = [!edits.canUndo, !edits.canRedo, !edits.size];
    if (!state.gather) return;
    record.update();
    distances.update();
    misfits.chart.redraw();
  }

  function adjust(change) {
    Object.assign(state, change);
    if (!lookRow.contains(document.activeElement)) lookRow.replaceChildren(...lookControls(state, actions));
    refresh();
  }

  const selection = ({ traces, picks, model, by, component }) =>
    ({ ref: traces.ref, by, component, picks: picks.ref, wave: picks.wave, model: model?.ref });

  function queryAt(index) {
    const { agc, low, high } = state.filter;
    return { ...selection(state), number: state.list.number[index], agc: agc && agc / 1e3, low, high };
  }

  async function goTo(index, direction = 1) {
    const turn = ++showing, query = queryAt((state.index = index));
    const data = await fetchGather(query);
    if (turn !== showing) return;
    fetchAhead(turn, [index + direction, index - direction]); // the server reads while this one is painted
    const first = !state.gather, before = state.gather?.data;
    const kept = data.record.findIndex((own, i) => own === before?.record[state.current] && data.channel[i] === before.channel[state.current]);
    const gather = new Gather(data, query, state.edits, state.velocity);
    Object.assign(state, { gather, stroke: new Map(), current: kept < 0 ? null : kept });
    stepper.show(data.number);
    if (first) record.frameTimes();
    refresh();
  }

  /** One at a time, and only while the user stays. A fault is told when that gather is opened. */
  async function fetchAhead(turn, indices) {
    for (const index of indices) {
      if (turn === showing && index in state.list.number) await fetchGather(queryAt(index)).catch(() => {});
    }
  }

  function step(by) {
    if (state.index + by in state.list.number) return goTo(state.index + by, by);
    say(`This is the ${by > 0 ? "last" : "first"} gather.`);
  }

  /** The worst-fitting gather; pressed again there, the next worst. */
  async function worst() {
    const { misfit } = state.list;
    const ranked = [...misfit.keys()].filter((k) => misfit[k] >= 0).sort((a, b) => misfit[b] - misfit[a]);
    if (!ranked.length) return say("A misfit needs picks and a model. Choose one, or run refraction-statics in Flows.");
    worstRank = ranked[worstRank] === state.index ? (worstRank + 1) % ranked.length : 0;
    say(`Number ${worstRank + 1} of ${ranked.length} by misfit. Press w again for the next.`);
    await goTo(ranked[worstRank]);
  }

  /** Changes what is listed, and shows gather `number`, or else the one nearest to where the user is. */
  async function sort(change, number) {
    const turn = ++listing, { gather, current } = state, next = { ...state, ...change };
    try {
      const list = await getPacked("/api/gathers", selection(next));
      if (turn !== listing) return;
      let index = nearestIn(list.number, number ?? gather?.data.number ?? 0);
      if (number === undefined && gather && next.by !== gather.by) {
        const [source, receiver] = [gather.data.source[current], gather.data.receiver[current]];
        const place = { shot: source, receiver, cmp: (source + receiver) / 2 }[next.by];
        index = nearestIn(list.place, Number.isFinite(place) ? place : gather.data.place);
      }
      Object.assign(state, change, { list, index, component: list.component });
      misfits.update(GATHER_NAMES[state.by]);
      if (list.warning) fail(list.warning);
      await goTo(index);
    } finally {
      if (state.list) dataRow.replaceChildren(...dataControls(state, actions));
    }
  }

  async function open(names) {
    await tools.settled();
    if (state.edits.size && !confirm("There is unsaved work here. Open others, and lose it?")) return sort({});
    state.edits.clear();
    const chosen = choose(state.choices, { picks: state.picks.name, ...names });
    await sort({ ...chosen, component: null });
    record.frameTimes();
  }

  async function openTrace(number, channel) {
    await (state.by === "shot" ? actions.goToNumber(number) : sort({ by: "shot" }, number));
    const found = state.gather.data.channel.indexOf(channel);
    adjust({ current: found < 0 ? null : found });
  }

  /** Goes to the gather in which the correction was made, so that nothing changes unseen. */
  function retrace(way) {
    if (!state.saving) tools.inTurn(async () => {
      const where = state.edits[way]();
      if (!where) return say(`There is nothing to ${way}.`);
      const { by, component, number } = where;
      await (by === state.by && component === state.component ? actions.goToNumber(number) : sort({ by, component }, number));
    });
  }

  async function reload() {
    const newest = await get("/api/picks", { line: params.line });
    const chosen = choose(newest, { traces: state.traces.name, picks: state.picks.name, model: state.model?.name });
    await sort({ choices: newest, ...chosen, model: state.model && chosen.model });
  }

  async function save() {
    if (state.saving) return;
    state.saving = true;
    try {
      await tools.settled();
      await saveEdits(state, reload);
    } finally {
      state.saving = false;
      refresh();
    }
  }

  function moveAlong(by) {
    const { order } = state.gather, place = state.current === null ? 0 : order.indexOf(state.current) + by;
    adjust({ current: order[place] ?? state.current });
  }

  function toggleWhole() {
    state.whole = !state.whole;
    record.frameTimes();
  }

  forgetGathers();
  adjust({});
  await sort({}, params.record ? Number(params.record) : undefined).catch(fail);

  return {
    dirty: () => state.edits.size > 0 || tools.busy(),
    unmount() {
      listing = showing = NaN;
      state.gather = null;
      forgetGathers();
      for (const { chart } of [record, distances, misfits]) chart.destroy();
    },
    keys: {
      n: ["Next gather", () => step(1)],
      p: ["Previous gather", () => step(-1)],
      w: ["Worst-fitting gather; again for the next worst", worst],
      g: ["Shot, receiver or CMP gather through this trace", () => sort({ by: after(SORTINGS, state.by) })],
      ArrowRight: ["Next trace", () => moveAlong(1)],
      ArrowLeft: ["Previous trace", () => moveAlong(-1)],
      ArrowUp: ["Pick one sample earlier", tools.nudge(-1)],
      ArrowDown: ["Pick one sample later", tools.nudge(1)],
      d: ["Delete the pick (or drag with the right button)", tools.remove],
      Delete: ["Delete the pick", tools.remove],
      D: ["Delete all the gather's picks", tools.removeAll],
      k: ["Kill the trace", tools.kill],
      r: ["Reverse the trace", tools.reverse],
      s: ["Snap to the next kind of feature", () => actions.snap(after(SNAPS, state.snap))],
      v: ["Wiggle, grey or colour", () => actions.look({ style: after(STYLES, state.look.style) })],
      "+": ["More gain", () => actions.look({ gain: state.look.gain + GAIN_STEP })],
      "-": ["Less gain", () => actions.look({ gain: state.look.gain - GAIN_STEP })],
      t: ["First arrivals or whole traces", toggleWhole],
      o: ["Reciprocal picks on or off", () => adjust({ reciprocals: !state.reciprocals })],
      "ctrl+z": ["Undo", () => retrace("undo")],
      "ctrl+y": ["Redo", () => retrace("redo")],
      "ctrl+shift+z": ["Redo", () => retrace("redo")],
      "ctrl+s": ["Save as a new version", save],
    },
  };
}
