// Warns of a mistyped VIN while the vehicle is still there to compare it with.
const VIN_LENGTH = 17;

const vin = document.getElementById("vin");
const hint = document.getElementById("vin-hint");
hint.setAttribute("role", "status");

async function check() {
  const asked = vin.value;
  const answer = await fetch(`/vehicle/vin?${new URLSearchParams({ vin: asked })}`)
    .then((response) => response.json())
    .catch(() => ({ warning: "" }));
  if (vin.value === asked) hint.textContent = answer.warning;
}

// On the document, so that the keypad has tidied the value first.
document.addEventListener("input", ({ target }) => {
  if (target !== vin) return;
  hint.textContent = "";
  if (vin.value.length >= VIN_LENGTH) check();
});
vin.addEventListener("blur", check);

// A scanner ends with Enter, which must not begin an inspection whose other fields are unread.
vin.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  check();
});
