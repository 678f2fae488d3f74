// The keys of the site as a whole.

import { fill, hint, input, make, number, row, select, text } from "./controls.js";
import { set, state } from "./state.js";

export function drawSettings() {
  const { site, choices } = state;
  const zones = Object.fromEntries(choices.zones.map((zone) => [zone, zone]));
  const hours = (typed) => set(site, "working_hours", typed.trim().split(/\s*(?:[-–]|\bto\b)\s*/).filter(Boolean));
  const days = (typed) => set(site, "working_days", typed.split(",").map((part) => part.trim()).filter(Boolean));
  fill(
    "settings",
    make("h2", {}, "5. Site"),
    row(text("Site's name", site, "name")),
    row(
      select("Time zone", zones, site.timezone ?? "UTC", (zone) => set(site, "timezone", zone)),
      input("Working hours", [site.working_hours ?? []].flat().join(" - "), hours, { placeholder: "07:00 - 17:30" }),
    ),
    hint("A machine that stands still outside working hours is parked, and not idling."),
    row(
      input("Working days", [site.working_days ?? []].flat().join(", "), days, { placeholder: "mon-fri" }),
      text("Currency", site, "currency", { placeholder: "£" }),
      number("Price of fuel, a litre", site, "fuel_price"),
    ),
  );
}
