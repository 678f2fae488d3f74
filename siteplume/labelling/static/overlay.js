// Boxes and masks over the video, in fractions of the picture.

import { drag, prepare } from "./canvas.js";

const LOST_S = 11; // a trail has a box at least every ten seconds

// Where the model saw a machine at this time.
function followed(trail, time) {
  const next = trail.findIndex(([at]) => at >= time - 0.3);
  if (next < 0 || trail[next][0] - (trail[next - 1]?.[0] ?? time + 0.3 - LOST_S) > LOST_S) return null;
  return trail[next][1];
}

export class Overlay {
  #drawn = null; // what to do with the next rectangle
  #sketch = null;

  constructor(canvas, video, redraw) {
    Object.assign(this, { canvas, video });
    canvas.onpointerdown = (event) => {
      if (!this.#drawn) return;
      const [x0, y0] = this.#fractions(event);
      const move = (e) => {
        const [x1, y1] = this.#fractions(e);
        this.#sketch = [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];
        redraw();
      };
      drag(event, move, () => {
        const [box, drawn] = [this.#sketch, this.#drawn];
        this.ask(null);
        if (box && box[2] - box[0] > 0.01 && box[3] - box[1] > 0.01) drawn?.(box);
        redraw();
      });
    };
  }

  ask(drawn) {
    [this.#drawn, this.#sketch] = [drawn, null];
    this.canvas.classList.toggle("drawing", Boolean(drawn));
  }

  draw({ machines, masks }, chosen) {
    const { pen } = prepare(this.canvas);
    const [left, top, width, height] = this.#picture();
    const place = ([x0, y0, x1, y1]) => [left + x0 * width, top + y0 * height, (x1 - x0) * width, (y1 - y0) * height];
    pen.fillStyle = "#000a";
    for (const mask of masks) pen.fillRect(...place(mask));
    pen.lineWidth = 2;
    machines.forEach(({ name, box: first, trail }, index) => {
      const box = trail.length ? followed(trail, this.video.currentTime) : first;
      if (!box) return;
      const [x, y] = place(box);
      pen.strokeStyle = pen.fillStyle = index === chosen ? "#ffe14d" : "white";
      pen.setLineDash(trail.length || this.video.currentTime < 0.5 ? [] : [4, 8]); // a drawn box belongs to the first frame
      pen.strokeRect(...place(box));
      pen.fillRect(x, y, pen.measureText(name).width + 10, 18);
      pen.fillStyle = "black";
      pen.fillText(name, x + 5, y + 13);
    });
    pen.setLineDash([]);
    pen.strokeStyle = "white";
    if (this.#sketch) pen.strokeRect(...place(this.#sketch));
  }

  // The video is centred in its element, with bars where the shapes differ.
  #picture() {
    const { clientWidth, clientHeight, videoWidth, videoHeight } = this.video;
    const scale = Math.min(clientWidth / videoWidth, clientHeight / videoHeight);
    const [width, height] = [videoWidth * scale, videoHeight * scale];
    return [(clientWidth - width) / 2, (clientHeight - height) / 2, width, height];
  }

  #fractions(event) {
    const [left, top, width, height] = this.#picture();
    const fractions = [(event.offsetX - left) / width, (event.offsetY - top) / height];
    return fractions.map((f) => Math.round(1000 * Math.min(Math.max(f, 0), 1)) / 1000);
  }
}
