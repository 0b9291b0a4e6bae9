// Shows the rollers' speed while they turn. It hides while a tachometer's reading is asked for,
// so that the reading cannot be copied from the screen.

const TURNING_KMH = 0.5;

const line = document.getElementById("rollers");

document.addEventListener("lane:live", ({ detail: live }) => {
  if (!line) return;
  line.hidden = !(live.speed_kmh >= TURNING_KMH) || document.getElementById("speed_kmh") !== null;
  line.querySelector("b").textContent = Math.round(live.speed_kmh);
});
