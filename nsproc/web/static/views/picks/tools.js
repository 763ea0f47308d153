// Picking, deleting, killing and reversing, with the pointer and with keys.

import { post } from "../../api.js";
import { fail, say } from "../../shell.js";

/** `changed` is called after anything that should be redrawn. */
export function pickingTools(state, chart, changed) {
  let settled = Promise.resolve(), waiting = 0;

  /** Corrections apply in the order in which they were made, though snapping has to ask the server. */
  function inTurn(work) {
    waiting++;
    settled = settled.then(work).catch(fail).then(() => {
      waiting--;
      changed();
    });
  }

  function correct(gather, changes) {
    const { by, component, number } = gather.query;
    state.edits.apply(changes, { by, component, number });
  }

  async function snapped(gather, times, feature) {
    const rows = [...times.keys()], { record, channel } = gather.data;
    const rough = rows.map((i) => ({ record: record[i], channel: channel[i], time: times.get(i), reverse: gather.sign(i) < 0 }));
    const found = (await post("/api/gathers/snap", { ...gather.query, feature, times: rough })).times;
    const missed = found.filter((time) => time === null).length;
    if (missed) say(`No ${feature} is within reach of ${missed} of these picks. They stay where you put them.`);
    return new Map(rows.map((i, k) => [i, found[k] ?? times.get(i)]));
  }

  function commit(gather, stroke, feature) {
    inTurn(async () => {
      try {
        const times = feature && stroke.size ? await snapped(gather, stroke, feature) : stroke;
        correct(gather, [...times].map(([i, time]) => gather.picking(i, time)));
      } finally {
        if (state.stroke === stroke) state.stroke = new Map();
      }
    });
  }

  /** Every trace that the pointer has passed gets the time at which it was crossed. */
  function sweep(gather, stroke, from, to, erasing) {
    const ends = [gather.nearest(from.x), gather.nearest(to.x)];
    const [low, high] = ends.map((i) => gather.x[i]).sort((a, b) => a - b);
    for (const i of gather.order.filter((i) => gather.x[i] >= low && gather.x[i] <= high)) {
      const share = i === ends[1] ? 1 : Math.max(0, Math.min(1, (gather.x[i] - from.x) / (to.x - from.x)));
      const time = gather.time(i, from.y + share * (to.y - from.y));
      const left = i === ends[0] && i !== ends[1];
      const inReach = gather.x[i] > Math.min(from.x, to.x) - gather.spacing && gather.x[i] < Math.max(from.x, to.x) + gather.spacing;
      if (left || !inReach) continue;
      if (erasing) stroke.set(i, null);
      else if (gather.canPick(i, time)) stroke.set(i, time);
    }
    state.current = ends[1];
    changed();
  }

  const surface = chart.u.over;
  surface.addEventListener("contextmenu", (event) => event.preventDefault());
  surface.parentNode.addEventListener("dblclick", (event) => event.stopPropagation(), { capture: true }); // quick picks
  surface.addEventListener("pointerdown", (start) => {
    const { gather } = state, erasing = start.button === 2;
    if (!gather || state.saving || (start.button !== 0 && !erasing)) return;
    document.activeElement?.blur();
    const stroke = (state.stroke = new Map());
    let last = chart.toData(start);
    sweep(gather, stroke, last, last, erasing);
    surface.setPointerCapture(start.pointerId);
    surface.onpointermove = (event) => {
      if (state.gather === gather) sweep(gather, stroke, last, (last = chart.toData(event)), erasing);
    };
    surface.onlostpointercapture = () => {
      surface.onpointermove = surface.onlostpointercapture = null;
      commit(gather, stroke, erasing || start.altKey ? "" : state.snap);
    };
  });

  /** An action on the highlighted trace. */
  const onTrace = (work) => () => {
    const { gather, current } = state;
    if (current === null) say("Point at a trace first, or choose one with the left and right arrows.");
    else if (!state.saving) inTurn(() => work(gather, current));
  };
  const alreadySaved = (what) => say(`This trace is ${what} in the saved traces. To take that back, revert them in History.`);

  return {
    inTurn,
    settled: () => settled,
    busy: () => waiting > 0,
    remove: onTrace((gather, i) => correct(gather, [gather.picking(i, null)])),
    removeAll() {
      if (state.gather && !state.saving) commit(state.gather, new Map(state.gather.order.map((i) => [i, null])), "");
    },
    nudge: (samples) => onTrace((gather, i) => {
      const time = gather.pick(i) + samples * gather.data.interval;
      if (gather.canPick(i, time)) correct(gather, [gather.picking(i, time)]);
    }),
    /** A killed trace loses its pick, or the model would go on fitting it. */
    kill: onTrace((gather, i) => {
      if (gather.data.dead[i]) return alreadySaved("dead");
      const revived = gather.change(i, { kill: undefined, recorded: undefined });
      correct(gather, [gather.isDead(i) ? revived : { ...gather.picking(i, null), kill: true }]);
    }),
    reverse: onTrace((gather, i) => {
      if (gather.data.reversed[i]) return alreadySaved("reversed");
      correct(gather, [gather.change(i, { reverse: gather.isReversed(i) ? undefined : true })]);
    }),
  };
}
