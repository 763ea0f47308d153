// Unsaved corrections, with undo and redo. They belong to traces, so they hold in every sorting and version.

export const traceKey = (record, channel) => `${record}:${channel}`;

/** A trace's correction is {record, channel, position, shift} with any of: recorded (s, or null), kill, reverse. */
export class Edits {
  #now = new Map();
  #done = [];
  #undone = [];

  get size() { return this.#now.size; }
  get canUndo() { return this.#done.length > 0; }
  get canRedo() { return this.#undone.length > 0; }

  all() { return [...this.#now.values()]; }

  at(record, channel) { return this.#now.get(traceKey(record, channel)); }

  /** One step to undo. A field set to undefined returns to what is saved. `where` is handed back by undo and redo. */
  apply(changes, where) {
    const before = new Map(), after = new Map();
    for (const change of changes) {
      const key = traceKey(change.record, change.channel);
      const merged = { ...this.#now.get(key), ...change };
      const next = merged.recorded !== undefined || merged.kill || merged.reverse ? merged : undefined;
      if (!next && !this.#now.has(key)) continue;
      before.set(key, this.#now.get(key));
      after.set(key, next);
    }
    if (!after.size) return;
    this.#set(after);
    this.#done.push({ before, after, where });
    this.#undone = [];
  }

  undo() { return this.#move(this.#done, this.#undone, "before"); }

  redo() { return this.#move(this.#undone, this.#done, "after"); }

  clear() {
    this.#now.clear();
    this.#done = [];
    this.#undone = [];
  }

  /** As the server takes them. */
  request() {
    const all = this.all(), trace = ({ record, channel }) => ({ record, channel });
    return {
      times: all.filter((e) => e.recorded !== undefined).map((e) => ({ ...trace(e), recorded: e.recorded })),
      kill: all.filter((e) => e.kill).map(trace),
      reverse: all.filter((e) => e.reverse).map(trace),
    };
  }

  #move(from, to, side) {
    const step = from.pop();
    if (!step) return null;
    this.#set(step[side]);
    to.push(step);
    return step.where;
  }

  #set(entries) {
    for (const [key, entry] of entries) {
      if (entry) this.#now.set(key, entry);
      else this.#now.delete(key);
    }
  }
}
