// The lineage of a version as a graph: inputs to the left of what was made from them.
import { link } from "../shell.js";

const BOX = { width: 146, height: 38 };
const PITCH = { x: 176, y: 54 };
const MARGIN = 12;
const LABEL_CHARACTERS = 20;

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const shortened = (text) => (text.length > LABEL_CHARACTERS ? `${text.slice(0, LABEL_CHARACTERS - 1)}…` : text);

/** Nodes come oldest first. An edge that skips columns keeps a row free in each, so that it passes behind no box. */
function layOut(nodes, chosen) {
  const places = new Map();
  const taken = new Set();
  const take = (column, wanted) => {
    let row = wanted;
    for (let step = 1; row < 0 || taken.has(`${column} ${row}`); step++) row += step % 2 ? step : -step;
    taken.add(`${column} ${row}`);
    return { column, row };
  };
  for (const node of nodes) {
    const inputs = node.inputs.map((ref) => places.get(ref));
    const column = Math.max(-1, ...inputs.map((place) => place.column)) + 1;
    places.set(node.ref, take(column, inputs.find((place) => place.column === column - 1)?.row ?? 0));
  }
  const ancestors = new Map();
  for (const node of nodes) ancestors.set(node.ref, new Set(node.inputs.flatMap((ref) => [ref, ...ancestors.get(ref)])));
  // Nearly everything reads the geometry. Only the chosen version shows inputs that a longer path implies.
  const drawn = (node) =>
    [...new Set(node.inputs)].filter((ref) => node.ref === chosen || !node.inputs.some((other) => ancestors.get(other).has(ref)));
  const lanes = new Map(nodes.map((node) => [node.ref, [places.get(node.ref)]])); // shared by a node's edges
  const edges = nodes.flatMap((node) =>
    drawn(node).map((from) => {
      const [lane, end] = [lanes.get(from), places.get(node.ref)];
      while (lane.at(-1).column < end.column - 1) lane.push(take(lane.at(-1).column + 1, lane.at(-1).row));
      return { from, to: node.ref, stops: [...lane.filter((stop) => stop.column < end.column), end] };
    }),
  );
  return { places, edges };
}

const corner = ({ column, row }) => [MARGIN + column * PITCH.x, MARGIN + row * PITCH.y];

function route(stops) {
  const points = stops.map(corner).map(([x, y]) => [x, y + BOX.height / 2]);
  const bends = points.slice(1).map(([x, y], at) => {
    const middle = x - (PITCH.x - BOX.width) / 2;
    return `H${points[at][0] + BOX.width}C${middle},${points[at][1]} ${middle},${y} ${x},${y}`;
  });
  return `M${points[0][0] + BOX.width},${points[0][1]}${bends.join("")}`;
}

export function lineageGraph(nodes, chosen, stale, line) {
  const { places, edges } = layOut(nodes, chosen);
  const corners = edges.flatMap((edge) => edge.stops).concat([...places.values()]).map(corner);
  const width = Math.max(...corners.map(([x]) => x)) + BOX.width + MARGIN;
  const height = Math.max(...corners.map(([, y]) => y)) + BOX.height + MARGIN;
  const near = (edge) => [edge.from, edge.to].includes(chosen);
  const paths = edges
    .sort((a, b) => near(a) - near(b))
    .map((edge) => svg("path", { d: route(edge.stops), class: near(edge) ? "near" : "" }));
  const boxes = nodes.map((node) => {
    const [x, y] = corner(places.get(node.ref));
    const name = node.path.startsWith(`${line}/`) ? node.name : node.path;
    return svg(
      "a",
      { href: link("history", { ref: node.ref }), class: `${node.ref === chosen ? "chosen" : ""} ${stale.has(node.ref) ? "stale" : ""}` },
      svg("title", {}, [node.ref, node.step, node.message].filter(Boolean).join("\n")),
      svg("rect", { x, y, ...BOX, rx: 3 }),
      svg("text", { x: x + 7, y: y + 16 }, `${shortened(name)}@${node.number}`),
      svg("text", { x: x + 7, y: y + 30, class: "step" }, shortened(node.step) + (stale.has(node.ref) ? " · stale" : "")),
    );
  });
  return svg("svg", { class: "lineage", width, height, role: "group", "aria-label": "Lineage" }, ...paths, ...boxes);
}
