// The chosen camera's ground points, which put its machines on the site's plan.

import { button, byId, fill, hint, input, make, message, row } from "./controls.js";
import { askDrag, layers } from "./picture.js";
import { call, draw, looks, set, state } from "./state.js";

const pointsOf = (camera) => camera.ground ?? [];
const isWhole = (point) => point.every(Number.isFinite);
let asked = 0;

async function check(camera, isConfirmed = false) {
  const [points, turn] = [pointsOf(camera), ++asked];
  const show = (...parts) => turn === asked && camera === state.camera && fill("fit", ...parts);
  if (points.length < 4 || !points.every(isWhole)) {
    return show(points.length > 0 && hint("Give four or more points, each with its metres."));
  }
  try {
    const index = state.site.cameras.indexOf(camera);
    const fit = await call("ground", { index, look: looks.get(camera)?.look ?? "", is_confirmed: isConfirmed });
    const confirm = () => (set(camera, "ground", points), check(camera, true));
    show(
      message(fit.isGood ? "good" : "doubt", fit.text),
      fit.doubt && message("bad", fit.doubt),
      fit.canConfirm && row(button("The points are still right", confirm)),
    );
  } catch (error) {
    show(message("bad", error.message));
  }
}

// 12,5 and 12.5 are the same. 1,200 could be either of two numbers, and is refused.
function parsed(typed) {
  if (!/^\s*[-−]?\d+(\.\d+|,\d\d?)?\s*$/.test(typed)) throw new Error("Give metres, such as -12.5");
  return Number(typed.replace(",", ".").replace("−", "-"));
}

function shares(typed) {
  const place = typed.trim().split(/[\s,]+/).map(Number);
  if (place.length !== 2 || !place.every((share) => share >= 0 && share <= 1)) {
    throw new Error("Give how far across and how far down, each from 0 to 1");
  }
  return place;
}

function line(camera, point, index) {
  const change = (from, values) => {
    set(camera, "ground", pointsOf(camera).with(index, pointsOf(camera)[index].toSpliced(from, values.length, ...values)));
    check(camera);
  };
  const [name, required] = [`Point ${index + 1}`, true];
  const metres = (axis, at) => input(`${axis}, m`, point[at], (typed) => change(at, [parsed(typed)]), { required, ariaLabel: `${name}: ${axis}` });
  const place = point[0] === null ? "" : point.slice(0, 2).join(", ");
  return row(
    input(name, place, (typed) => change(0, shares(typed)), { required, placeholder: "across, down" }),
    metres("x", 2),
    metres("y", 3),
    button("×", () => (set(camera, "ground", pointsOf(camera).toSpliced(index, 1)), draw()), { ariaLabel: `Remove ${name}` }),
  );
}

export function drawGround() {
  const { camera } = state;
  if (!camera) return fill("ground");
  const add = (place) => {
    set(camera, "ground", [...pointsOf(camera), [...place, null, null]]);
    draw();
    [...byId("ground").querySelectorAll("input")].find((box) => !box.value).focus();
  };
  const click = async () => {
    const drag = await askDrag("Click a place on the ground that you can find on the plan.");
    if (drag) add(drag.to);
  };
  fill(
    "ground",
    make("h2", {}, "4. Ground points"),
    hint("For a site map, if you want one. Give five or more places on level ground, spread around the work, with x (east) and y (north) from your plan."),
    ...pointsOf(camera).map((point, index) => line(camera, point, index)),
    row(button("+ Click a point", click, { disabled: !looks.get(camera)?.picture }), button("+ Type a point", () => add([null, null]))),
    make("div", { id: "fit", role: "status" }),
  );
  check(camera);
}

layers.push((camera) => pointsOf(camera).flatMap(([x, y], index) => (x === null ? [] : [{ box: [x, y, x, y], label: `${index + 1}`, kind: "point" }])));
