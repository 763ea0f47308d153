// Elements and controls. Strings always become text, never markup.

/** `props` holds properties (onclick, value), attributes (class, aria-label), and `style` as text or an object. */
export function el(tag, props, ...children) {
  const node = document.createElement(tag);
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  for (const [name, value] of Object.entries(props ?? {})) {
    if (value == null) continue;
    if (name === "style" && typeof value === "string") node.style.cssText = value;
    else if (name === "style" || name === "dataset") Object.assign(node[name], value);
    else if (name in node && name !== "list") node[name] = value;
    else node.setAttribute(name, value);
  }
  return node;
}

/** Options are values, [value, label] or {value, label}. `onchange` gets the chosen value, in the type it was given. */
export function select(options, value, onchange) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option?.value ?? option, option?.label ?? option]));
  const node = el("select", {}, pairs.map(([own, label]) => el("option", { value: own, selected: String(own) === String(value) }, label)));
  node.addEventListener("change", () => {
    node.blur(); // gives the keys back to the view
    onchange?.(pairs[node.selectedIndex]?.[0] ?? node.value);
  });
  return node;
}

export const field = (label, control) => el("label", { class: "field" }, el("span", {}, label), control);

/** `key` is only shown: a view binds it through its `keys`. */
export function button(label, onclick, { key, primary } = {}) {
  return el("button", { type: "button", class: primary ? "primary" : null, title: key && `Key: ${key}`, onclick }, label);
}

/** Columns are headings, and each row is a list of cells: text or elements. */
export function table(columns, rows) {
  const head = el("thead", {}, el("tr", {}, columns.map((column) => el("th", {}, column))));
  return el("table", {}, head, el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell) => el("td", {}, cell))))));
}

/** Shows a modal dialog, which removes itself when it is closed. */
export function dialog(title, ...children) {
  const node = el("dialog", { "aria-label": title }, el("h2", {}, title), children);
  node.addEventListener("close", () => node.remove());
  document.body.append(node);
  node.showModal();
  return node;
}

/** Resolves to the text, which may be empty, or to null if the user cancels. */
export function askMessage(title) {
  const input = el("input", { type: "text", placeholder: "What changed, and why", "aria-label": "Message" });
  const accept = () => node.close("ok");
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    accept();
  });
  const buttons = el("div", { class: "buttons" }, button("Cancel", () => node.close()), button("OK", accept, { primary: true }));
  const node = dialog(title, input, buttons);
  return new Promise((resolve) => node.addEventListener("close", () => resolve(node.returnValue ? input.value.trim() : null)));
}

/** Adds a view's own style sheet, once. Resolves when it applies. */
export function stylesheet(href) {
  if (document.querySelector(`link[href="${href}"]`)) return Promise.resolve();
  return new Promise((done) => document.head.append(el("link", { rel: "stylesheet", href, onload: done, onerror: done })));
}
