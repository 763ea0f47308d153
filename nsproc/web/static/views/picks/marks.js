// What is drawn over the traces. Each kind of time has its own shape as well as its own colour.

export const COLOURS = { pick: "#d55e00", unsaved: "#cc2fa0", model: "#0072b2", reciprocal: "#009e73", other: "#aab1b9" };

export function drawMarks(ctx, toX, toY, frame, gather, { current, stroke, reciprocals }) {
  const { data } = gather, px = devicePixelRatio;
  const gap = Math.abs(toX(gather.spacing) - toX(0)), arm = Math.max(1.5 * px, Math.min(0.45 * gap, 9 * px));
  const at = (i, time) => [toX(gather.x[i]), toY(gather.y(i, time))];
  const picks = gather.order.filter((i) => !stroke.has(i) && Number.isFinite(gather.pick(i)));
  const saved = picks.filter((i) => !gather.isUnsaved(i));

  if (current !== null) {
    ctx.fillStyle = "rgba(240, 200, 40, 0.2)";
    ctx.fillRect(toX(gather.x[current]) - gap / 2, frame.top, gap, frame.height);
  }
  ctx.fillStyle = `${COLOURS.pick}55`;
  for (const i of saved.filter((i) => data.uncertainty[i] > 0)) {
    const [x, top] = at(i, data.time[i] - data.uncertainty[i]);
    ctx.fillRect(x - arm, top, 2 * arm, at(i, data.time[i] + data.uncertainty[i])[1] - top);
  }
  outlined(ctx, COLOURS.model, 1.3, () => {
    let joined = false;
    for (const i of gather.order) {
      const known = Number.isFinite(data.modelled[i]);
      if (known) ctx[joined ? "lineTo" : "moveTo"](...at(i, data.modelled[i]));
      joined = known;
    }
  });
  if (reciprocals && data.reciprocal) outlined(ctx, COLOURS.reciprocal, 1.4, () => {
    for (const [x, y] of reciprocalPoints(gather)) {
      ctx.moveTo(toX(x) + 4 * px, toY(y));
      ctx.arc(toX(x), toY(y), 4 * px, 0, 2 * Math.PI);
    }
  });
  const dash = ([x, y], byHand) => {
    ctx.moveTo(x - arm, y);
    ctx.lineTo(x + arm, y);
    if (byHand) ctx.rect(x - 1.5 * px, y - 1.5 * px, 3 * px, 3 * px);
  };
  outlined(ctx, COLOURS.pick, 2, () => saved.forEach((i) => dash(at(i, data.time[i]), data.manual[i])));
  outlined(ctx, COLOURS.unsaved, 2, () => {
    picks.filter((i) => gather.isUnsaved(i)).forEach((i) => dash(at(i, gather.pick(i)), true));
    for (const [i, time] of stroke) if (time !== null) dash(at(i, time), true);
  });
  flagTraces(ctx, toX, frame, gather);
}

/** A shot beside a receiver is drawn at its own place. Only a shot gather has an axis for that. */
function reciprocalPoints(gather) {
  const { reciprocal, reciprocal_gap: gap, offset } = gather.data, along = gather.by === "shot" && gather.inMetres;
  return gather.order
    .filter((i) => Math.abs(gap[i]) <= (along ? Infinity : 0.01 * Math.abs(offset[i])))
    .map((i) => {
      const distance = Math.abs(offset[i] + gap[i]);
      return [gather.x[i] + (along ? gap[i] : 0), (reciprocal[i] - distance * gather.slowness) * 1e3];
    });
}

function flagTraces(ctx, toX, frame, gather) {
  Object.assign(ctx, { font: `bold ${11 * devicePixelRatio}px sans-serif`, textAlign: "center", textBaseline: "top" });
  Object.assign(ctx, { strokeStyle: "#fff", lineWidth: 3 * devicePixelRatio });
  for (const i of gather.order.filter((i) => gather.isDead(i) || gather.isReversed(i))) {
    const flag = [gather.isDead(i) ? "×" : "R", toX(gather.x[i]), frame.top + 3], edit = gather.edit(i);
    ctx.fillStyle = edit?.kill || edit?.reverse ? COLOURS.unsaved : COLOURS.pick;
    ctx.strokeText(...flag);
    ctx.fillText(...flag);
  }
}

/** A pale edge keeps a mark legible on black lobes. */
function outlined(ctx, colour, width, trace) {
  ctx.beginPath();
  trace();
  for (const [strokeStyle, extra] of [["rgba(255, 255, 255, 0.75)", 1.6], [colour, 0]]) {
    Object.assign(ctx, { strokeStyle, lineWidth: (width + extra) * devicePixelRatio });
    ctx.stroke();
  }
}
