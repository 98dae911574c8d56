// A tape with its works as regions whose edges can be moved, saved and exported.

import { address, call, clock, element, json, listen, pageData } from "./common.js";
import { Player, follow } from "./player.js";
import { drawWave } from "./wave.js";

const SHORTEST_S = 0.1;
const MOST_PIXELS_A_SECOND = 60;
const tape = pageData();
const player = new Player();
let works = [];
let position = 0;
let isChanged = false;

const nameOf = (work) => work.metadata.title ?? work.recording_id;
const now = () => (player.playing ? player.time : position);

function setState(text, changed = false) {
  document.getElementById("state").textContent = text;
  isChanged = changed;
}

function seek(seconds) {
  const target = (position = Math.min(Math.max(seconds, 0), tape.duration));
  if (player.playing) player.play(tape, () => target);
  show();
}

function show() {
  position = now();
  wave.showTime(position);
  document.getElementById("clock").textContent = clock(position);
}

// An edge stops at its neighbour, and the place in the work moves with it.
function move(work, edge, seconds) {
  const at = works.indexOf(work);
  const [low, high] = edge === "start"
    ? [works[at - 1]?.end ?? 0, work.end - SHORTEST_S]
    : [work.start + SHORTEST_S, works[at + 1]?.start ?? tape.duration];
  const target = Number.isNaN(seconds) ? work[edge] : Number(Math.min(Math.max(seconds, low), high).toFixed(3));
  const inWork = (edge === "start") !== work.reversed ? "recording_start" : "recording_end";
  work[inWork] = Math.max(0, work[inWork] + (target - work[edge]) * work.tempo * (work.reversed ? -1 : 1));
  work[edge] = target;
  setState("Changed, not yet saved.", true);
}

function change(edit) {
  edit();
  setState("Changed, not yet saved.", true);
  draw();
}

function takeAlternative(work, other) {
  const { recording_id, recording_start, recording_end, tempo, pitch, reversed, confidence, metadata } = work;
  const own = { recording_id, recording_start, recording_end, tempo, pitch, reversed, confidence, metadata };
  for (const key of Object.keys(own)) work[key] = other[key];
  Object.assign(other, own, { query_start: work.start, query_end: work.end });
}

function rowOf(work) {
  const region = wave.mark({ ...work, colour: work.excerpt ? "differs" : "shared", label: nameOf(work), resize: true });
  const inputs = {};
  const update = (edge, seconds) => {
    move(work, edge, seconds);
    inputs[edge].value = work[edge];
    region.setOptions({ start: work.start, end: work.end });
  };
  for (const edge of ["start", "end"]) {
    const onchange = (event) => update(edge, event.target.valueAsNumber);
    inputs[edge] = element("input", { type: "number", step: "any", value: work[edge], ariaLabel: `${edge} of ${nameOf(work)}`, onchange });
  }
  region.on("update-end", () => {
    const edge = Math.abs(region.start - work.start) > Math.abs(region.end - work.end) ? "start" : "end";
    update(edge, region[edge]);
  });
  const button = (text, onclick) => element("button", { onclick }, text);
  const listenAt = (seconds) => () => player.play(tape, () => Math.max(0, seconds()));
  return element("tr", {},
    element("td", {}, element("b", {}, nameOf(work)), " ", work.excerpt ? element("span", { className: "tag warn" }, "excerpt") : "",
      element("div", { className: "quiet small" }, [work.recording_id, work.metadata.performer].filter(Boolean).join(" · ")),
      element("div", { className: "row small" }, ...work.alternatives.slice(0, 5).map((other) =>
        button(`or ${other.recording_id} ${other.metadata.title ?? ""}`, () => change(() => takeAlternative(work, other)))))),
    element("td", {}, inputs.start), element("td", {}, inputs.end),
    element("td", { className: "number" },
      button("Hear start", listenAt(() => work.start - 2)), " ", button("Hear end", listenAt(() => work.end - 3)), " ",
      button("Remove", () => change(() => works.splice(works.indexOf(work), 1)))));
}

function draw(segments = works) {
  works = segments.filter((segment) => segment.recording_id);
  wave.regions.clearRegions();
  const none = element("tr", {}, element("td", { colSpan: 4 }, "No indexed work is on this recording."));
  document.getElementById("works").replaceChildren(...(works.length ? works.map(rowOf) : [none]));
}

function withUnknown() {
  const starts = [0, ...works.map((work) => work.end)];
  const ends = [...works.map((work) => work.start), tape.duration];
  return [...works, ...starts.map((start, at) => ({ start, end: ends[at] })).filter(({ start, end }) => end - start >= 0.5)];
}

const actions = {
  play: () => (player.playing ? player.stop() : player.play(tape, () => (position < tape.duration ? position : 0))),
  async search() {
    setState("Looking for works…");
    draw((await json("POST", "/v1/segment", { recording_id: tape.id })).segments);
    setState("As found, not yet saved.");
  },
  async save() {
    await call("PUT", address("/v1/segments", { recording_id: tape.id }), { segments: withUnknown() });
    setState("Saved.");
  },
  async download({ format }) {
    const answer = await call("POST", address("/v1/segments/export", { recording_id: tape.id, format }), { segments: withUnknown() });
    const ending = answer.headers.get("Content-Disposition").match(/\.\w+/)[0];
    const href = URL.createObjectURL(await answer.blob());
    element("a", { href, download: tape.id.split("/").at(-1).replace(/\.\w{2,4}$/, "") + ending }).click();
  },
};

const outline = await json("GET", address("/v1/outline", { recording_id: tape.id, points: 60000 }));
const container = document.getElementById("tape");
const wave = await drawWave(container, outline.peaks, tape.duration, { height: 150, onSeek: seek });
document.getElementById("zoom").addEventListener("input", (event) => {
  const fitting = container.clientWidth / tape.duration;
  const pixels = fitting * Math.max(1, MOST_PIXELS_A_SECOND / fitting) ** event.target.valueAsNumber;
  wave.surfer.zoom(event.target.valueAsNumber ? pixels : 0);
  wave.surfer.setScroll(now() * pixels - container.clientWidth / 2);
});
addEventListener("beforeunload", (event) => isChanged && tape.mayWrite && event.preventDefault());
follow(player, show);
listen(actions, { " ": actions.play, ArrowLeft: () => seek(now() - 5), ArrowRight: () => seek(now() + 5) });
if (tape.saved) {
  draw(tape.saved);
  setState("Saved.");
} else {
  await actions.search();
}
document.body.dataset.ready = "";
