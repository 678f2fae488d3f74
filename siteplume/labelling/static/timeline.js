// The zoomable timeline: drawing, seeking, and dragging boundaries.

import { clock, drag, prepare } from "./canvas.js";

const [TOP, BAND] = [20, 52];
const GRIP_PX = 6;
const STEPS_S = [0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];

export class TimelineView {
  constructor(canvas, duration, colours, page) {
    Object.assign(this, { canvas, duration, colours, page, start: 0, span: duration });
    canvas.onpointermove = (event) => (canvas.style.cursor = this.#boundaryAt(event) ? "ew-resize" : "pointer");
    canvas.onpointerdown = (event) => {
      const index = this.#boundaryAt(event);
      if (index) return drag(event, (e) => page.dragBoundary(index, this.#time(e)), page.commit);
      page.seek(this.#time(event));
      drag(event, (e) => page.seek(this.#time(e)));
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.#show(this.start + ((event.deltaX || event.deltaY) * this.span) / canvas.clientWidth);
      } else this.zoom(Math.exp(event.deltaY / 400), this.#time(event));
      page.draw();
    };
  }

  zoom(factor, around) {
    const span = Math.min(Math.max(this.span * factor, 2), this.duration);
    const start = around - ((around - this.start) * span) / this.span;
    this.span = span;
    this.#show(start);
  }

  follow(time) {
    if (time < this.start || time > this.start + this.span) this.#show(time - this.span / 5);
  }

  draw(segments, time) {
    const { pen, width } = prepare(this.canvas);
    const fill = (colour, ...rectangle) => ((pen.fillStyle = colour), pen.fillRect(...rectangle));
    for (const s of segments) {
      const [left, right] = [Math.max(this.#x(s.start_s), 0), Math.min(this.#x(s.end_s), width)];
      if (right > left) {
        fill(this.colours[s.activity] + (s.confirmed ? "" : "50"), left, TOP, right - left, BAND);
        if (right - left > 3) fill("#f4f5f7", left - 1, TOP, 2, BAND);
        const lines = [s.activity === "unobserved" ? "unlabelled" : s.activity];
        if (!s.confirmed && s.confidence) lines.push(`${Math.round(100 * s.confidence)}% sure`);
        pen.fillStyle = s.confirmed && !["idling", "swinging"].includes(s.activity) ? "white" : "#1f2933";
        lines.forEach((text, row) => {
          if (pen.measureText(text).width < right - left - 8) pen.fillText(text, left + 5, TOP + 22 + 16 * row);
        });
      }
      const [from, to] = [s.start_s, s.end_s].map((t) => (t / this.duration) * width);
      fill(this.colours[s.activity] + (s.confirmed ? "" : "50"), from, TOP + BAND + 6, to - from, 6);
    }
    pen.strokeRect((this.start / this.duration) * width + 0.5, TOP + BAND + 4.5, (this.span / this.duration) * width - 1, 9);
    const step = STEPS_S.find((s) => (s / this.span) * width > 70) ?? 7200;
    for (let t = Math.ceil(this.start / step) * step; t < this.start + this.span; t += step) {
      fill("#5b6470", this.#x(t), 8, 1, TOP - 8);
      pen.fillText(clock(t, step < 1 ? 1 : 0), this.#x(t) + 4, 14);
    }
    fill("#b42318", this.#x(time) - 1, 0, 2, TOP + BAND + 2);
  }

  #show(start) {
    this.start = Math.min(Math.max(start, 0), this.duration - this.span);
  }

  #x(time) {
    return ((time - this.start) / this.span) * this.canvas.clientWidth;
  }

  #time(event) {
    return this.start + (event.offsetX / this.canvas.clientWidth) * this.span;
  }

  // The index of the segment whose start is under the pointer, or 0. The ruler above always seeks.
  #boundaryAt(event) {
    if (event.offsetY < TOP) return 0;
    let [best, nearest] = [0, GRIP_PX];
    this.page.segments().forEach((s, index) => {
      const apart = Math.abs(this.#x(s.start_s) - event.offsetX);
      if (apart < nearest) [best, nearest] = [index, apart];
    });
    return best;
  }
}
