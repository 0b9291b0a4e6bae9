// The driver's aid. It draws what the controller says and judges nothing: the verdict comes from
// one-second means in the controller, not from what this page shows.
import { play } from "./sound.js";
import { Trace } from "./trace.js";

const STALE_MS = 1000;
const EASE_MS = 90; // smooths the steps between readings, and is too short for a driver to feel
const NAG_MS = 1500;
const CALM_FRAME_MS = 150; // between frames, for those who ask their browser for less motion
const GEAR_WARNING_S = 1;

const aid = document.getElementById("aid");
const part = Object.fromEntries([...aid.querySelectorAll("[data-part]")].map((node) => [node.dataset.part, node]));
const modes = JSON.parse(aid.dataset.modes);
const trace = part.trace && new Trace(part.trace, JSON.parse(part.trace.dataset.course));
const byRpm = aid.dataset.follows === "rpm";
const calm = matchMedia("(prefers-reduced-motion: reduce)");

let live = null;
let freshAt = performance.now();
let drawnAt = 0;
let soundedAt = 0;
let cueWas = null;
let gearWas = null;
const shown = { value: null, timeS: null };

const reading = () => (byRpm ? live.rpm : live.speed_kmh);
const figure = (value) => (byRpm ? String(Math.round(value / 10) * 10) : value.toFixed(1));

function write(name, text) {
  if (part[name] && part[name].textContent !== String(text)) part[name].textContent = text;
}

function ease(key, target, elapsedMs) {
  const share = calm.matches || shown[key] === null ? 1 : 1 - Math.exp(-elapsedMs / EASE_MS);
  shown[key] = target === null ? null : shown[key] + (target - shown[key]) * share;
}

// The scale is five times as wide as the band, and a value beyond it rests at its end.
function drawGauge(band) {
  part.gauge.classList.toggle("blank", !band);
  if (!band) return;
  const width = band.high - band.low;
  const from = Math.max(0, band.low - 2 * width);
  const place = (value) => Math.min(Math.max((value - from) / (5 * width), 0), 1);
  part.gauge.style.setProperty("--low", place(band.low));
  part.needle.style.translate = `${100 * place(shown.value ?? 0)}%`;
  write("low", +band.low.toFixed(1));
  write("high", +band.high.toFixed(1));
}

function cueFor(band, stale) {
  if (stale) return "stale";
  if (!band) return "none";
  if (reading() < band.low) return "faster";
  return reading() > band.high ? "slower" : "hold";
}

function sound(cue, now) {
  const again = cue !== "stale" && now - soundedAt > NAG_MS && live.guidance.clock_s > 0;
  if (["faster", "slower", "stale"].includes(cue) && (again || (cue === "stale" && cueWas !== cue))) {
    play(cue);
    soundedAt = now;
  }
  cueWas = cue;
}

function drawGear(timeS) {
  write("gear", trace.at(timeS).gear || "N");
  const coming = trace.at(timeS + GEAR_WARNING_S).gear;
  if (gearWas !== null && coming !== gearWas) play("gear");
  gearWas = coming;
}

function draw(now) {
  const stale = performance.now() - freshAt > STALE_MS || reading() === null;
  ease("value", stale ? null : reading(), now - drawnAt);
  ease("timeS", live.course_t_s, now - drawnAt);
  const onCourse = trace && live.course_t_s !== null;
  const band = onCourse ? trace.bandAt(live.course_t_s) : live.guidance[byRpm ? "rpm" : "speed_kmh"];
  const cue = cueFor(band, stale);
  if (aid.dataset.advice !== cue) aid.dataset.advice = cue;
  write("value", stale ? "– –" : figure(shown.value));
  writeGuidance(live.guidance);
  sound(cue, now);
  if (!trace) return drawGauge(band);
  const timeS = shown.timeS ?? trace.points[0].t - 60;
  trace.draw(timeS, shown.value, cue === "hold");
  if (trace.gears) drawGear(timeS);
}

function frame(now) {
  if (live?.guidance) draw(now);
  drawnAt = now;
  if (calm.matches) setTimeout(() => requestAnimationFrame(frame), CALM_FRAME_MS);
  else requestAnimationFrame(frame);
}

function soundClock(before, after) {
  if (!before || before.mode !== after.mode) play("attention");
  else if (after.clock_s > 0 && !(before.clock_s > 0)) play("started");
  else if (before.clock_s > 0 && (after.clock_s ?? 0) < before.clock_s) play("restarted");
}

function writeGuidance({ prompt, mode, clock_s: clockS, length_s: lengthS }) {
  write("prompt", prompt);
  write("mode", modes[mode] ?? mode ?? "");
  write("clock", clockS ?? "–");
  write("length", lengthS ? `/ ${lengthS} s` : "s");
  write("force", live.force_n === null ? "–" : Math.round(live.force_n / 5) * 5);
  write("rpm", live.rpm === null ? "–" : Math.round(live.rpm / 10) * 10);
  const done = lengthS ? Math.max(clockS ?? 0, 0) / lengthS : 0;
  if (part.progress.value !== done) part.progress.value = done;
}

document.addEventListener("lane:live", ({ detail }) => {
  if (byRpm || detail.read_at_s !== live?.read_at_s) freshAt = performance.now();
  if (detail.guidance) soundClock(live?.guidance, detail.guidance);
  live = detail;
  if (aid.hidden !== !live.guidance) aid.hidden = !live.guidance;
  if (!live.guidance) return;
  if (trace && live.course_t_s !== null && live.speed_kmh !== null) trace.note(live.course_t_s, live.speed_kmh);
});

requestAnimationFrame(frame);
