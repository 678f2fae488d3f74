// Loading and saving. A part of the page is a module with a function in `panels`, and any shapes in `layers`.

import { addCamera, drawCameras } from "./cameras.js";
import { byId, fill, message } from "./controls.js";
import { drawGround } from "./ground.js";
import { drawMachines } from "./machines.js";
import { drawMasks } from "./masks.js";
import { drawPicture } from "./picture.js";
import { drawSettings } from "./settings.js";
import { adopt, call, draw, panels, state } from "./state.js";

panels.push(drawCameras, drawPicture, drawMachines, drawMasks, drawGround, drawSettings);

async function save() {
  if (![...document.querySelectorAll("input")].every((box) => box.reportValidity())) return;
  document.querySelector("main").inert = byId("save").disabled = true;
  try {
    const saved = await call("site", {});
    adopt(saved);
    draw();
    fill("status", message("good", "Saved. Next:", saved.steps));
  } catch (error) {
    fill("status", message("bad", `Not saved. ${error.message}`));
  }
  document.querySelector("main").inert = byId("save").disabled = false;
}

async function start() {
  const loaded = await call("site");
  adopt(loaded);
  byId("file").textContent = loaded.file;
  byId("save").onclick = save;
  state.camera = state.site.cameras[0] ?? null;
  if (Object.keys(loaded.site).length) return draw();
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  state.site.timezone = loaded.choices.zones.includes(zone) ? zone : "UTC";
  addCamera();
}

addEventListener("edited", () => byId("status").querySelector(".good")?.remove());
addEventListener("beforeunload", (event) => state.isSaved || event.preventDefault());
start().catch((error) => fill("status", message("bad", error.message)));
