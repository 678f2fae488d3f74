// Choosing a machine's rates, with what they come to.

import { hint, make, message, number, row, select, text } from "./controls.js";
import { call, draw, set, state } from "./state.js";

const SOURCES = { engine: "Its type, power and year", catalog: "A measured machine", rates: "A rate file" };
const WAIT_MS = 250; // for the typing to pause
const chosen = new WeakMap(); // by machine: a source that has no key filled in yet
const previews = new WeakMap(); // by machine. It outlasts a redraw, so that what is below it does not jump

const sourceOf = (machine) => chosen.get(machine) ?? ["catalog", "rates"].find((key) => key in machine) ?? "engine";

function choose(machine, source) {
  const keys = { engine: state.choices.engineKeys, catalog: ["catalog"], rates: ["rates"] };
  keys[sourceOf(machine)].forEach((key) => set(machine, key, undefined));
  chosen.set(machine, source);
  draw();
}

function fields(machine) {
  const list = (label, key, choices) => select(label, choices, machine[key] ?? "", (value) => set(machine, key, value));
  if (sourceOf(machine) === "catalog") return [list("Measured machine", "catalog", state.choices.catalog)];
  if (sourceOf(machine) === "rates") return [text("Rate file", machine, "rates", { wide: true })];
  return [
    list("Type", "type", state.choices.types),
    "hp" in machine ? number("Power, hp", machine, "hp") : number("Power, kW", machine, "kw"),
    number("Year built", machine, "year"),
    text("or stage or tier", machine, "tier"),
  ];
}

export function ratesOf(machine) {
  if (!previews.has(machine)) previews.set(machine, make("div", { role: "status" }));
  const preview = previews.get(machine);
  const ask = () => {
    const own = (preview.latest = setTimeout(async () => {
      if (own !== preview.latest || !preview.isConnected) return;
      const shown = await call("rates", { index: state.site.machines.indexOf(machine) }).then(
        ({ text, warnings }) => [hint(text), ...warnings.map((warning) => message("doubt", warning))],
        (error) => [hint(`No rates yet: ${error.message}.`)],
      );
      if (own === preview.latest) preview.replaceChildren(...shown);
    }, WAIT_MS));
  };
  ask();
  const source = select("Rates from", SOURCES, sourceOf(machine), (value) => choose(machine, value));
  return make("div", { oninput: ask, onchange: ask }, row(source, ...fields(machine)), preview);
}
