// Exporting a version, and the files that have been exported.
import { get } from "../api.js";
import { button, el, field, select } from "../dom.js";
import { downloadLink, runJob } from "../jobs.js";

const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);

/** `records` are the line's traces that picks or statics can be written into. */
export async function exportPanel({ version, formats, records, line }) {
  const files = el("div", { class: "exported" });
  const listFiles = async () => {
    const rows = (await get("exports")).map((file) => el("div", {}, downloadLink(file.name), el("span", { class: "muted" }, size(file.bytes))));
    files.replaceChildren(...(rows.length ? rows : [el("p", { class: "muted" }, "Exports are kept in the project's exports folder, and listed here.")]));
  };
  const write = async (order) => {
    await runJob({ action: "export", ...order });
    await listFiles();
  };

  const intoTraces = (format) => format === "sgy" && ["picks", "statics"].includes(version.kind);
  const offered = formats.filter(([format]) => format !== "html" && (records.length || !intoTraces(format)));
  const traces = select(records.map((item) => [item.ref, item.name]), records.find((item) => item.name === "raw")?.ref);
  const apply = el("input", { type: "checkbox" });
  const options = el("div", { class: "options", hidden: true }, field("Traces", traces), version.kind === "statics" && field("Shift the samples too", apply));
  const format = select(offered, offered[0]?.[0], (chosen) => (options.hidden = !intoTraces(chosen)));
  format.setAttribute("aria-label", "Format");
  const start = () =>
    offered.length && write({ ref: version.ref, format: format.value, ...(options.hidden ? {} : { traces: traces.value, apply: apply.checked }) });

  await listFiles();
  const node = el(
    "aside",
    { class: "sidebar exports" },
    offered.length > 0 && [el("h3", {}, `Export ${version.ref}`), el("div", { class: "row" }, format, button("Export", start, { key: "e", primary: true })), options],
    el("h3", {}, "For the client"),
    button("Write the line's report", () => write({ ref: `line:${line}`, format: "html" })),
    el("h3", {}, "Files"),
    files,
  );
  return { node, start };
}
