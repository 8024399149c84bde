// This module builds text and elements. Names are only ever inserted as text, with control and bidi characters escaped.

import { selecting } from "./place.js";

export const MAX_NAMED = 12;
const MAX_CHARACTERS = 40;
const DEFAULT_ID = /^([^:]+:.+)--([^:]+):.+$/;
const shortened = new Map();
const CONTROL_CHARACTERS = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

export const byId = (id) => document.getElementById(id);
export const formatNumber = (number) => number.toLocaleString("en");
export const count = (number, noun) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;
export const signed = (number) => (number < 0 ? `${number}` : `+${number}`);
export const clock = (time) => new Date(time).toISOString().slice(11, 19);
export const when = (time) => (time.startsWith(new Date().toISOString().slice(0, 10)) ? `${clock(time)} UTC` : `${time.slice(0, 10)} ${time.slice(11, 16)}`);

export function printable(text) {
  const escaped = (code) => (code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`);
  return text.replace(CONTROL_CHARACTERS, (character) => escaped(character.charCodeAt(0)));
}

// An id made of nodes and ports loses its second port, since one port identifies the link. Any other loses its middle.
// An id that would then look like another is not shortened, nor is the name of any node or group.
function shorten(id) {
  if (id.length <= MAX_CHARACTERS) return id;
  const letters = [...id];
  const half = MAX_CHARACTERS / 2;
  const short = DEFAULT_ID.test(id) ? id.replace(DEFAULT_ID, "$1…$2") : `${letters.slice(0, half - 1).join("")}…${letters.slice(-half).join("")}`;
  if (!shortened.has(short)) shortened.set(short, id);
  return shortened.get(short) === id ? short : id;
}

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat(Infinity).map((child) => (typeof child === "string" ? printable(child) : child)));
  return element;
}

// Render one of the daemon's messages, with long ids shortened.
export const sentence = (text) => make("span", { title: printable(text) }, text.replace(/\S*[^\s,;.)]/g, (word) => (DEFAULT_ID.test(word) ? shorten(word) : word)));
export const to = (kind, name) => make("a", { href: selecting(kind, name), title: printable(name), dir: "ltr" }, kind === "link" ? shorten(name) : name);
export const row = (left, right, className = "") => make("li", { className }, make("span", {}, left), right ? make("span", {}, right) : []);
export const more = (total, shown) => (total > shown ? row(`and ${formatNumber(total - shown)} more`, "", "more") : []);
export const rows = (list, total, limit, makeRow) => [list.slice(0, limit).map(makeRow), more(total, Math.min(list.length, limit))];

export function names(kind, list, total = list.length, limit = MAX_NAMED) {
  const shown = list.slice(0, limit).map((name, at) => [at ? ", " : "", to(kind, name)]);
  return [shown, total > shown.length ? ` and ${formatNumber(total - shown.length)} more` : ""];
}

// Replace an element's content only if it differs, so that keyboard focus survives a refresh. Open details stay open.
export function fill(id, ...children) {
  const fresh = make("div", {}, children);
  const open = new Set([...byId(id).querySelectorAll("details[open]")].map((each) => each.id));
  for (const each of fresh.querySelectorAll("details")) each.open = open.has(each.id);
  if (byId(id).innerHTML !== fresh.innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}
