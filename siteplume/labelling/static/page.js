// The page's state, and what each key and button does to it.

import { clock } from "./canvas.js";
import { Overlay } from "./overlay.js";
import { Saver } from "./saving.js";
import * as edit from "./segments.js";
import { TimelineView } from "./timeline.js";

const SPEEDS = [0.25, 0.5, 1, 1.5, 2, 4, 8];
const PAINT_SAVE_S = 2;
const KEYS = {
  " ": "play", ArrowLeft: "back", ArrowRight: "forward", ArrowUp: "previous", ArrowDown: "next", "[": "slower", "]": "faster",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", Enter: "confirm", d: "doubtful", s: "split", 0: "clear", Backspace: "clear",
  z: "undo", y: "redo", b: "box", m: "mask", Escape: "cancel",
};

const $ = (id) => document.getElementById(id);
const video = $("video");
const state = await (await fetch("labels")).json();
if (state.error) {
  report("failed", state.error);
  throw new Error(state.error);
}
const { fps, activities, kinds, colours } = state;
const duration = state.annotation.duration_s;
const isBlind = state.annotation.began_with === "nothing";

let annotation = state.annotation; // as shown
let committed = annotation; // as it was before the drag or painting under way
let chosen = 0;
let painting = null; // { activity, start, base, saved } while a key labels what plays
const [past, future] = [[], []];

const saver = new Saver(state, report);
const segments = () => annotation.machines[chosen].segments;
const offered = () => kinds[annotation.machines[chosen].kind];
const snap = (time) => Math.min(Math.max(Math.floor(time * fps + 0.01) / fps, 0), duration);
const now = () => Math.min(snap(video.currentTime), snap(duration - 0.5 / fps));
const indexNow = () => edit.indexAt(segments(), now() + 0.5 / fps);
const current = () => segments()[indexNow()];
const overlay = new Overlay($("overlay"), video, draw);
const timeline = new TimelineView($("timeline"), duration, colours, { segments, seek, commit, draw, dragBoundary });

function report(status, problem) {
  const texts = { saving: "Saving…", saved: `Saved to ${state.file}`, failed: `Not saved: ${problem}.` };
  $("status").textContent = texts[status];
  $("status").className = status;
  $("rescue").hidden = status !== "failed";
}

function changeMachine(change) {
  annotation = { ...annotation, machines: annotation.machines.with(chosen, { ...annotation.machines[chosen], ...change }) };
}

function commit() {
  if (annotation !== committed) {
    past.push(committed);
    future.length = 0;
    saver.save((committed = annotation));
  }
  draw();
}

function travel(from, to) {
  if (!from.length) return;
  to.push(annotation);
  // A prediction cannot be unseen.
  const earlier = from.pop();
  const shown = (m) => annotation.machines.find(({ name }) => name === m.name)?.predictions_shown ?? m.predictions_shown;
  annotation = { ...earlier, machines: earlier.machines.map((m) => ({ ...m, predictions_shown: shown(m) })) };
  saver.save((committed = annotation));
  chosen = Math.min(chosen, annotation.machines.length - 1);
}

// Aim at the middle of a frame, since browsers round a time on its edge either way.
function seek(time) {
  stopPainting();
  video.currentTime = Math.min(snap(time), snap(duration - 0.5 / fps)) + 0.5 / fps;
  timeline.follow(now());
  draw();
}

function dragBoundary(index, time) {
  stopPainting();
  video.pause();
  changeMachine({ segments: edit.moveBoundary(segments(), index, snap(time + 0.5 / fps), 1 / fps) });
  video.currentTime = segments()[index].start_s + 0.5 / fps;
  draw();
}

function labelCurrent(activity) {
  const { start_s, end_s } = current();
  changeMachine({ segments: edit.label(segments(), start_s, end_s, activity) });
}

function choose(activity) {
  if (activity !== edit.UNLABELLED && !offered().includes(activity)) return;
  stopPainting();
  if (video.paused) labelCurrent(activity);
  else painting = { activity, start: now(), saved: now(), base: segments() };
}

