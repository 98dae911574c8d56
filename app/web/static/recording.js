// The page of one recording: listening, jumping to its defects, and editing its metadata.

import { address, call, clock, curator, json, listen, onSubmit, pageData, refresh, say } from "./common.js";
import { Player, follow } from "./player.js";
import { drawSpectrogram } from "./spectrogram.js";
import { drawWave } from "./wave.js";

const RUN_UP_S = 1.5;
const { marks, ...track } = pageData();
const player = new Player();
const within = (seconds) => Math.min(Math.max(seconds || 0, 0), track.duration);
let position = within(Number(new URLSearchParams(location.search).get("t")) - RUN_UP_S);
const now = () => (player.playing ? player.time : position);

function seek(seconds, isPlaying = player.playing) {
  const target = (position = within(seconds));
  if (isPlaying) player.play(track, () => target);
  show();
}

function show() {
  position = now();
  for (const drawing of drawings) drawing.showTime(position);
  document.getElementById("clock").textContent = clock(position);
}

const regroup = (path) => async () => {
  await call("POST", `/v1/decisions/${path}`, { recording_id: track.id, by: curator() });
  await refresh();
};

const actions = {
  play: () => (player.playing ? player.stop() : seek(position < track.duration - 0.2 ? position : 0, true)),
  hear({ time }) {
    document.getElementById("sound").scrollIntoView({ block: "nearest" });
    seek(time - RUN_UP_S, true);
  },
  takeOut: regroup("take-out"),
  putBack: regroup("put-back"),
};

// Only what was edited is sent, so that the file's own tags do not become the catalogue's.
onSubmit("metadata", async (fields) => {
  const names = fields.getAll("name").map((name) => name.trim());
  const values = fields.getAll("value");
  if (values.at(-1) && !names.at(-1)) throw new Error("Give the new field a name.");
  const boxes = [...document.querySelectorAll("#metadata [name=value]")];
  const edited = names.map((name, at) => [name, values[at]]).filter(([name], at) => name && boxes[at].value !== boxes[at].defaultValue);
  const changes = { collection: fields.get("collection").trim(), metadata: Object.fromEntries(edited) };
  await call("PATCH", `/v1/recordings/${encodeURIComponent(track.id)}`, changes);
  document.getElementById("metadata").reset();
  await refresh();
  say("Saved.");
});

const outline = await json("GET", address("/v1/outline", { recording_id: track.id, points: 4000 }));
const wave = await drawWave(document.querySelector("#sound .wave"), outline.peaks, track.duration, { height: 110, onSeek: seek });
marks.forEach(wave.mark);
const knots = [[0, 0], [track.duration, track.duration]];
const drawings = [wave, drawSpectrogram(document.querySelector(".spectrogram"), { ...track, knots }, track.duration, seek)];
follow(player, show);
listen(actions, { " ": actions.play, ArrowLeft: () => seek(now() - 5), ArrowRight: () => seek(now() + 5) });
document.body.dataset.ready = "";
