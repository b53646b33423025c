// Small helpers shared by everything that draws.

const NAMESPACE = "http://www.w3.org/2000/svg";

/** An SVG element. Text goes in as text, never as markup. */
export function shape(name, attributes = {}, text = "") {
  const element = document.createElementNS(NAMESPACE, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

export function element(name, text = "", className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const short = (number) => Math.round(number * 10) / 10;

/** Path data for one rectangle, so that a thousand of them can be one element. */
export const box = (x, y, width, height) =>
  `M${short(x)} ${short(y)}h${short(width)}v${short(height)}h${short(-width)}z`;

/** Path data through points; a null lifts the pen. A lone point shows as a dot. */
export function line(points) {
  let data = "";
  let drawing = false;
  for (const point of points) {
    if (point) data += `${drawing ? "L" : "M"}${short(point[0])} ${short(point[1])}h0`;
    drawing = Boolean(point);
  }
  return data;
}

export const path = (data, className) => shape("path", { d: data, class: className });

/** "7 h 05 min", "12 min" or "40 s". */
export function length(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 3570) return `${Math.round(seconds / 60)} min`;
  const minutes = Math.max(Math.floor((seconds + 0.5) / 60), 60);
  return `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")} min`;
}

/** The JSON at an address. A login that has ended leads back to the login page. */
export async function fetchJson(address, signal) {
  const response = await fetch(address, { signal });
  if (response.status === 401) location.reload();
  if (!response.ok) throw new Error(`${address} answered ${response.status}`);
  return response.json();
}
