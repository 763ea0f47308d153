// One gather as it is shown: its samples, where its traces stand, and its picks with the unsaved corrections.

import { getPacked } from "../../api.js";

const KEPT = 7; // gathers: the one shown, and those lately seen or fetched ahead

const FROM_HALF = Float32Array.from({ length: 65536 }, (_, bits) => {
  const exponent = (bits >> 10) & 31, fraction = (bits & 1023) / 1024;
  return (bits & 32768 ? -1 : 1) * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
});

const kept = new Map();

export function fetchGather(query) {
  const key = JSON.stringify(query);
  const found = kept.get(key) ?? getPacked("/api/gathers/samples", query).then(decoded);
  kept.delete(key);
  kept.set(key, found);
  found.catch(() => kept.delete(key));
  if (kept.size > KEPT) kept.delete(kept.keys().next().value);
  return found;
}

export function forgetGathers() { kept.clear(); }

function decoded(data) {
  const bits = data.samples, samples = new Float32Array(bits.length);
  for (let i = 0; i < bits.length; i++) samples[i] = FROM_HALF[bits[i] & 65535];
  return { ...data, samples };
}

const AXES = {
  shot: ["receiver", "Receiver position (m)"],
  receiver: ["source", "Source position (m)"],
  cmp: ["offset", "Offset (m)"],
};

/** Times are in seconds after the corrected shot; `y` gives the plot's reduced milliseconds. */
export class Gather {
  constructor(data, query, edits, velocity) {
    const { by } = query;
    Object.assign(this, { data, query, by, edits, length: data.record.length, slowness: velocity ? 1 / velocity : 0 });
    const [column, label] = AXES[by];
    // Without stations, or with several traces at one place, only their order keeps them apart.
    this.inMetres = data[column].every(Number.isFinite) && new Set(data[column]).size === this.length;
    this.x = this.inMetres ? data[column] : Float64Array.from(data.record, (_, i) => i + 1);
    this.label = this.inMetres ? label : "Trace";
    this.order = [...this.x.keys()].sort((a, b) => this.x[a] - this.x[b]);
    const along = this.order.map((i) => this.x[i]);
    const steps = along.slice(1).map((x, k) => x - along[k]).sort((a, b) => a - b);
    this.spacing = steps[steps.length >> 1] ?? 1;
    this.span = [along[0] - this.spacing, along.at(-1) + this.spacing];
  }

  edit(i) { return this.edits.at(this.data.record[i], this.data.channel[i]); }

  isDead(i) { return Boolean(this.data.dead[i] || this.edit(i)?.kill); }

  isReversed(i) { return Boolean(this.data.reversed[i] || this.edit(i)?.reverse); }

  /** What the stored samples are multiplied by. */
  sign(i) { return this.isDead(i) ? 0 : this.edit(i)?.reverse && !this.data.reversed[i] ? -1 : 1; }

  isUnsaved(i) { return this.edit(i)?.recorded !== undefined; }

  pick(i) { return this.isUnsaved(i) ? (this.edit(i).recorded ?? NaN) + this.data.shift[i] : this.data.time[i]; }

  reduction(i) { return Math.abs(this.data.offset[i]) * this.slowness || 0; }

  y(i, time) { return (time - this.reduction(i)) * 1e3; }

  time(i, y) { return y / 1e3 + this.reduction(i); }

  end(i) { return this.data.start[i] + (this.data.count - 1) * this.data.interval; }

  canPick(i, time) { return !this.isDead(i) && time >= this.data.start[i] && time <= this.end(i); }

  nearest(x) { return this.order.reduce((a, b) => (Math.abs(this.x[b] - x) < Math.abs(this.x[a] - x) ? b : a)); }

  /** A correction to a trace, as `Edits` takes it. */
  change(i, fields) {
    const { record, channel, receiver, source, shift } = this.data;
    return { record: record[i], channel: channel[i], position: receiver[i], source: source[i], shift: shift[i], ...fields };
  }

  /** A time of null removes the pick. */
  picking(i, time) {
    const none = Number.isNaN(this.data.time[i]) ? undefined : null;
    return this.change(i, { recorded: time === null ? none : time - this.data.shift[i] });
  }

  /** The RMS of the picks less the model's times, or NaN. */
  misfit() {
    const residuals = this.order.map((i) => this.pick(i) - this.data.modelled[i]).filter(Number.isFinite);
    return Math.sqrt(residuals.reduce((sum, r) => sum + r * r, 0) / residuals.length);
  }
}
