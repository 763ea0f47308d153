// Statics along the line, with their sigma and flags; or two solutions and their difference.
import { SERIES } from "../colours.js";
import { el } from "../dom.js";
import { plot } from "../plot.js";
import { extent, mark, stroke } from "./results-raster.js";

const NAMES = {
  static: "Static",
  weathering_static: "Weathering static",
  elevation_static: "Elevation static",
  residual_static: "Residual static",
};
const FLAGS = { extrapolated: "extrapolated", below_investigation: "base below the data's reach" };
const ROLES = ["receivers", "sources"];
const FLAGGED = "#c1121f";

/** The parts of the static that every one of the solutions has, as [name, label]. */
export function partsOf(contents) {
  const has = (content, name) => ROLES.some((role) => content[role][name].some(Number.isFinite));
  return Object.entries(NAMES).filter(([name]) => name === "static" || contents.every((one) => has(one, name)));
}

/** Sigma is that of the whole static, so it is not drawn around a part. */
function stationsOf(content, part, along) {
  return ROLES.flatMap((role) => {
    const table = content[role];
    return table.station.map((station, i) => ({
      role,
      station,
      key: JSON.stringify([role, table.line[i], station, table.index[i]]),
      x: table[along][i] ?? NaN,
      value: table[part][i] ?? NaN,
      sigma: (part === "static" ? table.sigma[i] : null) ?? NaN,
      elevation: table.elevation[i] ?? NaN,
      flags: Object.keys(FLAGS).filter((flag) => table[flag][i]),
    }));
  });
}

function changes(first, second) {
  const before = new Map(first.map((one) => [one.key, one]));
  return second
    .filter((one) => before.has(one.key))
    .map((one) => ({ ...one, value: one.value - before.get(one.key).value, sigma: NaN }));
}

function drawSeries(ctx, toX, toY, { stations, colour }) {
  const receivers = stations.filter((one) => one.role === "receivers");
  const known = receivers.filter((one) => Number.isFinite(one.x + one.value + one.sigma));
  ctx.save();
  ctx.beginPath();
  for (const one of known) ctx.lineTo(toX(one.x), toY(one.value + one.sigma));
  for (const one of known.reverse()) ctx.lineTo(toX(one.x), toY(one.value - one.sigma));
  ctx.globalAlpha = 0.18;
  ctx.fillStyle = colour;
  ctx.fill();
  ctx.restore();
  stroke(ctx, receivers.map((one) => [toX(one.x), toY(one.value)]), colour, 1.5);
  for (const one of stations) {
    const [x, y] = [toX(one.x), toY(one.value)];
    if (one.role === "sources") {
      stroke(ctx, [-1, 1].map((side) => [x, toY(one.value + side * one.sigma)]), colour);
      mark(ctx, x, y, { fill: colour, edge: "#fff", size: 4, shape: "triangle" });
    } else mark(ctx, x, y, { fill: colour, edge: colour, size: 1 });
    if (one.flags.length) mark(ctx, x, y, { edge: FLAGGED, size: 5 });
  }
}

function readOut(series, x, unit) {
  const closest = (role) =>
    series.stations
      .filter((one) => one.role === role && Number.isFinite(one.x + one.value))
      .reduce((best, one) => (!best || Math.abs(one.x - x) < Math.abs(best.x - x) ? one : best), null);
  return ROLES.map(closest)
    .filter(Boolean)
    .map((one) => {
      const sigma = Number.isFinite(one.sigma) ? ` ± ${one.sigma.toFixed(2)}` : "";
      const flags = one.flags.length ? ` (${one.flags.map((flag) => FLAGS[flag]).join(", ")})` : "";
      return `${one.role.slice(0, -1)} ${one.station}: ${one.value.toFixed(Math.abs(one.value) < 0.1 ? 3 : 2)}${sigma} ${unit}${flags}`;
    })
    .join(" · ");
}

function describe(content, stations) {
  const flagged = stations.filter((one) => one.flags.length).length;
  const facts = [content.datum === null ? "no datum" : `datum ${content.datum} m`];
  if (content.replacement_velocity !== null) facts.push(`${Math.round(content.replacement_velocity)} m/s`);
  if (flagged) facts.push(`${flagged} flagged`);
  return facts.join(", ");
}

function legend(series) {
  const name = el("strong", {}, series.title);
  name.style.color = series.colour;
  series.readout = el("output", { className: "readout" });
  return el("header", {}, name, el("span", { className: "muted" }, series.note ?? ""), series.readout);
}

/** Fills `root`, and gives the plots. */
export function showStatics(root, contents, { quantity }) {
  const placed = contents.every((one) => ROLES.some((role) => one[role].position.some(Number.isFinite)));
  const solutions = contents.map((content, i) => {
    const stations = stationsOf(content, quantity, placed ? "position" : "station");
    return { title: content.ref, note: describe(content, stations), stations, colour: SERIES[i] };
  });
  const panels = [{ label: NAMES[quantity], unit: "ms", series: solutions }];
  if (contents.length === 2) {
    const stations = changes(solutions[0].stations, solutions[1].stations);
    const title = `${contents[1].ref} − ${contents[0].ref}`;
    const note = stations.length ? "" : "they share no station";
    panels.push({ label: "Change", unit: "ms", zero: true, series: [{ title, note, stations, colour: "#333" }] });
  } else if (solutions[0].stations.some((one) => Number.isFinite(one.elevation))) {
    const stations = solutions[0].stations.map((one) => ({ ...one, value: one.elevation, sigma: NaN, flags: [] }));
    panels.push({ label: "Elevation", unit: "m", series: [{ title: "Surface", stations, colour: "#555" }] });
  }
  const key = "Line: receivers. Triangles: sources. Band and bars: ± one sigma. Red rings: poorly supported.";
  root.append(el("p", { className: "muted" }, `${key} A static is added to trace time.`));
  panels.forEach((panel, i) => {
    panel.frame = el("div", { className: "frame" });
    root.append(el("section", { className: i ? "" : "tall" }, ...panel.series.map(legend), panel.frame));
  });
  const read = (x) => {
    for (const { series, unit } of panels) {
      for (const one of series) one.readout.textContent = x == null ? "" : readOut(one, x, unit);
    }
  };
  const x = extent(solutions.flatMap((series) => series.stations.map((one) => one.x)), 0.02);
  return panels.map(({ frame, label, unit, series, zero }) => {
    const values = series.flatMap(({ stations }) =>
      stations.flatMap((one) => [one.value, one.value - one.sigma, one.value + one.sigma]),
    );
    return plot(frame, {
      x,
      y: extent(zero ? [0, ...values] : values, 0.08),
      xLabel: placed ? "Position (m)" : "Station",
      yLabel: `${label} (${unit})`,
      sync: "statics",
      onCursor: read,
      draw(ctx, toX, toY) {
        if (zero) stroke(ctx, x.map((end) => [toX(end), toY(0)]), "#999");
        for (const one of series) drawSeries(ctx, toX, toY, one);
      },
    });
  });
}
