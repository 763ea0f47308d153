// Colour maps whose lightness follows the value, as tables of 256 [red, green, blue].

import { el } from "./dom.js";

function ramp(text) {
  const stops = text.split(" ").map((hex) => [0, 2, 4].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Array.from({ length: 256 }, (_, index) => {
    const place = (index / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((low, band) => Math.round(low + (place - below) * (stops[below + 1][band] - low)));
  });
}

// Sampled from Matplotlib's viridis, cividis and RdBu_r.
export const viridis = ramp("440154 47186a 472c7b 424085 3a528b 32628d 2c728e 26818e 20908c 1e9f88 28ae7f 3ebc73 5ec961 83d34b addc30 d7e219 fde724");
export const cividis = ramp("00224d 002d69 1a386f 31436c 434e6b 52596c 61646f 6e7073 7c7b78 8b8778 9b9376 aba072 bbad6c ccbb63 dec957 efd846 fde737");
export const diverging = ramp("053061 165190 2971b1 3f8dc0 6bacd0 9ac9e0 c2ddeb dfecf2 f7f6f6 fae4d7 faccb4 f4aa88 e48065 d05447 b92732 930e26 67001f");
export const grey = ramp("000000 ffffff");

/** Okabe and Ito's colours, which stay apart for the colour-blind. */
export const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/** An element that shows a table from `low` to `high`. */
export function colourBar(colours, low, high, label = "") {
  const canvas = el("canvas", { width: colours.length, height: 1 });
  const pixels = Uint8ClampedArray.from(colours.flatMap((colour) => [...colour, 255]));
  canvas.getContext("2d").putImageData(new ImageData(pixels, colours.length), 0, 0);
  const text = (value) => (typeof value === "number" ? String(Number(value.toPrecision(3))) : value);
  return el("span", { class: "colour-bar" }, text(low), canvas, text(high), el("span", { class: "muted" }, label));
}
