// Long work on the server, followed in a corner panel that stays in sight from view to view.
import { get, post, url } from "./api.js";
import { button, el, stylesheet } from "./dom.js";

const POLL_MS = 200;
const LINGER_MS = 4000; // for a job that ended with nothing to read

stylesheet("/static/jobs.css");

let panel = null;

/** Resolves when the job has ended, with `state` done, failed or cancelled. Rejects only if it cannot start. */
export async function runJob(body) {
  return follow(await post("/api/jobs", body));
}

export function downloadLink(name) {
  return el("a", { href: url("/api/exports/file", { name }), download: name }, name);
}

async function follow(job) {
  const id = job.id;
  const state = el("span", { className: "job-state" });
  const cancel = button("Cancel", () => post(`/api/jobs/${id}/cancel`, {}));
  const bar = el("progress");
  const task = el("div", { className: "muted" });
  const log = el("div", { className: "job-log" });
  const own = el("section", { className: "job" }, el("header", {}, el("b", {}, job.title), state, cancel), bar, task, log);
  own.setAttribute("aria-label", "Job");
  panel?.remove();
  document.body.append((panel = own));

  let logged = "";
  for (;;) {
    own.dataset.state = job.state;
    const stopping = job.cancelling && job.state === "running";
    state.textContent = `${stopping ? "cancelling" : job.state} · ${job.seconds.toFixed(0)} s`;
    cancel.disabled = job.cancelling;
    showProgress(bar, task, job.progress);
    const said = JSON.stringify([job.state, job.steps, job.warnings]);
    if (said !== logged) log.replaceChildren(...entries(job));
    logged = said;
    if (job.state !== "running") break;
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    job = await get(`/api/jobs/${id}`).catch((error) => ({ ...job, state: "failed", error: error.message }));
  }
  bar.remove();
  task.remove();
  cancel.replaceWith(button("Close", () => own.remove()));
  if (job.state === "done" && !job.warnings.length && !job.files.length) setTimeout(() => own.remove(), LINGER_MS);
  return job;
}

function showProgress(bar, task, progress) {
  if (progress?.total) {
    bar.value = progress.done / progress.total;
    task.textContent = `${progress.task}: ${progress.done.toLocaleString()} of ${progress.total.toLocaleString()}`;
  } else {
    bar.removeAttribute("value");
    task.textContent = "Working…";
  }
}

function entries(job) {
  const line = (className, ...parts) => el("div", { className }, ...parts);
  const lines = job.steps.map((step) =>
    el(
      "details",
      {},
      el("summary", {}, `${step.name}: ${step.refs.join(", ")}${step.state === "unchanged" ? " (unchanged)" : ""}`),
      ...step.notes.map((note) => line("muted", note)),
    ),
  );
  lines.push(...job.warnings.map((text) => line("warning", text)));
  lines.push(...job.files.map((name) => line("", "Download ", downloadLink(name))));
  if (job.error) lines.push(line("job-error", job.error));
  if (job.state === "cancelled") lines.push(line("muted", "Finished steps are kept, and nothing of the one under way."));
  if (job.state === "done" && !lines.length) lines.push(line("muted", "There was nothing to do."));
  return lines;
}

// A job outlives the page that started it.
get("/api/jobs").then(([running]) => running && !panel && follow(running), () => {});
