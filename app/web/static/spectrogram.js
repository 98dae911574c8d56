// A recording's spectrogram on a page's time axis. The server draws it, and `knots` place it.

import { address, call, element, interpolate } from "./common.js";

const TOP_HZ = 24000;
const LABELS_KHZ = [0.2, 1, 4, 10, 20];

async function paint(canvas, { id, online, knots }, duration) {
  if (!online) throw new Error("The audio is offline.");
  const [start, end] = [0, duration].map((time) => Math.max(0, interpolate(knots, time))).sort((a, b) => a - b);
  const answer = await call("GET", address("/v1/spectrogram", { recording_id: id, start, seconds: end - start }));
  const picture = await createImageBitmap(await answer.blob());
  Object.assign(canvas, { width: picture.width, height: picture.height });
  const context = canvas.getContext("2d");
  for (let x = 0; x < canvas.width; x++) {
    const [from, to] = [x, x + 1].map((edge) => interpolate(knots, (edge * duration) / canvas.width));
    const column = Math.floor((picture.width * ((from + to) / 2 - start)) / (end - start));
    if (from !== to) context.drawImage(picture, column, 0, 1, picture.height, x, 0, 1, picture.height);
  }
}

export function drawSpectrogram(container, track, duration, onSeek) {
  const canvas = element("canvas", { role: "img", ariaLabel: `Spectrogram of ${track.id}` });
  const [note, playhead] = [element("p", {}, "Reading the audio…"), element("i", {})];
  const labels = LABELS_KHZ.map((kHz) => {
    const label = element("span", {}, kHz < 1 ? `${1000 * kHz} Hz` : `${kHz} kHz`);
    label.style.bottom = `${100 * Math.sqrt((1000 * kHz) / TOP_HZ)}%`;
    return label;
  });
  container.replaceChildren(note);
  paint(canvas, track, duration).then(
    () => container.replaceChildren(canvas, ...labels, playhead),
    (error) => (note.textContent = error.message));
  container.addEventListener("click", (event) => {
    const box = container.getBoundingClientRect();
    onSeek((duration * (event.clientX - box.left)) / box.width);
  });
  return { showTime: (seconds) => (playhead.style.left = `min(${(100 * seconds) / duration}%, 100% - 2px)`) };
}
