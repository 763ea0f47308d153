// The points at each position, and the changes that have been made to them.

export const UNLABELLED = -1;

export class Edits {
  #saved;
  #done = [];
  #undone = [];

  /** `columns` are the points of all positions, as a table. Lists and points are replaced, never changed. */
  constructor(positions, columns) {
    this.#saved = new Map(positions.map((position) => [position, []]));
    const names = Object.keys(columns).filter((name) => name !== "position");
    columns.position.forEach((position, row) => {
      this.#saved.get(position).push(Object.fromEntries(names.map((name) => [name, columns[name][row]])));
    });
    this.points = new Map(this.#saved);
  }

  change(position, after) {
    this.#done.push({ position, before: this.points.get(position), after });
    this.#undone = [];
    this.points.set(position, after);
  }

  /** Gives the position that changed, if any did. So does `redo`. */
  undo() {
    return this.#move(this.#done, this.#undone, "before");
  }

  redo() {
    return this.#move(this.#undone, this.#done, "after");
  }

  #move(from, to, side) {
    const step = from.pop();
    if (!step) return undefined;
    to.push(step);
    this.points.set(step.position, step[side]);
    return step.position;
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  get canRedo() {
    return this.#undone.length > 0;
  }

  /** The positions that differ from the saved version, with all their points. */
  get places() {
    return [...this.points]
      .filter(([position, points]) => points !== this.#saved.get(position))
      .map(([position, points]) => ({ position, points }));
  }

  markSaved() {
    this.#saved = new Map(this.points);
  }
}
