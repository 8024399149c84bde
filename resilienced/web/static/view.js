// This module pans and zooms the map, and highlights the selection.

const map = document.getElementById("map");
const sheet = document.getElementById("sheet");
const MAX_ZOOM = 60;
const SETTLE_MS = 120;
const pointers = new Map();
let svg = null;
let frame = { width: 1, height: 1 };
let view = { x: 0.5, y: 0.5, zoom: 1 }; // The centre, as fractions of the frame.
let drawnScale = 0;
let dragged = 0;
let drawnView = { ...view };
let rest = 0;
let knownIncidents = new Set();
let steered = false; // Once the user has moved the view, it stays put until the next incident.

export const parseSvg = (text) => new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
const scale = () => view.zoom * Math.min(map.clientWidth / frame.width, map.clientHeight / frame.height);

function draw() {
  if (!svg || !map.clientHeight) return;
  drawnView = { ...view };
  sheet.style.transform = "";
  const pixels = scale();
  const [width, height] = [map.clientWidth / pixels, map.clientHeight / pixels];
  svg.setAttribute("viewBox", [view.x * frame.width - width / 2, view.y * frame.height - height / 2, width, height].join(" "));
  document.getElementById("fit").classList.toggle("offered", view.zoom > 1);
  if (pixels === drawnScale) return;
  drawnScale = pixels;
  // On a wall screen, marks and names grow with the picture; zooming in does not grow them further.
  const size = Math.min(Math.max(pixels / view.zoom, 0.8), 2);
  map.style.setProperty("--glyph", size / pixels);
  for (const label of svg.querySelectorAll("text")) label.classList.toggle("crowded", label.dataset.zoom * size > pixels);
}

// During a gesture the last drawing is only shifted and scaled, which costs nothing however large it is.
function redraw() {
  const [dx, dy] = [(drawnView.x - view.x) * frame.width * scale(), (drawnView.y - view.y) * frame.height * scale()];
  sheet.style.transform = `translate(${dx}px, ${dy}px) scale(${view.zoom / drawnView.zoom})`;
  clearTimeout(rest);
  rest = setTimeout(draw, SETTLE_MS);
}

export function show(text) {
  svg = parseSvg(text);
  frame = { width: svg.viewBox.baseVal.width, height: svg.viewBox.baseVal.height };
  sheet.replaceChildren(svg);
  drawnScale = 0;
  draw();
}

function pan(dx, dy) {
  const within = (fraction) => Math.min(Math.max(fraction, 0), 1);
  view.x = within(view.x - dx / scale() / frame.width);
  view.y = within(view.y - dy / scale() / frame.height);
  redraw();
}

function zoom(factor, at) {
  const box = map.getBoundingClientRect();
  const [dx, dy] = at ? [at.x - box.x - box.width / 2, at.y - box.y - box.height / 2] : [0, 0];
  const next = Math.min(Math.max(view.zoom * factor, 1), MAX_ZOOM);
  const [before, after] = [scale(), (scale() * next) / view.zoom];
  view.zoom = next;
  pan(dx * (1 - after / before), dy * (1 - after / before));
}

export function fit() {
  view = { x: 0.5, y: 0.5, zoom: 1 };
  redraw();
}

// An outage is a speck on a crowded map, so the view closes in on all that it touches, and goes back when it is over.
export function zoomToIncidents(incidents) {
  if (incidents.some((each) => !knownIncidents.has(each))) steered = false;
  knownIncidents = new Set(incidents);
  if (steered || !map.querySelector(".dense")) return;
  const touched = map.querySelector(".link.down") ? map.querySelectorAll(".link:is(.down, .promoted, .exposed) .reach") : [];
  const boxes = [...touched].map((line) => line.getBBox());
  const [left, top] = ["x", "y"].map((edge) => Math.min(...boxes.map((box) => box[edge])));
  const [right, bottom] = [["x", "width"], ["y", "height"]].map(([edge, size]) => Math.max(...boxes.map((box) => box[edge] + box[size])));
  const zoom = Math.min(0.7 * Math.min(frame.width / (right - left), frame.height / (bottom - top)), 4);
  const isCloser = boxes.length > 0 && zoom > 1.3;
  view = isCloser ? { x: (left + right) / 2 / frame.width, y: (top + bottom) / 2 / frame.height, zoom } : { x: 0.5, y: 0.5, zoom: 1 };
  draw();
}

const nameOf = (element, key) => decodeURIComponent(element.dataset[key]);

// `marks` gives, for links and for nodes, the names that get each class.
export function mark(marks) {
  map.classList.toggle("selecting", marks !== null);
  for (const kind of ["link", "node"]) {
    const classes = ["chosen", "closing", "related", "risked", "route", "former", "picked", "stop"].map((name) => [name, new Set(marks?.[kind]?.[name])]);
    for (const element of map.querySelectorAll(`.${kind}`)) {
      for (const [name, members] of classes) element.classList.toggle(name, members.has(nameOf(element, kind)));
    }
  }
}

// Pan to the selection if it is off screen, and zoom in if it is small on a dense map.
export function reveal() {
  draw();
  const box = map.querySelector(".link.chosen, .chosen :is(.dot, .badge)")?.getBoundingClientRect();
  const viewport = map.getBoundingClientRect();
  if (!box) return;
  const outside = box.right < viewport.left || box.left > viewport.right || box.bottom < viewport.top || box.top > viewport.bottom;
  const crowded = view.zoom === 1 && map.querySelector(".dense") && Math.max(box.width, box.height) < 90;
  if (outside || crowded) pan(viewport.x + viewport.width / 2 - box.x - box.width / 2, viewport.y + viewport.height / 2 - box.y - box.height / 2);
  if (crowded) zoom(3);
}

export function onPick(picked) {
  let pressed = null; // This is noted at the press, since a refresh may replace the picture before the release.
  map.addEventListener("pointerdown", (event) => (pressed = event.target.closest(".link, .node")));
  map.addEventListener("pointerup", (event) => {
    if (dragged > 5 || event.button) return;
    const kind = pressed?.classList.contains("link") ? "link" : "node";
    pressed ? picked(kind, nameOf(pressed, kind)) : picked();
  });
}

map.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
  dragged = pointers.size > 1 ? Infinity : 0;
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const now = { x: event.clientX, y: event.clientY };
  const other = [...pointers.values()].find((pointer) => pointer !== before);
  const gap = (one, two) => Math.hypot(one.x - two.x, one.y - two.y);
  pointers.set(event.pointerId, now);
  dragged += gap(now, before);
  steered = true;
  if (other) zoom((gap(now, other) || 1) / (gap(before, other) || 1), other);
  else pan(now.x - before.x, now.y - before.y);
});
for (const name of ["pointerup", "pointercancel"]) map.addEventListener(name, (event) => pointers.delete(event.pointerId));
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  steered = true;
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), { x: event.clientX, y: event.clientY });
});

const KEYS = {
  ArrowLeft: () => pan(80, 0),
  ArrowRight: () => pan(-80, 0),
  ArrowUp: () => pan(0, 80),
  ArrowDown: () => pan(0, -80),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  0: fit,
};

function steer(key) {
  steered = true;
  KEYS[key]();
}

document.addEventListener("keydown", (event) => {
  if (event.target.closest("input, aside") || event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  steer(event.key);
});
for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["fit", "0"]]) document.getElementById(id).onclick = () => steer(key);
new ResizeObserver(redraw).observe(map);
