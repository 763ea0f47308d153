// Painting a function of two coordinates, pixel by pixel, so that it stays exact at any zoom.

/** The last index whose value is at most x, and the share of the way to the next. The ends hold beyond them. */
export function locate(values, x) {
  let low = 0;
  let high = values.length - 1;
  if (x <= values[low]) return [low, low, 0];
  if (x >= values[high]) return [high, high, 0];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= x) low = middle;
    else high = middle;
  }
  return [low, high, (x - values[low]) / (values[high] - values[low])];
}

export function nearest(values, x) {
  const [low, high, share] = locate(values, x);
  return share < 0.5 ? low : high;
}

export function interpolate(along, values, x) {
  const [low, high, share] = locate(along, x);
  return values[low] + share * (values[high] - values[low]);
}

/** The least and the greatest of the numbers among `values`, widened by a share of their range. */
export function extent(values, margin = 0) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const room = high > low ? margin * (high - low) : 1;
  return [low - room, high + room];
}

const FAINT = 70; // of 255: the opacity of what the data do not reach

/**
 * `column(x)` gives null or `{at(y), floor}`. NaN is left blank, and all below `floor` is faint.
 * `colours` is a table of 256 that spans `low` to `high`.
 */
export function paint(ctx, u, column, { colours, low, high }) {
  const step = Math.max(1, Math.floor(devicePixelRatio));
  const { left, top } = u.bbox;
  const [width, height] = [u.bbox.width, u.bbox.height].map((size) => Math.ceil(size / step));
  if (!(width > 0 && height > 0)) return;
  const table = Uint8Array.from(colours.flat());
  const ys = Float64Array.from({ length: height }, (_, j) => u.posToVal(top + (j + 0.5) * step, "y", true));
  const image = new ImageData(width, height);
  const pixels = image.data;
  const scale = 255 / (high - low);
  for (let i = 0; i < width; i++) {
    const here = column(u.posToVal(left + (i + 0.5) * step, "x", true));
    for (let j = 0; here && j < height; j++) {
      const value = here.at(ys[j]);
      if (Number.isNaN(value)) continue;
      const colour = 3 * Math.max(0, Math.min(255, Math.round((value - low) * scale)));
      const pixel = 4 * (j * width + i);
      pixels[pixel] = table[colour];
      pixels[pixel + 1] = table[colour + 1];
      pixels[pixel + 2] = table[colour + 2];
      pixels[pixel + 3] = ys[j] < here.floor ? FAINT : 255;
    }
  }
  const sheet = new OffscreenCanvas(width, height);
  sheet.getContext("2d").putImageData(image, 0, 0);
  ctx.drawImage(sheet, left, top, width * step, height * step);
}

/** A line through canvas points, broken where one is not a number. Sizes are in CSS pixels. */
export function stroke(ctx, points, colour, width = 1, dash = []) {
  ctx.save();
  ctx.beginPath();
  let down = false;
  for (const [x, y] of points) {
    const known = Number.isFinite(x + y);
    if (known) ctx[down ? "lineTo" : "moveTo"](x, y);
    down = known;
  }
  ctx.strokeStyle = colour;
  ctx.lineWidth = width * devicePixelRatio;
  ctx.setLineDash(dash.map((length) => length * devicePixelRatio));
  ctx.stroke();
  ctx.restore();
}

export function mark(ctx, x, y, { fill, edge = "#222", size = 3, shape = "circle", width = 1 }) {
  const r = size * devicePixelRatio;
  ctx.beginPath();
  if (shape === "circle") ctx.arc(x, y, r, 0, 2 * Math.PI);
  else if (shape === "square") ctx.rect(x - r, y - r, 2 * r, 2 * r);
  else for (const [dx, dy] of [[-1.2, -0.9], [1.2, -0.9], [0, 1.3]]) ctx.lineTo(x + dx * r, y + dy * r);
  ctx.closePath();
  ctx.lineWidth = width * devicePixelRatio;
  ctx.strokeStyle = edge;
  if (fill) {
    ctx.fillStyle = fill;
    ctx.fill();
  }
  ctx.stroke();
}