// Only what has played is labelled, so nothing unseen is ever confirmed.
function paint() {
  const end = video.ended ? duration : now();
  if (!painting || end <= painting.start) return;
  changeMachine({ segments: edit.label(painting.base, painting.start, end, painting.activity) });
  if (end - painting.saved > PAINT_SAVE_S * video.playbackRate) {
    painting.saved = end;
    saver.save(annotation);
  }
}

function stopPainting() {
  if (!painting) return;
  paint();
  painting = null;
  commit();
}

function step(seconds) {
  video.pause();
  seek(now() + seconds);
}

function goTo(segment) {
  if (segment) seek(segment.start_s + 0.49 / fps);
}

function changeSpeed(by) {
  video.playbackRate = SPEEDS[SPEEDS.indexOf(video.playbackRate) + by] ?? video.playbackRate;
}

function askFor(hint, drawn) {
  video.pause();
  $("hint").textContent = hint;
  overlay.ask((box) => {
    drawn(box);
    $("hint").textContent = isBlind ? "" : "Predict again to use it. What you confirmed is kept.";
    commit();
  });
}

// These leave painting running.
const viewing = {
  slower: () => changeSpeed(-1),
  faster: () => changeSpeed(1),
  zoomIn: () => timeline.zoom(0.5, now()),
  zoomOut: () => timeline.zoom(2, now()),
};
const editing = {
  play: () => (video.paused ? video.play().catch(() => {}) : video.pause()),
  back: (event) => step(event.shiftKey ? -1 : -1 / fps),
  forward: (event) => step(event.shiftKey ? 1 : 1 / fps),
  previous: () => goTo(segments()[indexNow() - (now() - current().start_s < 0.5)]),
  next: () => goTo(segments()[indexNow() + 1]),
  doubtful: () => goTo(edit.mostDoubtful(segments(), now())),
  split: () => changeMachine({ segments: edit.split(segments(), now()) }),
  clear: () => choose(edit.UNLABELLED),
  undo: (event) => (event.shiftKey ? travel(future, past) : travel(past, future)),
  redo: () => travel(future, past),
  cancel: () => (overlay.ask(null), ($("hint").textContent = "")),
  unmask: () => (annotation = { ...annotation, masks: [] }),
  mask: () => askFor("Drag over an area to ignore.", (box) => (annotation = { ...annotation, masks: [...annotation.masks, box] })),
  box() {
    seek(0);
    askFor("Drag around the whole machine in this first frame.", (box) => changeMachine({ box, trail: [] }));
  },
  confirm() {
    const next = segments()[indexNow() + 1];
    labelCurrent(current().activity);
    goTo(next);
  },
  add() {
    const name = prompt("Name of the new machine", `machine ${annotation.machines.length + 1}`)?.trim().slice(0, 100);
    if (!name || annotation.machines.some((m) => m.name.toLowerCase() === name.toLowerCase())) return;
    annotation = { ...annotation, machines: [...annotation.machines, { name, box: null, kind: "excavator", segments: [edit.blank(0, duration)], predictions_shown: [], trail: [] }] };
    chosen = annotation.machines.length - 1;
    editing.box();
  },
  drop() {
    if (annotation.machines.length < 2) return;
    annotation = { ...annotation, machines: annotation.machines.toSpliced(chosen, 1) };
    chosen = 0;
  },
  async predict() {
    $("hint").textContent = "Predicting…";
    try {
      const { machines } = await saver.post("prediction", annotation);
      stopPainting();
      const merge = (m, i) => {
        const segments = edit.underlay(m.segments, machines[i]?.segments ?? m.segments);
        return { ...m, segments, predictions_shown: [...m.predictions_shown, ...edit.predictions(segments)] };
      };
      annotation = { ...annotation, machines: annotation.machines.map(merge) };
      $("hint").textContent = "Predicted. What you confirmed is kept.";
      commit();
    } catch (error) {
      $("hint").textContent = error.message;
    }
  },
};

function act(name, event) {
  if (name in viewing) viewing[name]();
  else {
    stopPainting();
    if (name in editing) editing[name](event);
    else choose(activities[name]);
  }
  if (painting) draw();
  else commit();
}

