// Models, stacking velocities and stacks: one section, or two and their difference.
import { colourBar, diverging, grey, viridis } from "../colours.js";
import { el } from "../dom.js";
import { plot } from "../plot.js";
import { QUANTITIES, bounds, differenceOf, fieldOf, sampled } from "./results-fields.js";
import { extent, mark, nearest, paint, stroke } from "./results-raster.js";

const CLIP = 0.99; // the share of values within the colours' range

const quantile = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];
const loudest = (values, share) => quantile(Float64Array.from(values, Math.abs).sort(), share);

function scaleOf(quantity, fields, box, gain) {
  const values = Float64Array.from(fields.flatMap((field) => [...sampled(field, box)])).sort();
  if (quantity === "amplitude") {
    const high = (loudest(values, CLIP) || 1) / gain;
    return { colours: grey.toReversed(), low: -high, high };
  }
  const [low, high] = extent([quantile(values, (1 - CLIP) / 2), quantile(values, (1 + CLIP) / 2)]);
  return { colours: viridis, low, high };
}

/** Stacks keep their own scale, so that a small change looks small. */
function differenceScale(quantity, field, box, own) {
  const changes = sampled(field, box).filter((value) => value !== 0);
  const high = quantity === "amplitude" ? own.high : loudest(changes, 0.95) || 1;
  return { colours: diverging, low: -high, high };
}

function drawLines(ctx, toX, toY, content) {
  if (content.pick_time) {
    content.pick_time.forEach((time, i) => mark(ctx, toX(content.pick_position[i]), toY(time), { fill: "#fff" }));
  }
  if (!content.surface) return;
  const { position, surface, tops, reach } = content;
  const xs = position.length > 1 ? [...position] : bounds(content).x;
  const below = (depth) =>
    xs.map((x, i) => [toX(x), toY(surface[i % position.length] - depth(i % position.length))]);
  const layers = tops ? tops.length / position.length : 0;
  for (let k = 1; k < layers; k++) stroke(ctx, below((i) => tops[i * layers + k]), "#ffffff90", 0.75);
  stroke(ctx, below(() => 0), "#222", 1.25);
  if (reach) stroke(ctx, below((i) => reach[i]), "#222", 1, [5, 4]);
}

function readOut(panel, quantity, x, y) {
  const { content } = panel;
  const here = panel.field(x);
  const value = here?.at(y);
  if (!Number.isFinite(value)) return "";
  const { label, unit, digits } = QUANTITIES[quantity];
  const text = (number) => (digits === undefined ? number.toPrecision(3) : number.toFixed(digits));
  const sigma = content?.[`${quantity}_sigma`] ? fieldOf(content, `${quantity}_sigma`)(x).at(y) : 0;
  const parts = [`${x.toFixed(1)} m`];
  if (content?.cmp) {
    const row = nearest(content.position, x);
    parts.push(`CMP ${content.cmp[row]}`, `fold ${content.fold[row]}`);
  }
  if (content && !content.surface) parts.push(`${y.toFixed(1)} ms`);
  if (content?.has_elevation) parts.push(`elevation ${y.toFixed(1)} m`);
  if (content?.surface) parts.push(`depth ${(here.ground - y).toFixed(1)} m`);
  const sign = !content && value > 0 ? "+" : "";
  parts.push(`${label} ${sign}${text(value)}${sigma > 0 ? ` ± ${text(sigma)}` : ""} ${unit}`.trim());
  if (y < here.floor) parts.push("below the data's reach");
  return parts.join(" · ");
}

function captionOf(content) {
  const lone = content.surface?.length === 1 && `one profile, at ${content.position[0].toFixed(1)} m`;
  const reach = content.form === "grid" ? "the rays' reach" : "the depth of investigation";
  return [lone, content.reach && `faint below ${reach}`].filter(Boolean).join("; ");
}

/** Fills `root`, and gives the plots. */
export function showSections(root, contents, { quantity, gain }) {
  const boxes = contents.map(bounds);
  const box = { x: extent(boxes.flatMap((one) => one.x)), y: extent(boxes.flatMap((one) => one.y)) };
  const fields = contents.map((content) => fieldOf(content, quantity));
  const scale = scaleOf(quantity, fields, box, gain);
  const panels = contents.map((content, i) => ({ title: content.ref, content, field: fields[i], scale }));
  if (contents.length === 2) {
    const field = differenceOf(...fields);
    const title = `${contents[1].ref} − ${contents[0].ref}`;
    panels.push({ title, field, scale: differenceScale(quantity, field, box, scale) });
  }
  const inTime = !contents[0].surface;
  const height = contents.some((content) => content.has_elevation) ? "Elevation (m)" : "Height (m)";
  const { label, unit } = QUANTITIES[quantity];
  root.classList.toggle("abreast", inTime && panels.length > 1);
  const read = (x, y) => {
    for (const panel of panels) panel.readout.textContent = x == null ? "" : readOut(panel, quantity, x, y);
  };
  for (const panel of panels) {
    const { colours, low, high } = panel.scale;
    panel.readout = el("output", { className: "readout" });
    panel.frame = el("div", { className: "frame" });
    const caption = el("span", { className: "muted" }, panel.content ? captionOf(panel.content) : "");
    const bar = colourBar(colours, low, high, unit ? `${label} (${unit})` : label);
    const head = el("header", {}, el("strong", {}, panel.title), caption, panel.readout, bar);
    root.append(el("section", {}, head, panel.frame));
  }
  return panels.map((panel) =>
    plot(panel.frame, {
      ...box,
      xLabel: "Position (m)",
      yLabel: inTime ? "Time (ms)" : height,
      yDown: inTime,
      sync: "results",
      syncY: true,
      onCursor: read,
      draw(ctx, toX, toY, u) {
        paint(ctx, u, panel.field, panel.scale);
        if (panel.content) drawLines(ctx, toX, toY, panel.content);
      },
    }),
  );
}
