// The page of a group or a link: listening to aligned copies.

import { clock, interpolate, listen, pageData, say } from "./common.js";
import { putBack, saveNote, saved, takeOut, toggleKeep, toggleVerdict, undo } from "./deciding.js";
import { Player, follow } from "./player.js";
import { drawSpectrogram } from "./spectrogram.js";
import { drawWave } from "./wave.js";

const { lanes, duration, isGroup, base: baseId } = pageData();
const base = lanes.find((lane) => lane.id === baseId);
const mode = document.getElementById("mode");
let spectrograms = [];
const rows = [...document.querySelectorAll(".lane")];
const player = new Player();
let chosen = lanes.find((lane) => lane.online) ?? lanes[0];
// On the axis that the lanes share. A link opens at its shared passage.
let position = isGroup ? 0 : (lanes[0].marks.find((mark) => mark.kind === "shared")?.start ?? 0);

const ownTime = (lane, axisTime) => interpolate(lane.knots, axisTime);
for (const lane of lanes) lane.inverse = lane.knots.map(([axis, own]) => [own, axis]).sort((a, b) => a[0] - b[0]);
const now = () => (player.playing ? interpolate(player.playing.inverse, player.time) : position);

// What is heard of a lane. Laid on the base, it has the base's times.
function trackOf(lane) {
  if (mode.value === "recorded" || lane === base) return lane;
  return { ...base, id: lane.id, online: lane.online, query: { matched_to: base.id, difference: mode.value === "difference" } };
}

function play(axisTime) {
  const track = trackOf(chosen);
  return player.play(track, () => ownTime(track, axisTime()));
}

function seek(axisTime) {
  position = Math.min(Math.max(axisTime, 0), duration);
  const target = position;
  if (player.playing) play(() => target);
  show();
}

function choose(lane) {
  if (player.playing && !lane.online) return say(`The audio of ${lane.id} is offline.`);
  chosen = lane;
  if (player.playing) play(now);
  show();
}

function show() {
  position = now();
  lanes.forEach((lane, number) => {
    waves[number].showTime(position);
    rows[number].querySelector(".clock").textContent = clock(ownTime(lane, position));
    rows[number].querySelector("button").setAttribute("aria-pressed", lane === chosen);
    spectrograms[number]?.showTime(position);
    // The other copies' audio is kept at hand, so that a switch is heard at once.
    const track = mode.value === "difference" ? base : trackOf(lane);
    if (player.playing) player.fetchAt(track, ownTime(track, position) + 1)?.catch(() => {});
  });
}

function changeMode() {
  const number = lanes.indexOf(base) + 1;
  document.getElementById("mode-hint").textContent = {
    matched: `Each is heard at the level and speed of ${number}, and only where ${number} has audio.`,
    difference: `You hear what is left of a copy when ${number} is taken from it, once level, tone and speed are matched. Silence means that they are the same. Choose ${number} to hear the recording itself.`,
  }[mode.value] ?? "";
  const other = lanes.find((lane) => lane !== base && lane.online);
  choose(mode.value === "difference" && chosen === base && other ? other : chosen);
}
mode.addEventListener("change", changeMode);
mode.disabled = !base.online;

const actions = {
  play() {
    if (player.playing) return player.stop();
    if (ownTime(trackOf(chosen), position) > trackOf(chosen).duration - 0.2) position = 0;
    return play(() => position);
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
  spectrograms() {
    const button = document.getElementById("spectrograms");
    const isShown = button.ariaPressed !== "true";
    button.ariaPressed = isShown;
    const boxes = rows.map((row) => row.querySelector(".spectrogram"));
    for (const box of boxes) box.hidden = !isShown;
    if (!spectrograms.length) spectrograms = lanes.map((lane, number) => drawSpectrogram(boxes[number], lane, duration, seek));
    show();
  },
  nextMode() {
    if (mode.disabled) return say(`The audio of ${base.id} is offline.`);
    mode.selectedIndex = (mode.selectedIndex + 1) % mode.length;
    changeMode();
  },
  confirmed: () => toggleVerdict("confirmed"),
  not_duplicate: () => toggleVerdict("not_duplicate"),
  intentional: () => toggleVerdict("intentional"),
  keep: ({ id }) => isGroup && !document.getElementById(`keep-${lanes.findIndex((lane) => lane.id === id)}`).disabled && toggleKeep(id),
  takeOut, putBack, undo,
};

const note = document.getElementById("note");
note.addEventListener("change", () => saveNote(note.value));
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
  " ": actions.play, s: actions.switch, j: actions.jump, g: actions.spectrograms, m: actions.nextMode,
  ArrowLeft: () => seek(now() - 5), ArrowRight: () => seek(now() + 5),
  c: actions.confirmed, d: actions.not_duplicate, i: actions.intentional, k: () => actions.keep(chosen),
  t: () => note.focus(), u: undo, n: next,
});
document.body.dataset.ready = "";
