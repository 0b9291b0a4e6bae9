// Sound cues, so that a driver need not read to know what to do.

// Each cue is its notes, in Hz. Rising asks for more, falling for less.
const CUES = {
  attention: [660, 880],
  started: [880],
  restarted: [330, 330, 330],
  faster: [700, 1050],
  slower: [520, 350],
  gear: [1320],
  stale: [220, 220],
  finished: [523, 659, 784],
};
const NOTE_S = 0.13;

const audio = new AudioContext();
const toggle = document.getElementById("sound");
const wanted = () => localStorage.getItem("sound") !== "off";
const audible = () => wanted() && audio.state === "running";
const show = () => toggle?.setAttribute("aria-checked", audible());

export function play(cue) {
  if (!audible()) return;
  CUES[cue].forEach((frequency, place) => {
    const start = audio.currentTime + place * NOTE_S;
    const tone = new OscillatorNode(audio, { type: "triangle", frequency });
    const level = new GainNode(audio, { gain: 0 });
    level.gain.setTargetAtTime(0.5, start, 0.005);
    level.gain.setTargetAtTime(0, start + NOTE_S * 0.7, 0.015);
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_S * 1.5);
  });
}

// An element with `data-cue` sounds once for each `data-occasion`, however often it is drawn.
function announce() {
  const { cue, occasion } = document.querySelector("[data-cue]")?.dataset ?? {};
  if (!cue || !audible() || sessionStorage.getItem("occasion") === occasion) return;
  sessionStorage.setItem("occasion", occasion);
  play(cue);
}

// A browser that is not a kiosk stays silent until the page has been touched.
document.addEventListener("click", ({ target }) => {
  if (toggle?.contains(target)) localStorage.setItem("sound", audible() ? "off" : "on");
  audio.resume();
  show();
});
audio.addEventListener("statechange", () => (show(), announce()));
document.addEventListener("lane:drawn", announce);
show();
announce();
