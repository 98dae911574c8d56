// Plays any recording from any point, by fetching short windows and joining them end to end.

import { address, call } from "./common.js";

const WINDOW_S = 8;
const KEPT_WINDOWS = 40;

export class Player {
  #context;
  #windows = new Map();
  #sources = [];
  #turn = 0;
  #origin = 0; // the context's time at the recording's start
  playing = null; // the track that is heard
  onChange = () => {};

  get time() {
    return this.#context.currentTime - this.#origin;
  }

  // `when` is asked again once the audio is here, so that a switch lands on the same moment.
  async play(track, when) {
    if (!track.online) throw new Error(`The audio of ${track.id} is offline.`);
    this.#context ??= new AudioContext({ sampleRate: 48000 });
    const turn = ++this.#turn;
    const [first] = await Promise.all([this.fetchAt(track, when()), this.#context.resume()]);
    if (turn !== this.#turn || !first) return;
    const start = when();
    this.#silence();
    this.#origin = Math.round((this.#context.currentTime - start) * 48000) / 48000;
    this.playing = track;
    this.onChange();
    await this.#run(track, start, this.#sources).catch((error) => {
      if (this.playing === track) this.stop();
      throw error;
    });
  }

  stop() {
    this.#turn++;
    this.#silence();
    this.playing = null;
    this.onChange();
  }

  fetchAt(track, seconds) {
    if (!track.online || !this.#context || seconds >= track.duration) return null;
    const start = WINDOW_S * Math.floor(Math.max(0, seconds) / WINDOW_S);
    const url = address("/v1/audio", { recording_id: track.id, ...track.query, start, seconds: WINDOW_S });
    if (!this.#windows.has(url)) {
      const decoded = call("GET", url).then(async (answer) => this.#context.decodeAudioData(await answer.arrayBuffer()));
      decoded.catch(() => this.#windows.delete(url));
      this.#windows.set(url, decoded);
      if (this.#windows.size > KEPT_WINDOWS) this.#windows.delete(this.#windows.keys().next().value);
    }
    return this.#windows.get(url);
  }

  async #run(track, from, sources) {
    const isCurrent = () => sources === this.#sources;
    const until = async (seconds) => {
      while (isCurrent() && this.time < seconds) await new Promise((wake) => setTimeout(wake, 100));
    };
    for (let start = WINDOW_S * Math.floor(from / WINDOW_S); start < track.duration - 0.01; start += WINDOW_S) {
      await until(start - WINDOW_S / 2);
      const buffer = isCurrent() && (await this.fetchAt(track, start));
      if (!isCurrent()) return;
      const source = new AudioBufferSourceNode(this.#context, { buffer });
      source.connect(this.#context.destination);
      source.start(Math.max(this.#origin + start, this.#context.currentTime), Math.max(0, this.time - start));
      sources.splice(0, sources.length - 1);
      sources.push(source);
    }
    await until(track.duration);
    if (isCurrent()) this.stop();
  }

  #silence() {
    for (const source of this.#sources) source.stop();
    this.#sources = [];
  }
}

// Keeps a page's play button and playheads up to date.
export function follow(player, show) {
  let frame;
  const update = () => {
    cancelAnimationFrame(frame);
    show();
    if (player.playing) frame = requestAnimationFrame(update);
  };
  player.onChange = () => {
    document.querySelector("#play span").textContent = player.playing ? "Pause" : "Play";
    update();
  };
  update();
}
