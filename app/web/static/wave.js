// A waveform with marked spans and a playhead, drawn from an outline: no audio is loaded for it.

import WaveSurfer from "./vendor/wavesurfer.esm.js";
import Regions from "./vendor/regions.esm.js";
import { element, styleNonce } from "./common.js";

const waveColor = () => getComputedStyle(document.body).getPropertyValue("--wave");

export async function drawWave(container, peaks, duration, { height = 84, onSeek } = {}) {
  const regions = Regions.create();
  const surfer = WaveSurfer.create({
    container, duration, height, peaks: [peaks], plugins: [regions], cspNonce: styleNonce,
    normalize: true, cursorWidth: 0, interact: false, waveColor: waveColor(), barMinHeight: 1,
  });
  await new Promise((resolve) => surfer.once("ready", resolve));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
    surfer.setOptions({ waveColor: waveColor() }));
  const wrapper = surfer.getWrapper();
  const playhead = element("div", { part: "playhead" });
  if (onSeek) {
    wrapper.append(playhead);
    wrapper.addEventListener("click", (event) => {
      const box = wrapper.getBoundingClientRect();
      onSeek((duration * (event.clientX - box.left)) / box.width);
    });
  }
  return {
    surfer,
    regions,
    showTime: (seconds) => (playhead.style.left = `min(${(100 * seconds) / duration}%, 100% - 2px)`),
    // `colour` names a colour of the style sheet. A click is widened until it can be seen.
    mark({ start, end, colour, label, title, resize = false }) {
      const content = label ? element("span", {}, label) : undefined;
      end = resize ? end : Math.max(end, start + duration / 700);
      const region = regions.addRegion({ start, end, content, resize, drag: false, color: `var(--${colour})` });
      region.element.part.add(colour);
      region.element.title = title ?? label ?? "";
      return region;
    },
  };
}
