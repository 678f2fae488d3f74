// The areas that the chosen camera ignores: its masks, and all that lies outside the site's outline.

import { button, corners, fill, hint, make, row } from "./controls.js";
import { askBox, askDrag, layers } from "./picture.js";
import { draw, looks, set, state } from "./state.js";

const masksOf = (camera) => (camera.masks ?? []).map((mask) => (Array.isArray(mask) ? mask : [mask.x0, mask.y0, mask.x1, mask.y1]));

const drawing = { camera: null, corners: [] };

// A click for each corner. A click on the first one closes it.
async function drawOutline(camera) {
  const { corners } = Object.assign(drawing, { camera, corners: [] });
  for (;;) {
    const click = await askDrag(corners.length < 3 ? "Click each corner of the site, on the ground." : "Click the next corner, or the first to finish.");
    const isClosed = click && corners.length > 2 && Math.hypot(...click.to.map((at, i) => at - corners[0][i])) < 0.04;
    if (isClosed) set(camera, "outline", corners);
    if (!click || isClosed) break;
    corners.push(click.to);
  }
  drawing.camera = null;
  draw();
}

export function drawMasks() {
  const { camera } = state;
  if (!camera) return fill("masks");
  const add = async () => {
    const box = await askBox("Drag over the area to ignore.");
    if (box) set(camera, "masks", [...masksOf(camera), box]), draw();
  };
  const line = (mask, index) =>
    row(
      corners(`Mask ${index + 1}`, mask, (box) => box && set(camera, "masks", masksOf(camera).with(index, box))),
      button("Remove", () => (set(camera, "masks", masksOf(camera).toSpliced(index, 1)), draw())),
    );
  fill(
    "masks",
    make("h2", {}, "3. Masks"),
    hint("Areas to ignore: a clock, a road, or a neighbour's site."),
    ...masksOf(camera).map(line),
    row(button("+ Draw a mask", add, { disabled: !looks.get(camera)?.picture })),
    hint("With the site's outline, only what stands inside it counts, also a truck that drives straight through."),
    row(
      button(camera.outline ? "Draw the outline again" : "+ Draw the site's outline", () => drawOutline(camera), { disabled: !looks.get(camera)?.picture }),
      camera.outline && button("Remove the outline", () => (set(camera, "outline", undefined), draw())),
    ),
  );
}

layers.unshift((camera) => {
  const corners = drawing.camera === camera ? drawing.corners : camera.outline;
  return Array.isArray(corners) && corners.length ? [{ corners }] : [];
});
layers.unshift((camera) => masksOf(camera).map((box, index) => ({ box, label: `mask ${index + 1}`, kind: "mask" })));
