// Which traces, picks and model go together.

const FIRST_NAMES = { p: "picks", s: "s-picks" };

/** The line's picks, and picks yet to be made for each wave that has none. Those have no `ref`. */
export function pickSets(choices) {
  const missing = ["p", "s"].filter((wave) => !choices.picks.some((picks) => picks.wave === wave));
  return [...choices.picks, ...missing.map((wave) => ({ name: freeName(choices, FIRST_NAMES[wave]), wave, from: [] }))];
}

function freeName(choices, name) {
  let free = name;
  for (let count = 2; choices.names.includes(free); count++) free = `${name}-${count}`;
  return free;
}

export const modelsFor = (choices, picks) => choices.models.filter((model) => model.wave.includes(picks.wave));

/** What `params` names (ref, traces, picks, model), and for the rest what was made from or into that. */
export function choose(choices, params) {
  const named = (entries, ...refs) =>
    entries.find((entry) => refs.some((ref) => ref?.split("@")[0].split("/").at(-1) === entry.name));
  const sets = pickSets(choices), asked = named(choices.traces, params.traces, params.ref);
  const fitted = named(choices.models, params.model, params.ref);
  const picks = named(sets, params.picks, params.ref)
    ?? sets.find((set) => fitted?.from.includes(set.path) || set.from.includes(asked?.path))
    ?? named(sets, FIRST_NAMES.p) ?? sets[0];
  const traces = asked ?? choices.traces.find((set) => picks.from.includes(set.path)) ?? named(choices.traces, "raw") ?? choices.traces[0];
  const models = modelsFor(choices, picks), made = models.filter((model) => model.from.includes(picks.path));
  const model = models.includes(fitted) ? fitted : named(made, "model", "s-model") ?? made[0];
  return { traces, picks, model };
}
