// The camera's picture, with shapes over it. Places are fractions of the picture.

import { button, byId, make } from "./controls.js";
import { looks, state } from "./state.js";

export const layers = []; // functions that each give shapes: { box, label, kind } or { corners }
const stage = byId("stage");
const image = stage.querySelector("img");
let asking = null; // { resolve, from, to }

const boxOf = ({ from, to }) => [Math.min, Math.max].flatMap((pick) => [0, 1].map((i) => pick(from[i], to[i])));

function polygon(corners) {
  const [picture, edge, start] = ["svg", "polygon", "line"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  picture.setAttribute("viewBox", "0 0 1 1");
  picture.setAttribute("preserveAspectRatio", "none");
  edge.setAttribute("points", corners.join(" "));
  ["x1", "y1", "x2", "y2"].forEach((name, i) => start.setAttribute(name, corners[0][i % 2]));
  picture.append(edge, start);
  return picture;
}

export function drawShapes() {
  const shapes = state.camera ? layers.flatMap((layer) => layer(state.camera)) : [];
  if (asking?.from) shapes.push({ box: boxOf(asking), kind: "drawn" });
  byId("shapes").replaceChildren(
    ...shapes.map(({ box, corners, label, kind }) => {
      if (corners) return polygon(corners);
      const [x0, y0, x1, y1] = box;
      const shape = make("div", { className: kind }, label && make("span", {}, label));
      shape.style.inset = [y0, 1 - x1, 1 - y1, x0].map((share) => `${100 * share}%`).join(" ");
      return shape;
    }),
  );
}

export function drawPicture() {
  const picture = looks.get(state.camera)?.picture;
  finish(null);
  stage.hidden = !picture;
  if (picture && image.src !== picture) image.src = picture;
}

// Gives where the next drag began and ended, which a click makes the same; or null if it is called off.
export function askDrag(prompt) {
  finish(null);
  stage.classList.add("asking");
  const { top, bottom } = stage.getBoundingClientRect();
  const isHidden = top < document.querySelector("header").offsetHeight || bottom > innerHeight;
  if (isHidden) stage.scrollIntoView({ block: "end" });
  byId("prompt").replaceChildren(`${prompt} `, button("Cancel", () => finish(null)));
  return new Promise((resolve) => (asking = { resolve }));
}

export async function askBox(prompt) {
  for (;;) {
    const drag = await askDrag(prompt);
    const box = drag && boxOf(drag);
    if (!box || Math.min(box[2] - box[0], box[3] - box[1]) >= 0.01) return box;
  }
}

function finish(drag) {
  asking?.resolve(drag);
  asking = null;
  stage.classList.remove("asking");
  byId("prompt").textContent = "";
  drawShapes();
}

function placeOf({ clientX, clientY }) {
  const { left, top, width, height } = image.getBoundingClientRect();
  const shares = [(clientX - left) / width, (clientY - top) / height];
  return shares.map((share) => Math.round(1000 * Math.min(Math.max(share, 0), 1)) / 1000);
}

stage.onpointerdown = (event) => {
  if (!asking) return;
  stage.setPointerCapture(event.pointerId);
  asking.from = asking.to = placeOf(event);
};
stage.onpointermove = (event) => {
  if (!asking?.from) return;
  asking.to = placeOf(event);
  drawShapes();
};
stage.onpointerup = (event) => asking?.from && finish({ from: asking.from, to: placeOf(event) });
stage.onpointercancel = () => finish(null);
image.onload = () => stage.classList.toggle("tall", image.naturalHeight > image.naturalWidth);
addEventListener("keydown", ({ key }) => key === "Escape" && finish(null));
addEventListener("edited", drawShapes);
