// What the mouse does on a dispersion image: select, move, add and delete.
import { ridge } from "./dispersion-drawing.js";

const REACH = 8; // pixels within which a point is hit
const SNAP = 14; // pixels within which a ridge attracts
const STILL = 3; // pixels within which a press is a click

/** `editor` has `scene`, `snap`, `adding`, `newPoint(frequency, velocity)`, `change(points, selected)` and `refresh()`. */
export function listen(frame, editor) {
  const { u } = frame;
  const { scene } = editor;
  const pixels = (f, v) => [u.valToPos(f, "x"), u.valToPos(v, "y")];

  function hit(event) {
    const [x, y] = pixels(...frame.toData(event));
    let [found, least] = [null, REACH];
    for (const point of scene.points) {
      const [px, py] = pixels(point.frequency, point.velocity);
      const distance = Math.hypot(px - x, py - y);
      if (distance < least) [found, least] = [point, distance];
    }
    return found;
  }

  /** Images are of phase velocity, so they say nothing of a group velocity. */
  function snapped(point, event) {
    if (editor.snap === event.altKey || point.group) return point;
    const y = u.valToPos(point.velocity, "y");
    const around = [y + SNAP, y - SNAP].map((pixel) => u.posToVal(pixel, "y"));
    return { ...point, velocity: ridge(scene.image, point.frequency, around) ?? point.velocity };
  }

  /** Calls `move` once the pointer has left its place, and `end(moved)` when it is let go. */
  function follow(start, move, end) {
    let moved = false;
    u.over.setPointerCapture(start.pointerId);
    u.over.onpointermove = (event) => {
      moved ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > STILL;
      if (moved) move(event);
      frame.redraw();
    };
    u.over.onlostpointercapture = () => {
      u.over.onpointermove = u.over.onlostpointercapture = null;
      editor.dragging = false;
      end(moved);
    };
    editor.dragging = true;
  }

  function drag(start, point) {
    const before = scene.points;
    const toggling = start.ctrlKey || start.metaKey;
    if (!toggling) scene.selected = new Set([point]);
    else if (!scene.selected.delete(point)) scene.selected.add(point);
    const move = (event) => {
      const { y: velocity } = frame.toData(event);
      if (!(velocity > 0)) return;
      const placed = snapped({ ...point, velocity }, event);
      scene.points = before.map((one) => (one === point ? placed : one));
      scene.selected = new Set([placed]);
    };
    follow(start, move, () => (scene.points === before ? editor.refresh() : editor.change(scene.points, scene.selected)));
  }

  function add(event) {
    const [frequency, velocity] = frame.toData(event);
    if (!(frequency > 0 && velocity > 0)) return;
    const point = snapped(editor.newPoint(frequency, velocity), event);
    editor.change([...scene.points, point], [point]);
  }

  function enclose(start) {
    const corner = frame.toData(start);
    const kept = start.ctrlKey || start.metaKey ? [...scene.selected] : [];
    const move = (event) => {
      const other = frame.toData(event);
      const between = (value, axis) => (value - corner[axis]) * (value - other[axis]) <= 0;
      scene.box = [corner, other];
      scene.selected = new Set([...kept, ...scene.points.filter((one) => between(one.frequency, 0) && between(one.velocity, 1))]);
    };
    follow(start, move, (moved) => {
      scene.box = null;
      if (!moved) scene.selected = new Set(kept);
      if (!moved && editor.adding) add(start);
      else editor.refresh();
    });
  }

  u.over.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    const point = hit(event);
    if (point) drag(event, point);
    else enclose(event);
  });
  u.over.addEventListener("contextmenu", (event) => {
    event.preventDefault();
    const point = hit(event);
    if (point && !editor.dragging) editor.change(scene.points.filter((one) => one !== point));
  });
}
