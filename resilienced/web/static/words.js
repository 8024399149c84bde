// Building text and elements. Names are only ever inserted as text, with whatever could act on its neighbours spelt out.

import { selecting } from "./place.js";

export const MOST_NAMED = 12;
const MOST_CHARACTERS = 40;
const MADE = /^([^:]+:.+)--([^:]+):.+$/;
const shortened = new Map();
const ACTIVE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

export const byId = (id) => document.getElementById(id);
export const figure = (number) => number.toLocaleString("en");
export const count = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
export const signed = (number) => (number < 0 ? `${number}` : `+${number}`);
export const clock = (time) => new Date(time).toISOString().slice(11, 19);
export const when = (time) => (time.startsWith(new Date().toISOString().slice(0, 10)) ? `${clock(time)} UTC` : `${time.slice(0, 10)} ${time.slice(11, 16)}`);

export function printable(text) {
  const spelt = (code) => (code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`);
  return text.replace(ACTIVE, (character) => spelt(character.charCodeAt(0)));
}

// An id made of nodes and ports loses its second port, since one tells the link. Any other loses its middle.
// What would then look like another id stays whole, and so does every name of a node or group.
function shorten(id) {
  if (id.length <= MOST_CHARACTERS) return id;
  const letters = [...id];
  const half = MOST_CHARACTERS / 2;
  const short = MADE.test(id) ? id.replace(MADE, "$1…$2") : `${letters.slice(0, half - 1).join("")}…${letters.slice(-half).join("")}`;
  if (!shortened.has(short)) shortened.set(short, id);
  return shortened.get(short) === id ? short : id;
}

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat(Infinity).map((child) => (typeof child === "string" ? printable(child) : child)));
  return element;
}

// One of the daemon's sentences, with long ids shortened.
export const sentence = (text) => make("span", { title: printable(text) }, text.replace(/\S*[^\s,;.)]/g, (word) => (MADE.test(word) ? shorten(word) : word)));
export const to = (kind, name) => make("a", { href: selecting(kind, name), title: printable(name), dir: "ltr" }, kind === "link" ? shorten(name) : name);
export const row = (left, right, className = "") => make("li", { className }, make("span", {}, left), right ? make("span", {}, right) : []);
export const more = (total, shown) => (total > shown ? row(`and ${figure(total - shown)} more`, "", "more") : []);
export const rows = (list, total, most, makeRow) => [list.slice(0, most).map(makeRow), more(total, Math.min(list.length, most))];

export function names(kind, list, total = list.length, most = MOST_NAMED) {
  const shown = list.slice(0, most).map((name, at) => [at ? ", " : "", to(kind, name)]);
  return [shown, total > shown.length ? ` and ${figure(total - shown.length)} more` : ""];
}

// Leaves what has not changed alone, so that keyboard focus survives a refresh, and what was unfolded stays so.
export function fill(id, ...children) {
  const fresh = make("div", {}, children);
  const open = new Set([...byId(id).querySelectorAll("details[open]")].map((each) => each.id));
  for (const each of fresh.querySelectorAll("details")) each.open = open.has(each.id);
  if (byId(id).innerHTML !== fresh.innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}
