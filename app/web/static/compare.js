// The page of a group or a link: listening to aligned copies.

import { clock, listen, pageData, say } from "./common.js";
import { decide, saved, toggle, undo } from "./deciding.js";
import { Player, follow } from "./player.js";
import { drawWave } from "./wave.js";

const { lanes, duration, isGroup } = pageData();
const rows = [...document.querySelectorAll(".lane")];
const player = new Player();
let chosen = lanes.find((lane) => lane.online) ?? lanes[0];
// On the axis that the lanes share. A link opens at its shared passage.
let position = isGroup ? 0 : (lanes[0].marks.find((mark) => mark.kind === "shared")?.start ?? 0);

function interpolate(points, x) {
  const after = points.findIndex(([at]) => at > x);
  if (after <= 0) return points.at(after)[1];
  const [[x0, y0], [x1, y1]] = points.slice(after - 1);
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}
const ownTime = (lane, axisTime) => interpolate(lane.knots, axisTime);
for (const lane of lanes) lane.inverse = lane.knots.map(([axis, own]) => [own, axis]).sort((a, b) => a[0] - b[0]);
const now = () => (player.playing ? interpolate(player.playing.inverse, player.time) : position);

function seek(axisTime) {
  position = Math.min(Math.max(axisTime, 0), duration);
  const target = position;
  if (player.playing) player.play(chosen, () => ownTime(chosen, target));
  show();
}

function choose(lane) {
  if (player.playing && !lane.online) return say(`The audio of ${lane.id} is offline.`);
  chosen = lane;
  if (player.playing) player.play(lane, () => ownTime(lane, now()));
  show();
}

function show() {
  position = now();
  lanes.forEach((lane, number) => {
    waves[number].showTime(position);
    rows[number].querySelector(".clock").textContent = clock(ownTime(lane, position));
    rows[number].querySelector("button").setAttribute("aria-pressed", lane === chosen);
    // The other copies' audio is kept at hand, so that a switch is heard at once.
    if (player.playing) player.fetchAt(lane, ownTime(lane, position) + 1)?.catch(() => {});
  });
}

const actions = {
  play() {
    if (player.playing) return player.stop();
    if (ownTime(chosen, position) > chosen.duration - 0.2) position = 0;
    return player.play(chosen, () => ownTime(chosen, position));
  },
  choose: ({ number }) => choose(lanes[number]),
  switch() {
    const others = lanes.map((_, step) => lanes[(lanes.indexOf(chosen) + step + 1) % lanes.length]);
    choose(others.find((lane) => lane.online) ?? others[0]);
  },
  jump() {
    const starts = lanes.flatMap((lane) => lane.marks.map((mark) => mark.start)).sort((a, b) => a - b);
    const start = starts.find((each) => each > now() + 1.5) ?? starts[0] ?? 0;
    seek(start - 1);
  },
  confirmed: () => toggle("verdict", "confirmed"),
  not_duplicate: () => toggle("verdict", "not_duplicate"),
  intentional: () => toggle("verdict", "intentional"),
  keep: ({ id }) => isGroup && toggle("keep", id),
  undo,
};

const note = document.getElementById("note");
note.addEventListener("change", () => decide(() => ({ note: note.value })));
note.addEventListener("keydown", (event) => ["Enter", "Escape"].includes(event.key) && note.blur());

async function next(event) {
  event?.preventDefault();
  await saved();
  location.assign(document.getElementById("next").href);
}
document.getElementById("next").addEventListener("click", next);

const waves = await Promise.all(lanes.map(async (lane, number) => {
  const wave = await drawWave(rows[number].querySelector(".wave"), lane.peaks, duration, { onSeek: seek });
  for (const { start, end, kind } of lane.marks) {
    const colour = ["shared", "differs"].includes(kind) ? kind : "defect";
    wave.mark({ start, end, colour, title: kind.replace("_", " ") });
  }
  return wave;
}));
follow(player, show);
listen(actions, {
  ...Object.fromEntries(lanes.map((lane, number) => [number + 1, () => choose(lane)])),
  " ": actions.play, s: actions.switch, j: actions.jump,
  ArrowLeft: () => seek(now() - 5), ArrowRight: () => seek(now() + 5),
  c: actions.confirmed, d: actions.not_duplicate, i: actions.intentional, k: () => actions.keep(chosen),
  t: () => note.focus(), u: undo, n: next,
});
document.body.dataset.ready = "";
