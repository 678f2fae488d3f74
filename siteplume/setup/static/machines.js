// The machines that the chosen camera sees.

import { button, corners, fill, hint, make, number, row, select, text } from "./controls.js";
import { askBox, layers } from "./picture.js";
import { ratesOf } from "./rates.js";
import { draw, freeName, looks, remove, set, state } from "./state.js";
import { changeViews, seenBy, viewsOf } from "./views.js";

const STEMS = { excavator: "EX-", loader: "LD-", truck: "TR-" };
const STANDS_FOR = { false: "One machine", true: "A fleet: all of its kind that come and go" };
const middleIn = ([x0, y0, x1, y1], box) =>
  [(x0 + x1) / 2, (y0 + y1) / 2].every((middle, i) => box[i] <= middle && middle <= box[i + 2]);

export function addFound(camera, { kind, box }) {
  const machine = { name: freeName(state.site.machines, STEMS[kind] ?? "M-") };
  state.site.machines.push(machine);
  set(machine, "camera", camera?.name);
  set(machine, "box", box);
  set(machine, "type", state.choices.usualTypes[kind]);
}

const hasTrucks = (camera) => seenBy(camera).some(({ fleet, type }) => fleet && (!type || /truck|dumper/.test(type)));

// Those that were found, and are in no machine's box.
function unclaimed(camera) {
  const boxes = camera ? seenBy(camera).map((machine) => viewsOf(machine).get(camera.name)) : [];
  const isClaimed = (found) => (found.kind === "truck" && hasTrucks(camera)) || boxes.some((box) => box && middleIn(found.box, box));
  return (looks.get(camera)?.found ?? []).filter((found) => !isClaimed(found));
}

const trucksName = () => (state.site.machines.some(({ name }) => name === "Trucks") ? freeName(state.site.machines, "Trucks-") : "Trucks");

function setFleet(machine, isFleet) {
  set(machine, "fleet", isFleet || undefined);
  if (isFleet) set(machine, "box", undefined);
  // A fleet's members are numbered after its name, and "TR-1 2" would be misread.
  if (isFleet && !("_at" in machine) && /^TR-\d+$/.test(machine.name)) set(machine, "name", trucksName());
  draw();
}

function addFleet(camera) {
  addFound(camera, {});
  const fleet = state.site.machines.at(-1);
  set(fleet, "name", trucksName());
  setFleet(fleet, true);
}

function card(machine, camera) {
  const setBox = (box) => changeViews(machine, (views) => views.set(camera.name, box));
  const drawBox = async () => {
    const box = await askBox(`Drag a box around ${machine.name}, where it usually stands.`);
    if (box) setBox(box), draw();
  };
  const drop = () => {
    if (camera) changeViews(machine, (views) => views.delete(camera.name));
    else remove("machines", machine);
    draw();
  };
  return make(
    "div",
    { className: "machine" },
    row(text("Name", machine, "name", { required: true }), number("Bucket or load, m³", machine, "bucket_m3"), button("Remove", drop)),
    row(select("Stands for", STANDS_FOR, String(Boolean(machine.fleet)), (value) => setFleet(machine, value === "true"))),
    machine.fleet && hint("Each is counted while it is in the picture, at these rates. With none given, it is a fleet of typical road tippers."),
    ratesOf(machine),
    camera &&
      !machine.fleet &&
      row(
        corners("Box", viewsOf(machine).get(camera.name), setBox),
        button("Draw box", drawBox, { disabled: !looks.get(camera)?.picture }),
      ),
  );
}

export function drawMachines() {
  const { camera, site } = state;
  const own = seenBy(camera);
  const others = site.machines.filter((machine) => !own.includes(machine) && !machine.fleet);
  const add = (found) => () => (addFound(camera, found), draw());
  const share = (index) => (changeViews(others[index], (views) => views.set(camera.name, undefined)), draw());
  fill(
    "machines",
    make("h2", {}, "2. Machines"),
    hint("List every machine that the camera can see, or mask those that are not yours."),
    own.some((machine) => "_at" in machine) && hint("Past results stay under a machine's old name."),
    ...own.map((machine) => card(machine, camera)),
    row(
      ...unclaimed(camera).map((found) => button(`+ Add the ${found.kind === "other" ? "machine" : found.kind} found`, add(found))),
      button("+ Add a machine", add({ kind: "excavator" })),
      !hasTrucks(camera) && button("+ Add a fleet of trucks", () => addFleet(camera)),
      others.length > 0 && select("This camera also sees", { ...others.map(({ name }) => name) }, "", share),
    ),
  );
}

layers.push((camera) => [
  ...unclaimed(camera).map(({ box, kind }) => ({ box, label: `found: ${kind}`, kind: "found" })),
  ...seenBy(camera)
    .map((machine) => ({ box: viewsOf(machine).get(camera.name), label: machine.name, kind: "box" }))
    .filter(({ box }) => box),
]);
