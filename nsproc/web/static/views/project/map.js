// The lines of a survey on a map. A click on another line chooses it.

import { getPacked } from "../../api.js";
import { SERIES } from "../../colours.js";
import { el } from "../../dom.js";
import { plot } from "../../plot.js";
import { fail } from "../../shell.js";

const REACH = 12; // pixels within which the pointer is on a station
const MARGIN = 0.08; // of the map's extent
const COLOURS = { source: SERIES[1], receiver: SERIES[0], other: "#9aa4ae" };
const fetched = new Map(); // by reference: a version never changes

async function stationsOf(ref) {
  if (fetched.has(ref)) return fetched.get(ref);
  const line = await getPacked("project/stations", { ref });
  const points = ["receiver", "source"].flatMap((end) =>
    Array.from(line[`${end}_x`], (x, row) => ({
      line: line.line, end, x, y: line[`${end}_y`][row], station: line[`${end}_station`][row], elevation: line[`${end}_elevation`][row],
    })));
  fetched.set(ref, { name: line.line, crs: line.crs, mapped: line.mapped, points: points.filter(({ x }) => Number.isFinite(x)) });
  return fetched.get(ref);
}

function extent(points, axis) {
  const [low, high] = points.reduce(([a, b], point) => [Math.min(a, point[axis]), Math.max(b, point[axis])], [Infinity, -Infinity]);
  return [low - MARGIN * (high - low), high + MARGIN * (high - low)];
}

export function lineMap(box, lines, chosen, choose) {
  let frame = null;
  let destroyed = false;

  async function build() {
    const all = await Promise.all(lines.filter(({ geometry }) => geometry).map(({ geometry }) => stationsOf(geometry)));
    const own = all.find(({ name }) => name === chosen);
    if (destroyed) return;
    if (!own?.points.length) {
      box.append(el("p", { class: "empty" }, "This line has no stations to map. Add them with ", el("code", {}, "nsproc import geometry"), "."));
      return;
    }
    // Lines in other coordinate systems, or in none, would stand in the wrong place.
    const shown = [...all.filter((line) => line !== own && own.mapped && line.mapped && line.crs === own.crs && line.points.length), own];
    const points = shown.flatMap((line) => line.points);
    const legend = [
      el("span", { style: { color: COLOURS.source } }, "▼"), " sources  ", el("span", { style: { color: COLOURS.receiver } }, "▪"), " receivers",
      own.crs && ` · ${own.crs}`, shown.length < all.length && ` · ${all.length - shown.length} not in these coordinates`,
    ].filter(Boolean);
    const [area, readout] = [el("div"), el("div", { class: "muted readout" }, legend)];
    box.append(area, readout);

    function nearest(x, y) {
      if (x == null) return null;
      let [best, least] = [null, Math.abs(frame.u.posToVal(REACH, "x") - frame.u.posToVal(0, "x"))];
      for (const point of points) {
        const distance = Math.hypot(point.x - x, point.y - y);
        if (distance <= least) [best, least] = [point, distance];
      }
      return best;
    }

    frame = plot(area, {
      xLabel: own.mapped ? "x (m)" : "Position (m)", yLabel: "y (m)", yWidth: 62, equal: true,
      x: extent(points, "x"), y: extent(points, "y"),
      draw: (ctx, toX, toY) => shown.forEach((line) => drawLine(ctx, toX, toY, line, line === own)),
      onCursor(x, y) {
        const point = nearest(x, y);
        const height = Number.isFinite(point?.elevation) ? `, elevation ${point.elevation.toFixed(1)} m` : "";
        readout.replaceChildren(...(point ? [`${point.line}: ${point.end} ${point.station}${height}`] : legend));
      },
    });
    frame.u.over.addEventListener("click", (event) => {
      const point = nearest(...frame.toData(event));
      if (point && point.line !== chosen) choose(point.line);
    });
  }

  build().catch(fail);
  return {
    destroy() {
      destroyed = true;
      frame?.destroy();
    },
  };
}

function drawLine(ctx, toX, toY, line, own) {
  const pixel = devicePixelRatio;
  for (const point of line.points) {
    const [x, y] = [toX(point.x), toY(point.y)];
    ctx.fillStyle = COLOURS[own ? point.end : "other"];
    if (point.end === "receiver") ctx.fillRect(x - pixel, y - pixel, 2.5 * pixel, 2.5 * pixel);
    else {
      ctx.beginPath();
      for (const [across, up] of [[0, 0], [-3, 7], [3, 7]]) ctx.lineTo(x + across * pixel, y - up * pixel);
      ctx.fill();
    }
  }
  ctx.font = `${own ? "bold " : ""}${12 * pixel}px system-ui, sans-serif`;
  ctx.fillStyle = own ? "#1d252d" : "#5f6b77";
  ctx.fillText(line.name, toX(line.points[0].x), toY(line.points[0].y) + 16 * pixel);
}
