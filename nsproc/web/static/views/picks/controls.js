// The two rows of controls. They show the state, and tell `actions` of changes.

import { button, el, field, select } from "../../dom.js";
import { modelsFor, pickSets } from "./choices.js";

export const SORTINGS = [["shot", "Shot"], ["receiver", "Receiver"], ["cmp", "CMP"]];
export const STYLES = [["wiggle", "Wiggle"], ["grey", "Grey"], ["colour", "Colour"]];
export const SNAPS = [["", "Off"], ["onset", "Onset"], ["peak", "Peak"], ["trough", "Trough"], ["zero-crossing", "Zero crossing"]];

const short = (entry) => entry.ref.slice(entry.ref.indexOf("/") + 1);

/** An empty box gives null. */
function number(label, value, onchange, props = { min: 0, placeholder: "off" }) {
  const input = el("input", { type: "number", step: "any", value: value ?? "", "aria-label": label, ...props });
  input.addEventListener("change", () => {
    if (input.reportValidity()) onchange(input.value === "" ? null : input.valueAsNumber);
  });
  input.addEventListener("keydown", (event) => event.key === "Enter" && input.blur());
  return input;
}

export function dataControls(state, actions) {
  const { choices, list } = state;
  const picksLabel = (set) => (set.ref ? `${short(set)} (${set.wave.toUpperCase()})` : `new ${set.wave.toUpperCase()} picks`);
  const models = modelsFor(choices, state.picks);
  return [
    field("Traces", select(choices.traces.map((set) => [set.name, short(set)]), state.traces.name, (traces) => actions.open({ traces }))),
    list.components.length > 1 && field("Component", select(list.components, state.component, (component) => actions.sort({ component }))),
    field("Picks", select(pickSets(choices).map((set) => [set.name, picksLabel(set)]), state.picks.name, (picks) => actions.open({ picks }))),
    field("Model", select([["", "none"], ...models.map((model) => [model.name, short(model) + (model.stale ? ", stale" : "")])], state.model?.name ?? "",
      (name) => actions.sort({ model: models.find((model) => model.name === name) }))),
    field("Gather", select(SORTINGS, state.by, (by) => actions.sort({ by }))),
  ].filter(Boolean);
}

export function stepControls(actions) {
  const box = number("Gather number", null, (value) => value !== null && actions.goToNumber(value), { step: 1 });
  const worst = button("Worst fit", actions.worst, { key: "w" });
  const node = el("span", { class: "field" },
    el("span"), button("‹", () => actions.step(-1), { key: "p" }), box, button("›", () => actions.step(1), { key: "n" }), worst);
  return { node, show: (value) => (box.value = value) };
}

export function lookControls({ look, filter, velocity, snap }, actions) {
  const filtered = (name, label) => number(label, filter[name], (value) => actions.filter({ [name]: value || null }));
  return [
    field("Show", select(STYLES, look.style, (style) => actions.look({ style }))),
    field("Scale", select([[true, "Each trace"], [false, "Whole gather"]], look.balanced, (balanced) => actions.look({ balanced }))),
    field("Gain (dB)", number("Gain", look.gain, (gain) => actions.look({ gain: gain ?? 0 }), { min: -120, max: 120 })),
    field("AGC (ms)", filtered("agc", "AGC")),
    el("span", { class: "field" }, el("span", {}, "Band (Hz)"), filtered("low", "Low end"), filtered("high", "High end")),
    field("Reduce (m/s)", number("Reduction velocity", velocity, (value) => actions.reduce(value || null))),
    field("Snap", select(SNAPS, snap, actions.snap)),
  ];
}
