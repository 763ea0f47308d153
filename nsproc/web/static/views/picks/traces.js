// Painting traces. They are written straight into pixels: as canvas paths, a record of wiggles takes a second.

import { diverging, grey } from "../../colours.js";

const CLIP = 0.95; // trace spacings that a wiggle may swing
const HEADROOM = 2; // the amplitude of a full swing, as a multiple of the RMS in view
const FILL = 0.75; // the darkness of filled lobes, which lets the picks stand out on them

/** Paints gathers, and keeps the last picture for as long as only the marks on it change. */
export function tracePainter() {
  const canvas = document.createElement("canvas");
  let painted = {};
  return (ctx, frame, gather, look) => {
    const key = JSON.stringify([frame, look, gather.slowness, gather.order.map((i) => gather.sign(i))]);
    if (frame.width < 1 || frame.height < 1) return;
    if (painted.data !== gather.data || painted.key !== key) {
      Object.assign(canvas, { width: frame.width, height: frame.height });
      canvas.getContext("2d").putImageData(picture(frame, gather, look), 0, 0);
      painted = { data: gather.data, key };
    }
    ctx.drawImage(canvas, frame.left, frame.top);
  };
}

/** `frame` is the plot's box in pixels, with the data ranges `x` and `y` at its edges. */
function picture(frame, gather, look) {
  const { width, height, x: [left, right], y: [top, bottom] } = frame, { data } = gather;
  const perUnit = width / (right - left), gap = gather.spacing * perUnit;
  const step = (bottom - top) / 1e3 / height / data.interval; // samples in a row of pixels
  const traces = gather.order
    .map((i) => ({
      i,
      centre: (gather.x[i] - left) * perUnit,
      samples: data.samples.subarray(i * data.count, (i + 1) * data.count),
      first: (gather.time(i, top) - data.start[i]) / data.interval,
    }))
    .filter(({ i, centre }) => gather.sign(i) && centre > -gap && centre < width + gap);
  const levels = traces.map((t) => rms(t.samples, t.first, t.first + step * height));
  const common = traces.map((t, k) => levels[k] * data.scale[t.i]).sort((a, b) => a - b)[traces.length >> 1];
  const image = new ImageData(width, height), ink = look.style === "wiggle" ? new Uint8ClampedArray(width * height) : null;
  traces.forEach((trace, k) => {
    const level = look.balanced ? levels[k] : common / data.scale[trace.i];
    const factor = level > 0 ? (gather.sign(trace.i) * 10 ** (look.gain / 20)) / (HEADROOM * level) : 0;
    if (ink) wiggle(ink, frame, trace, step, factor * gap, CLIP * gap);
    else density(new Uint32Array(image.data.buffer), frame, trace, step, factor, gap, PALETTES[look.style]);
  });
  if (ink) for (let p = 0; p < ink.length; p++) image.data[4 * p + 3] = ink[p];
  return image;
}

function rms(samples, from, to) {
  const first = Math.max(0, Math.floor(from)), last = Math.min(samples.length, Math.ceil(to) + 1);
  let sum = 0;
  for (let s = first; s < last; s++) sum += samples[s] * samples[s];
  return last > first ? Math.sqrt(sum / (last - first)) : 0;
}

function between(samples, place) {
  const s = Math.min(Math.floor(place), samples.length - 2);
  return samples[s] + (samples[s + 1] - samples[s]) * (place - s);
}

/** The rows of pixels that lie wholly on a trace. */
function rowsOf({ samples, first }, step, height) {
  return [Math.max(0, Math.ceil(-first / step + 1e-9)), Math.min(height, Math.floor((samples.length - 1 - first) / step))];
}

/** Each row spans the least to the greatest value within it, so no peak falls between rows. */
function wiggle(ink, { width, height }, trace, step, factor, limit) {
  const { samples, first, centre } = trace, [start, stop] = rowsOf(trace, step, height);
  const half = Math.min(0.5, limit / 10) * devicePixelRatio;
  const span = (row, from, to, darkness) => {
    for (let x = Math.max(0, Math.floor(from)), end = Math.min(width, to); x < end; x++) {
      const cover = darkness * (Math.min(to, x + 1) - Math.max(from, x)), p = row * width + x;
      ink[p] += cover * (255 - ink[p]);
    }
  };
  let above = between(samples, first + start * step) * factor;
  for (let row = start; row < stop; row++) {
    const to = first + (row + 1) * step, below = between(samples, to) * factor;
    let least = Math.min(above, below), most = Math.max(above, below);
    for (let s = Math.ceil(to - step); s < to; s++) {
      const value = samples[s] * factor;
      if (value < least) least = value;
      if (value > most) most = value;
    }
    least = Math.max(-limit, Math.min(limit, least));
    most = Math.max(-limit, Math.min(limit, most));
    if (least > 0) span(row, centre, centre + least, FILL);
    span(row, centre + least - half, centre + most + half, 0.85);
    above = below;
  }
}

/** A row takes the mean of its samples, so that high frequencies do not alias into false events. */
function density(pixels, { width, height }, trace, step, factor, gap, colours) {
  const { samples, first, centre } = trace, [start, stop] = rowsOf(trace, step, height);
  const from = Math.max(0, Math.round(centre - gap / 2)), to = Math.min(width, Math.ceil(centre + gap / 2));
  const parts = Math.ceil(step);
  for (let row = start; row < stop; row++) {
    let sum = 0;
    for (let k = 0; k < parts; k++) sum += between(samples, first + (row + (k + 0.5) / parts) * step);
    const colour = colours[Math.round(127.5 * (1 + Math.max(-1, Math.min(1, (sum / parts) * factor))))];
    for (let x = from; x < to; x++) pixels[row * width + x] = colour;
  }
}

const pixelsOf = (table) => new Uint32Array(Uint8Array.from(table.flatMap((colour) => [...colour, 255])).buffer);
const PALETTES = { grey: pixelsOf(grey.toReversed()), colour: pixelsOf(diverging) }; // positive is black, or red
