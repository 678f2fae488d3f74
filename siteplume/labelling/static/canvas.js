// Size a canvas to its place on the page, and clear it.
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

// Call `move` at each step of a drag that began with `event`, and `done` at its end.
export function drag(event, move, done) {
  const over = new AbortController();
  const { signal } = over;
  event.target.setPointerCapture(event.pointerId);
  event.target.addEventListener("pointermove", move, { signal });
  event.target.addEventListener("lostpointercapture", () => (over.abort(), done?.()), { signal });
}

export function clock(seconds, digits = 0) {
  const rounded = Number(seconds.toFixed(digits));
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0")}`;
}
