// The plots beside the gather: times against distance for the shots around it, and every gather's misfit.

import { plot } from "../../plot.js";
import { traceKey } from "./edits.js";
import { COLOURS } from "./marks.js";

const GAP = 2.5; // receiver intervals beyond which a curve is broken

/** The saved picks around a gather with the unsaved ones put in, by record and position. Times are in ms. */
function curvePoints({ data, edits }) {
  const unsaved = edits.all().filter((edit) => edit.recorded !== undefined);
  const replaced = new Set(unsaved.map((edit) => traceKey(edit.record, edit.channel)));
  const saved = Array.from(data.curve_record ?? [], (record, k) => ({
    record, channel: data.curve_channel[k], source: data.curve_source[k], x: data.curve_position[k], y: data.curve_time[k] * 1e3,
  }));
  const kept = replaced.size ? saved.filter((point) => !replaced.has(traceKey(point.record, point.channel))) : saved;
  const added = unsaved
    .filter((edit) => edit.recorded !== null && Number.isFinite(edit.position))
    .map((edit) => ({ ...edit, x: edit.position, y: (edit.recorded + edit.shift) * 1e3 }));
  return [...kept, ...added].sort((a, b) => a.record - b.record || a.x - b.x);
}

/** A click opens the shot of the nearest pick, through `onChoose(record, channel)`. */
export function timeDistance(container, state, onChoose) {
  let points = [], home = "";
  const chart = plot(container, { xLabel: "Receiver position (m)", yLabel: "Time (ms)", yWidth: 38, draw });

  function draw(ctx, toX, toY) {
    const { gather, current } = state, px = devicePixelRatio;
    if (!gather) return;
    const steps = points.slice(1, 200).map((point, k) => point.x - points[k].x).filter((step) => step > 0).sort((a, b) => a - b);
    const widest = GAP * steps[steps.length >> 1];
    Object.assign(ctx, { strokeStyle: COLOURS.other, lineWidth: 1 });
    points.forEach((point, k) => {
      const last = points[k - 1];
      if (last?.record !== point.record) {
        ctx.stroke();
        ctx.beginPath();
      }
      const joined = last?.record === point.record && point.x - last.x <= widest && last.x < point.source === point.x < point.source;
      if (!joined) ctx.moveTo(toX(point.x) - px, toY(point.y));
      ctx.lineTo(toX(point.x), toY(point.y));
    });
    ctx.stroke();
    const dot = (i, time, colour, size) => {
      ctx.fillStyle = colour;
      ctx.fillRect(toX(gather.data.receiver[i]) - size * px, toY(time * 1e3) - size * px, 2 * size * px, 2 * size * px);
    };
    for (const i of gather.order) dot(i, gather.data.modelled[i], COLOURS.model, 1);
    for (const i of gather.order) dot(i, gather.pick(i), gather.isUnsaved(i) ? COLOURS.unsaved : COLOURS.pick, 1.5);
    if (current === null) return;
    ctx.beginPath();
    ctx.arc(toX(gather.data.receiver[current]), toY(gather.pick(current) * 1e3), 6 * px, 0, 2 * Math.PI);
    Object.assign(ctx, { strokeStyle: "#000", lineWidth: px });
    ctx.stroke();
  }

  chart.u.over.addEventListener("click", (event) => {
    if (!points.length || event.shiftKey) return;
    const away = (point) => Math.hypot(chart.u.valToPos(point.x, "x") - event.offsetX, chart.u.valToPos(point.y, "y") - event.offsetY);
    const nearest = points.reduce((a, b) => (away(b) < away(a) ? b : a));
    onChoose(nearest.record, nearest.channel);
  });

  return {
    chart,
    update() {
      points = curvePoints(state.gather);
      const along = [...points.map((point) => point.x), ...state.gather.data.receiver].filter(Number.isFinite);
      const latest = points.reduce((most, point) => Math.max(most, point.y), 1);
      const ranges = [padded(along), [0, 1.05 * latest]];
      if (home === (home = JSON.stringify(ranges))) chart.redraw();
      else chart.setRange(...ranges);
    },
  };
}

function padded(values, least = 0) {
  const [low, high] = [Math.min, Math.max].map((extreme) => values.reduce((a, b) => extreme(a, b), values[0]));
  const margin = Math.max(least, 0.02 * (high - low));
  return [low - margin, high + margin];
}

/** Bars of the saved picks' RMS misfit or, without a model, of their number. A click calls `onChoose(gather number)`. */
export function misfitBars(container, state, onChoose) {
  let heights = [];
  const chart = plot(container, { xLabel: " ", yLabel: " ", yWidth: 38, draw });
  chart.u.axes[0].incrs = () => Array.from({ length: 27 }, (_, k) => [1, 2, 5][k % 3] * 10 ** Math.floor(k / 3)); // whole numbers

  function draw(ctx, toX, toY, u) {
    const width = Math.max(devicePixelRatio, Math.min(0.8 * (toX(1) - toX(0)), 14));
    const bar = (k) => ctx.fillRect(toX(state.list.number[k]) - width / 2, toY(heights[k]), width, toY(0) - toY(heights[k]));
    if (!heights.length) return;
    ctx.fillStyle = COLOURS.other;
    heights.forEach((_, k) => bar(k));
    ctx.fillStyle = COLOURS.pick;
    bar(state.index);
    ctx.fillStyle = `${COLOURS.pick}22`;
    ctx.fillRect(toX(state.list.number[state.index]) - width / 2, u.bbox.top, width, u.bbox.height);
  }

  chart.u.over.addEventListener("click", (event) => event.shiftKey || onChoose(chart.toData(event).x));

  return {
    chart,
    update(name) {
      const { list } = state, fitted = list.misfit.some(Number.isFinite);
      heights = fitted ? list.misfit.map((misfit) => misfit * 1e3 || 0) : list.picked;
      chart.u.axes[0].label = name;
      chart.u.axes[1].label = fitted ? "RMS misfit (ms)" : "Picks";
      chart.setRange(padded(list.number, 0.6), [0, 1.05 * heights.reduce((a, b) => Math.max(a, b), fitted ? 0.1 : 1)]);
    },
  };
}
