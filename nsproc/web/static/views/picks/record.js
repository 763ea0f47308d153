// The plot of the gather, with its caption, key and read-out.

import { el } from "../../dom.js";
import { plot } from "../../plot.js";
import { COLOURS, drawMarks } from "./marks.js";
import { tracePainter } from "./traces.js";

const BELOW_PICKS = 1.5; // how far the first view reaches, as a multiple of the line's latest pick
export const GATHER_NAMES = { shot: "Record", receiver: "Receiver", cmp: "CMP" };

const ms = (seconds) => (seconds * 1e3).toFixed(2);
const metres = (value) => `${Number(value.toFixed(2))} m`;
const known = (value, text) => Number.isFinite(value) && text(value);
const phrase = (...parts) => parts.filter(Boolean).join(" · ");

/** `onPoint` is called when the pointer moves to another trace. */
export function recordPlot(container, state, onPoint) {
  const caption = el("span", { class: "picks-caption" }), readout = el("div", { class: "picks-readout muted" });
  const legend = [["pick", "━ pick ± σ"], ["unsaved", "━ unsaved"], ["model", "─ model"], ["reciprocal", "○ reciprocal"]]
    .map(([kind, text]) => el("span", { style: { color: COLOURS[kind] } }, text));
  const holder = el("div", { class: "picks-gather" }), paint = tracePainter();
  container.append(el("div", { class: "picks-heading" }, caption, legend), holder, readout);
  const chart = plot(holder, { xLabel: " ", yLabel: " ", yDown: true, draw, onCursor });
  let pointed = null, span = "";

  function draw(ctx, toX, toY, { bbox, scales: { x, y } }) {
    if (!state.gather) return;
    const [left, top, width, height] = [bbox.left, bbox.top, bbox.width, bbox.height].map(Math.round);
    const frame = { left, top, width, height, x: [x.min, x.max], y: [y.min, y.max] };
    ctx.fillStyle = "#fff";
    ctx.fillRect(left, top, width, height);
    paint(ctx, frame, state.gather, state.look);
    drawMarks(ctx, toX, toY, frame, state.gather, state);
    holder.dataset.shown = `${state.gather.by} ${state.gather.data.number}`;
  }

  function onCursor(x, y) {
    pointed = y;
    if (!state.gather) return;
    if (x !== null && state.current !== (state.current = state.gather.nearest(x))) onPoint();
    readout.textContent = describeTrace();
  }

  function describeTrace() {
    const { gather, current: i } = state, { data } = gather;
    if (i === null) return "Click or drag to pick; hold Alt for no snapping. The right button deletes. ? lists the keys.";
    const sigma = !gather.isUnsaved(i) && known(data.uncertainty[i], (value) => ` ± ${ms(value)}`);
    return phrase(
      `Record ${data.record[i]}, channel ${data.channel[i]}`,
      known(data.offset[i], (value) => `offset ${metres(value)}`),
      known(gather.pick(i), (value) => `pick ${ms(value)}${sigma || ""} ms`),
      known(gather.pick(i) - data.modelled[i], (value) => `residual ${ms(value)} ms`),
      gather.isDead(i) && "dead",
      gather.isReversed(i) && "reversed",
      pointed !== null && `cursor ${ms(gather.time(i, pointed))} ms`,
    );
  }

  /** Shows the first arrivals, or the whole of the traces. */
  function frameTimes() {
    const { gather, list } = state, { data, order } = gather;
    const extreme = (pick, time) => pick(...order.map((i) => gather.y(i, time(i))).filter(Number.isFinite));
    const [first, last] = [extreme(Math.min, (i) => data.start[i]), extreme(Math.max, (i) => gather.end(i))];
    const reach = Math.min(last, BELOW_PICKS * list.latest * 1e3);
    if (state.whole || !(reach > 0)) return chart.setRange(null, [first, last]);
    const top = Math.max(first, Math.min(-0.04 * reach, extreme(Math.min, (i) => gather.pick(i)) - 0.1 * reach));
    chart.setRange(null, [top, gather.slowness ? Math.max(top, extreme(Math.max, (i) => gather.pick(i))) + reach / 2 : reach]);
  }

  function update() {
    const { gather, list } = state, { data } = gather;
    const shift = gather.by === "shot" && data.shift[0];
    caption.textContent = phrase(
      `${GATHER_NAMES[gather.by]} ${data.number}${known(data.place, (place) => ` at ${metres(place)}`) || ""}`,
      `${list.number.indexOf(data.number) + 1} of ${list.number.length}`,
      `${gather.order.filter((i) => Number.isFinite(gather.pick(i))).length} of ${gather.length} picked`,
      known(gather.misfit(), (misfit) => `misfit ${ms(misfit)} ms`),
      shift && `shot time corrected by ${ms(shift)} ms`,
    );
    readout.textContent = describeTrace();
    chart.u.axes[0].label = gather.label;
    chart.u.axes[1].label = state.velocity ? `Time − offset / ${state.velocity} m/s (ms)` : "Time (ms)";
    if (span === (span = String(gather.span))) chart.redraw(); // a fixed spread keeps its zoom
    else chart.setRange(gather.span, null);
  }

  return { chart, update, frameTimes };
}
