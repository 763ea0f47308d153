// Sections as functions of position and of elevation or time.
import { extent, interpolate, locate, nearest } from "./results-raster.js";

export const QUANTITIES = {
  vp: { label: "Vp", unit: "m/s", digits: 0 },
  vs: { label: "Vs", unit: "m/s", digits: 0 },
  ratio: { label: "Vp/Vs", unit: "", digits: 2 },
  density: { label: "Density", unit: "kg/m³", digits: 0 },
  coverage: { label: "Ray length", unit: "m", digits: 1 },
  velocity: { label: "Stacking velocity", unit: "m/s", digits: 0 },
  amplitude: { label: "Amplitude", unit: "" },
};
const SOUNDING = 5; // m to each side, over which a lone profile is drawn

export function quantitiesOf(content) {
  return Object.keys(QUANTITIES).filter((name) => (name === "ratio" ? content.vp && content.vs : content[name]));
}

/** Where a section has values: [least, greatest] position, and the same of elevation or time. */
export function bounds(content) {
  const { position, surface, levels } = content;
  const margin = content.form === "velocities" ? 0.03 * (position.at(-1) - position[0]) : 0; // to show the end picks
  const side = position.length === 1 ? SOUNDING : margin;
  const x = [position[0] - side, position.at(-1) + side];
  if (!surface) return { x, y: [levels[0], levels.at(-1)] };
  const [low, high] = extent(surface);
  return { x, y: [low - content.floor, high + 0.04 * (high - low + content.floor)] };
}

/** Row `x` of values that are (profile, n), linear between profiles. */
function between(content, values, x, through = (value) => value) {
  const n = values.length / content.position.length;
  const [low, high, share] = locate(content.position, x);
  const row = new Float64Array(n);
  for (let k = 0; k < n; k++) {
    row[k] = through((1 - share) * through(values[low * n + k]) + share * through(values[high * n + k]));
  }
  return row;
}

function inLayers(content, name, x) {
  const [tops, values] = [between(content, content.tops, x), between(content, content[name], x)];
  return (depth) => {
    let k = tops.length - 1;
    while (k > 0 && tops[k] > depth) k--;
    return values[k];
  };
}

/** In a gridded model it is slowness that is linear between nodes. */
function inGrid(content, name, x) {
  const through = name === "vp" || name === "vs" ? (value) => 1 / value : (value) => value;
  const values = between(content, content[name], x, through).map(through);
  const { levels } = content;
  return (at) => (at < levels[0] || at > levels.at(-1) ? NaN : through(interpolate(levels, values, at)));
}

/** The nearest trace; null in a gap, where there is none within a bin. */
function inStack(content, x) {
  const { position, levels, amplitude, cmp } = content;
  const row = nearest(position, x);
  const bin = (position.at(-1) - position[0]) / Math.abs(cmp.at(-1) - cmp[0]);
  if (Math.abs(position[row] - x) > 0.75 * bin) return null;
  const [n, interval] = [levels.length, levels[1] - levels[0]];
  const at = (time) => {
    const sample = (time - levels[0]) / interval;
    if (!(sample >= 0 && sample < n - 1)) return NaN;
    const k = row * n + Math.floor(sample);
    return amplitude[k] + (sample % 1) * (amplitude[k + 1] - amplitude[k]);
  };
  return { at };
}

function belowGround(content, name, x) {
  if (name !== "ratio") return (content.form === "layers" ? inLayers : inGrid)(content, name, x);
  const [vp, vs] = ["vp", "vs"].map((wave) => belowGround(content, wave, x));
  return (depth) => (vs(depth) > 0 ? vp(depth) / vs(depth) : NaN);
}

/** A quantity as `column(x)`, in the form that `paint` takes. */
export function fieldOf(content, name) {
  const [first, last] = bounds(content).x;
  return (x) => {
    if (content.form === "stack") return inStack(content, x);
    if (content.form === "velocities") return { at: inGrid(content, name, x) };
    if (x < first || x > last) return null;
    const ground = interpolate(content.position, content.surface, x);
    const at = belowGround(content, name, x);
    const reach = content.reach ? interpolate(content.position, content.reach, x) : Infinity;
    return { at: (y) => (y > ground ? NaN : at(ground - y)), ground, floor: ground - reach };
  };
}

/** Second minus first, where both have values; faint where the data of either do not reach. */
export function differenceOf(first, second) {
  return (x) => {
    const [a, b] = [first(x), second(x)];
    return a && b && { at: (y) => b.at(y) - a.at(y), floor: Math.max(a.floor, b.floor) };
  };
}

/** A field's values on a lattice, sorted, to choose colours by. Those that the data reach, if there are any. */
export function sampled(field, { x, y }, n = 150) {
  const [reached, rest] = [[], []];
  for (let i = 0.5; i < n; i++) {
    const here = field(x[0] + (i / n) * (x[1] - x[0]));
    for (let j = 0.5; here && j < n; j++) {
      const level = y[0] + (j / n) * (y[1] - y[0]);
      const value = here.at(level);
      if (Number.isFinite(value)) (level < here.floor ? rest : reached).push(value);
    }
  }
  return Float64Array.from(reached.length ? reached : rest).sort();
}
