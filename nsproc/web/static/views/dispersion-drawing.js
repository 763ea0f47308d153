// A dispersion image, with picked and modelled curves on it.
import { SERIES, grey } from "../colours.js";
import { UNLABELLED } from "./dispersion-edits.js";
import { interpolate, locate, mark, paint, stroke } from "./results-raster.js";

// Grey, and never black, so that colour is left for the modes and all of them show on a ridge.
export const POWER = grey.map((_, level) => grey[Math.round(255 - 0.72 * level)]);
const MODES = [SERIES[1], SERIES[5], SERIES[2], SERIES[3], SERIES[4], SERIES[0]];

export const colourOf = (mode) => (mode === UNLABELLED ? "#ffffff" : MODES[mode % MODES.length]);
export const modeName = (mode) => (mode === UNLABELLED ? "unlabelled" : `mode ${mode}`);
export const curveName = ({ mode, love, group }) => `${love ? "Love" : "Rayleigh"}${group ? " group" : ""} ${modeName(mode)}`;

/** Power at each of the image's velocities, or null beyond its band. */
function spectrum({ frequency, velocity, power }, f) {
  if (!power || f < frequency[0] || f > frequency.at(-1)) return null;
  const [low, high, share] = locate(frequency, f);
  const n = frequency.length;
  return velocity.map((_, row) => (1 - share) * power[row * n + low] + share * power[row * n + high]);
}

export function powerAt(image, f) {
  const values = spectrum(image, f);
  const { velocity } = image;
  return values && { at: (v) => (v < velocity[0] || v > velocity.at(-1) ? NaN : interpolate(velocity, values, v)) };
}

/** The velocity of the highest peak between two velocities, or null if there is none. */
export function ridge(image, f, [low, high]) {
  const values = spectrum(image, f);
  let best = 0;
  for (let row = 1; values && row < values.length - 1; row++) {
    const isPeak = values[row] > values[row - 1] && values[row] >= values[row + 1];
    const near = image.velocity[row] >= low && image.velocity[row] <= high;
    if (isPeak && near && (!best || values[row] > values[best])) best = row;
  }
  if (!best) return null;
  const [before, top, after] = values.subarray(best - 1, best + 2);
  const shift = (0.5 * (before - after)) / (before - 2 * top + after); // the top of a parabola, in rows
  return image.velocity[best] + (shift * (image.velocity[best + 1] - image.velocity[best - 1])) / 2;
}

/** Each modelled curve as a list of [frequency, velocity], with its mode. */
export function curvesOf(columns) {
  const curves = new Map();
  columns.mode.forEach((mode, row) => {
    const name = curveName({ mode, love: columns.love[row], group: columns.group[row] });
    if (!curves.has(name)) curves.set(name, { mode, points: [] });
    curves.get(name).points.push([columns.frequency[row], columns.velocity[row] ?? NaN]);
  });
  return [...curves.values()];
}

export function drawScene(ctx, toX, toY, u, { image, modelled, points, selected, neighbours, box }) {
  if (image.power) paint(ctx, u, (f) => powerAt(image, f), { colours: POWER, low: 0, high: 1 });
  for (const point of neighbours) {
    mark(ctx, toX(point.frequency), toY(point.velocity), { fill: "#000", edge: "#fff", size: 1.6, width: 0.5 });
  }
  for (const curve of modelled) {
    const line = curve.points.map(([f, v]) => [toX(f), toY(v)]);
    stroke(ctx, line, "#ffffffb0", 3);
    stroke(ctx, line, colourOf(curve.mode), 1.5);
  }
  for (const point of points) {
    const [x, y, fill] = [toX(point.frequency), toY(point.velocity), colourOf(point.mode)];
    if (point.sigma) stroke(ctx, [-1, 1].map((side) => [x, toY(point.velocity + side * point.sigma)]), fill);
    const shape = point.group ? "triangle" : point.love ? "square" : "circle";
    if (selected.has(point)) mark(ctx, x, y, { fill: "#ffe95c", edge: "#000", size: 6.5, shape });
    mark(ctx, x, y, { fill, edge: "#000", size: 3.5, shape, width: 0.75 });
  }
  if (box) {
    const [[left, top], [right, bottom]] = box.map(([f, v]) => [toX(f), toY(v)]);
    stroke(ctx, [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], "#0b62a4", 1.5, [4, 3]);
  }
}
