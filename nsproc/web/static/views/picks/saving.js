// Saving the corrections, and what to do when someone else has saved first.

import { post } from "../../api.js";
import { askMessage, button, dialog, el } from "../../dom.js";
import { say } from "../../shell.js";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function describe(edits) {
  const { times, kill, reverse } = edits.request();
  const parts = [[times, "pick"], [kill, "kill"], [reverse, "reversal"]].filter(([list]) => list.length);
  return parts.map(([list, noun]) => counted(list.length, noun)).join(", ");
}

/** `reload` opens the newest versions, under whatever corrections are still unsaved. */
export async function saveEdits(state, reload) {
  if (!state.edits.size) return say("There is nothing to save.");
  const message = await askMessage(`Save ${describe(state.edits)}`);
  if (message === null) return;
  const { traces, picks } = state;
  const asked = { traces: traces.ref, picks: picks.ref, name: picks.name, wave: picks.wave, message: message || null };
  let made;
  try {
    ({ made } = await post("/api/picks/save", { ...asked, ...state.edits.request() }));
  } catch (error) {
    if (error.status !== 409) throw error;
    if (!(await offerNewer(error.message, state.edits))) return say("Not saved. Your corrections are still here.");
    await reload();
    return say("Your corrections now lie on the newer version, still unsaved. Look them over, and save.");
  }
  state.edits.clear();
  await reload();
  say(made.length ? `Saved ${made.join(" and ")}. Project shows what is now stale.` : "That changes nothing, so no version was made.");
}

function offerNewer(reason, edits) {
  const node = dialog("Someone saved first",
    el("p", {}, reason),
    el("p", {}, `Your work (${describe(edits)}) is still here. On the newer version, yours wins where you both changed a trace.`),
    el("div", { class: "buttons" },
      button("Not now", () => node.close()),
      button("Apply to the newer version", () => node.close("apply"), { primary: true })));
  return new Promise((resolve) => node.addEventListener("close", () => resolve(node.returnValue === "apply")));
}
