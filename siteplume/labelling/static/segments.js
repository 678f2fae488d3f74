// Edits to a list of segments that tile the video. Each returns a new list, which makes undo a matter of keeping the old.

export const UNLABELLED = "unobserved";
const TINY_S = 1e-4;
const isPrediction = (s) => !s.confirmed && s.activity !== UNLABELLED;

export function indexAt(segments, time) {
  const index = segments.findIndex((s) => time < s.end_s - TINY_S);
  return index < 0 ? segments.length - 1 : index;
}

export function blank(start_s, end_s) {
  return { start_s, end_s, activity: UNLABELLED, confirmed: false, confidence: null };
}

// Lay one segment over whatever is there.
export function overlay(segments, segment) {
  const before = segments.map((s) => ({ ...s, end_s: Math.min(s.end_s, segment.start_s) }));
  const after = segments.map((s) => ({ ...s, start_s: Math.max(s.start_s, segment.end_s) }));
  return [...before, segment, ...after].filter((s) => s.end_s - s.start_s > TINY_S);
}

// A person's label. Confirmed neighbours of the same activity become one.
export function label(segments, start_s, end_s, activity) {
  const confirmed = activity !== UNLABELLED;
  const joined = [];
  for (const s of overlay(segments, { start_s, end_s, activity, confirmed, confidence: null })) {
    const last = joined.at(-1);
    const touched = s.start_s === start_s || s.start_s === end_s;
    if (touched && last && last.activity === s.activity && last.confirmed === s.confirmed) last.end_s = s.end_s;
    else joined.push({ ...s });
  }
  return joined;
}

export function split(segments, time) {
  return overlay(segments, { ...segments[indexAt(segments, time)], start_s: time });
}

// Move the start of a segment, leaving it and the one before at least `least` long.
export function moveBoundary(segments, index, time, least) {
  const [before, after] = [segments[index - 1], segments[index]];
  if (after.end_s - before.start_s < 2 * least) return segments;
  const at = Math.min(Math.max(time, before.start_s + least), after.end_s - least);
  return segments.toSpliced(index - 1, 2, { ...before, end_s: at }, { ...after, start_s: at });
}

// New predictions, with everything that a person confirmed kept on top.
export function underlay(segments, predicted) {
  return segments.filter((s) => s.confirmed).reduce(overlay, predicted);
}

// What a person is shown of the model's guesses.
export function predictions(segments) {
  return segments.filter(isPrediction).map(({ start_s, end_s, activity }) => ({ start_s, end_s, activity }));
}

// The least sure of the predictions. Asked again from there, it gives the next.
export function mostDoubtful(segments, time) {
  const open = segments.filter(isPrediction);
  open.sort((a, b) => (a.confidence ?? 0) - (b.confidence ?? 0));
  return open[(open.findIndex((s) => Math.abs(s.start_s - time) < 0.11) + 1) % open.length];
}