function draw() {
  const { activity, confirmed } = current();
  const confirmedS = segments().reduce((sum, s) => sum + (s.confirmed ? s.end_s - s.start_s : 0), 0);
  const { box, kind } = annotation.machines[chosen];
  const standing = activity === edit.UNLABELLED ? "unlabelled" : isBlind ? activity : `${activity}, ${confirmed ? "confirmed" : "not confirmed"}`;
  const texts = {
    clock: `${clock(now(), 2)} · frame ${Math.round(now() * fps)}`,
    current: painting ? `labelling as ${painting.activity}…` : standing,
    speed: `${video.playbackRate}×`,
    progress: `${Math.floor((100 * confirmedS) / duration + 1e-6)}% ${isBlind ? "labelled" : "confirmed"}`,
    flags: [...(box ? [`--box ${box}`] : []), ...annotation.masks.map((mask) => `--mask ${mask}`)].join(" "),
  };
  for (const [id, text] of Object.entries(texts)) if ($(id).textContent !== text) $(id).textContent = text;
  $("play").lastChild.textContent = video.paused ? "Play" : "Pause";
  if ($("machine").length !== annotation.machines.length) {
    $("machine").replaceChildren(...annotation.machines.map((machine) => new Option(machine.name)));
  }
  $("machine").selectedIndex = chosen;
  $("kind").value = kind;
  [...$("activities").children].forEach((button, index) => (button.hidden = !offered().includes(activities[index])));
  timeline.draw(segments(), now());
  overlay.draw(annotation, chosen);
}

function animate() {
  if (!video.paused) {
    paint();
    timeline.follow(now());
    draw();
  }
  requestAnimationFrame(animate);
}

activities.forEach((activity, index) => {
  const [button, key] = ["button", "kbd"].map((tag) => document.createElement(tag));
  key.textContent = index < 9 ? index + 1 : "";
  button.append(key, ` ${activity}`);
  button.style.borderLeftColor = colours[activity];
  button.dataset.action = index;
  $("activities").append(button);
});
for (const button of document.querySelectorAll("[data-action]")) {
  button.onclick = (event) => (button.blur(), act(button.dataset.action, event));
}
addEventListener("keydown", (event) => {
  // By position too, for keyboards whose top row needs Shift to give digits.
  const key = /^Digit\d$/.test(event.code) && !(event.key in KEYS) ? event.code.at(-1) : event.key;
  const name = /^[1-9]$/.test(key) && key <= activities.length ? String(key - 1) : (KEYS[key] ?? KEYS[key.toLowerCase()]);
  const isShortcut = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  const isForButton = event.target.matches("button, select") && [" ", "Enter"].includes(key);
  if (!name || isForButton || (isShortcut && !["undo", "redo"].includes(name))) return;
  event.preventDefault();
  act(name, event);
});
$("machine").onchange = (event) => {
  const index = event.target.selectedIndex;
  stopPainting();
  chosen = index;
  event.target.blur();
  if (current().activity === edit.UNLABELLED) goTo(segments().find((s) => s.activity !== edit.UNLABELLED));
  draw();
};
$("kind").append(...Object.keys(kinds).map((kind) => new Option(kind)));
$("kind").onchange = ({ target }) => {
  const kind = target.value;
  stopPainting();
  // What this kind cannot do is no longer a label.
  const foreign = segments().filter((s) => activities.includes(s.activity) && !kinds[kind].includes(s.activity));
  changeMachine({ kind, segments: foreign.reduce((all, s) => edit.label(all, s.start_s, s.end_s, edit.UNLABELLED), segments()) });
  target.blur();
  commit();
};
$("rescue").onclick = () => {
  const href = URL.createObjectURL(new Blob([JSON.stringify(annotation, null, 1)]));
  Object.assign(document.createElement("a"), { href, download: `unsaved-${state.file}` }).click();
};
video.onpause = () => (stopPainting(), draw());
video.onloadeddata = video.onseeked = window.onresize = draw;
for (const part of document.querySelectorAll(isBlind ? ".sighted" : ".blind")) part.remove();
document.title = `${annotation.source} · siteplume label`;
$("title").textContent = annotation.source;
$("status").textContent = state.revision ? `Resumed from ${state.file}` : `Changes will be saved to ${state.file}`;
draw();
animate();
