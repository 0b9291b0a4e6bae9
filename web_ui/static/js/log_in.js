// After a name is touched the PIN comes next, so its field takes the keys.
const pin = document.getElementById("pin");

document.querySelector(".people")?.addEventListener("click", (event) => {
  // Arrow keys move through the names with clicks of their own, which have no `detail`.
  if (event.detail) setTimeout(() => pin.focus({ preventScroll: true }));
});
