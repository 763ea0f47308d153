// A line's past runs, with their warnings and errors.
import { get } from "../api.js";
import { el, table } from "../dom.js";

const OUTCOME_CLASSES = { failed: "error", cancelled: "muted", interrupted: "warning" };

function remarks(run) {
  const given = Object.entries(run.parameters).filter(([, value]) => value != null);
  const count = run.warnings.length;
  const summary = [run.message, run.error && el("span", { class: "error" }, run.error), count > 0 && el("span", { class: "warning" }, `${count} warning${count > 1 ? "s" : ""}`)].filter(Boolean);
  return el(
    "details",
    {},
    el("summary", {}, summary.length ? summary.map((part) => [part, " "]) : el("span", { class: "muted" }, "details")),
    run.warnings.map((text) => el("div", { class: "warning" }, text)),
    el("div", {}, el("code", {}, given.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(" "))),
    run.flow_text && el("pre", {}, run.flow_text),
  );
}

export async function pastRuns(line) {
  const rows = (await get("runs", { line })).map((run) => [
    run.id,
    new Date(run.started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
    `${run.action} ${run.subject}`,
    run.author,
    el("span", { class: OUTCOME_CLASSES[run.outcome] }, run.outcome),
    run.finished ? `${((new Date(run.finished) - new Date(run.started)) / 1000).toFixed(1)} s` : "",
    remarks(run),
  ]);
  return table(["Run", "Started", `Past runs on ${line}`, "By", "Outcome", "Took", "Message and warnings"], rows);
}
