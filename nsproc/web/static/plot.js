// A frame with axes, zoom and pan, on uPlot. What stands in it is painted by the caller.

import { el } from "./dom.js";
import uPlot from "./vendor/uPlot.esm.js";

const ZOOM_PER_PIXEL = 0.0015; // a notch of the wheel, about 120 pixels, zooms by a fifth
const FONT = "11px system-ui, sans-serif";
const plots = new Set();

addEventListener("keydown", (event) => {
  if (event.key !== "0" || event.ctrlKey || event.metaKey || event.target.matches?.("input, textarea, select")) return;
  for (const each of plots) each.reset();
});

function widened([low, high] = [0, 1]) {
  if (!Number.isFinite(low) || !Number.isFinite(high)) return [0, 1];
  return low === high ? [low - 0.5, high + 0.5] : [Math.min(low, high), Math.max(low, high)];
}

function axis(label, size, space) {
  const text = (value) => (value == null ? "" : String(Number(value.toPrecision(12))));
  return {
    label, size, space, font: FONT, labelFont: FONT, labelSize: 16, gap: 2, stroke: "#39424c",
    grid: { stroke: "#eceff2", width: 1 }, ticks: { stroke: "#9aa4ae", width: 1, size: 4 },
    values: (_, splits) => splits.map(text),
  };
}

/**
 * Fills `container`, which must have a size of its own.
 * `draw(ctx, toX, toY, u)` paints in canvas pixels, clipped to the frame. `onCursor(x, y)` gets nulls outside it.
 * Plots with the same `sync` share their x range; with `syncY`, their y range too. `equal` gives both axes one scale.
 */
export function plot(container, options) {
  const { xLabel, yLabel, yDown, logX, equal, draw, onCursor, sync, syncY, yWidth = 48 } = options;
  let home = { x: widened(options.x), y: widened(options.y) };
  let range = home;
  const holder = el("div", { class: "plot-holder" });
  container.classList.add("plot");
  container.append(holder);
  const size = () => ({ width: Math.max(holder.clientWidth, 120), height: Math.max(holder.clientHeight, 80) });

  const u = new uPlot({
    ...size(),
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { drag: { x: false, y: false }, points: { show: false }, bind: { dblclick: () => null, mousedown: () => null, click: () => null } },
    scales: {
      x: { time: false, distr: logX ? 3 : 1, range: (self) => visible(self).x },
      y: { dir: yDown ? -1 : 1, range: (self) => visible(self).y },
    },
    axes: [axis(xLabel, 22, 70), axis(yLabel, yWidth, 36)],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [paint] },
  }, [home.x, home.y], holder);

  function visible(self) {
    const { width, height } = self.bbox;
    if (!equal || !(width > 0 && height > 0)) return range;
    const step = Math.max((range.x[1] - range.x[0]) / width, (range.y[1] - range.y[0]) / height);
    const about = ([low, high], pixels) => [(low + high - step * pixels) / 2, (low + high + step * pixels) / 2];
    return { x: about(range.x, width), y: about(range.y, height) };
  }

  function paint(self) {
    const { ctx, bbox } = self;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.beginPath();
    Object.assign(ctx, { textAlign: "left", textBaseline: "alphabetic" });
    try {
      draw?.(ctx, (x) => self.valToPos(x, "x", true), (y) => self.valToPos(y, "y", true), self);
    } finally {
      ctx.restore();
    }
  }

  function show(x, y) {
    range = { x: x ?? range.x, y: y ?? range.y };
    u.setData([range.x, range.y]);
  }

  function showLinked(x, y) {
    show(x, y);
    for (const other of plots) if (sync && other !== self && other.sync === sync) other.show(x, syncY ? y : null);
  }

  function toData(event) {
    const frame = u.over.getBoundingClientRect();
    const [x, y] = [u.posToVal(event.clientX - frame.left, "x"), u.posToVal(event.clientY - frame.top, "y")];
    return Object.assign([x, y], { x, y });
  }

  /** Shows what now lies between these pixels of the frame. */
  function showPixels(left, right, top, bottom) {
    const between = (from, to, scale) => widened([u.posToVal(from, scale), u.posToVal(to, scale)]);
    showLinked(between(left, right, "x"), between(top, bottom, "y"));
  }

  holder.addEventListener("wheel", (event) => {
    event.preventDefault();
    const frame = u.over.getBoundingClientRect();
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
    const factor = Math.exp(ZOOM_PER_PIXEL * (event.deltaY || event.deltaX) * (event.deltaMode ? 40 : 1));
    const [across, down] = [x < 0 && !equal ? 1 : factor, y > frame.height && !equal ? 1 : factor];
    showPixels(x - x * across, x + (frame.width - x) * across, y - y * down, y + (frame.height - y) * down);
  }, { passive: false });

  holder.addEventListener("pointerdown", (start) => {
    if (start.button !== 1 && !(start.button === 0 && start.shiftKey)) return;
    start.preventDefault();
    start.stopPropagation();
    holder.setPointerCapture(start.pointerId);
    let last = start;
    holder.onpointermove = (event) => {
      const [x, y] = [last.clientX - event.clientX, last.clientY - event.clientY];
      last = event;
      showPixels(x, x + u.over.clientWidth, y, y + u.over.clientHeight);
    };
    holder.onlostpointercapture = () => (holder.onpointermove = null);
  }, { capture: true });

  u.over.addEventListener("dblclick", () => self.reset());
  u.over.addEventListener("pointermove", (event) => onCursor?.(...toData(event)));
  u.over.addEventListener("pointerleave", () => onCursor?.(null, null));

  const observer = new ResizeObserver(() => {
    u.setSize(size());
    if (equal) queueMicrotask(show); // once uPlot has laid out the new frame
  });
  observer.observe(holder);

  const self = {
    u, sync, show, toData,
    redraw: () => u.redraw(false),
    /** Sets the ranges, and makes them those that `reset` returns to. Null keeps an axis as it is. */
    setRange(x, y) {
      home = { x: x ? widened(x) : home.x, y: y ? widened(y) : home.y };
      show(x && home.x, y && home.y);
    },
    reset: () => showLinked(home.x, home.y),
    destroy() {
      plots.delete(self);
      observer.disconnect();
      u.destroy();
      holder.remove();
    },
  };
  plots.add(self);
  return self;
}
