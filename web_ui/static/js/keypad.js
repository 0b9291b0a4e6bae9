// On-screen keypads for inputs with `data-keypad`. One opens in the dock when its input is touched,
// or stays in an element with `data-keypad-for="ID"`. A scanner or a keyboard types as ever.

const DIGITS = "1234567890";
const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const PROVINCES = "京津冀晋蒙辽吉黑沪苏浙皖闽赣鲁豫鄂湘粤桂琼渝川贵云藏陕甘青宁新使";
const PLATE_ENDINGS = "学警挂港澳领试超";

const ICONS = new URL("../icons.svg", import.meta.url);

const dock = document.getElementById("dock");
const does = (name) => ({ does: name });
const without = (text, unwanted) => [...text].filter((key) => !unwanted.includes(key));
const numberPad = (extra) => [..."123456789", extra, "0", does("delete")];

// Each layout is its keys, given whether the second page is shown. Letters are in the order of
// the alphabet, which holds at any width and asks no typing skill.
const LAYOUTS = {
  pin: () => numberPad(does("clear")),
  whole: () => numberPad(does("clear")),
  date: () => numberPad(does("clear")),
  time: () => numberPad(does("clear")),
  number: () => numberPad("."),
  signed: () => [...numberPad("."), "-"],
  vin: () => [...DIGITS, does("delete"), ...without(LETTERS, "IOQ")],
  plate: (provinces) =>
    provinces
      ? [...PROVINCES, does("letters"), does("delete")]
      : [...DIGITS, does("delete"), ...without(LETTERS, "IO"), ...PLATE_ENDINGS, ..."IO", does("province")],
  text: (small) => [
    ...DIGITS,
    does("delete"),
    ...(small ? LETTERS.toLowerCase() : LETTERS),
    ..."-.",
    does("shift"),
    does("space"),
  ],
};
const LETTERED = ["vin", "plate", "text"];

const fold = (text) => text.normalize("NFKC").toUpperCase().replace(/[\s·•.-]/g, "");
// Digits typed in a row get their separators. Whatever else is typed is left for the server.
const grouped = (text, shape, groups, separator) =>
  shape.test(text) ? text.replace(/\D/g, "").match(groups).slice(1).filter(Boolean).join(separator) : text;
const TIDY = {
  plate: fold,
  vin: fold,
  date: (text) => grouped(text, /^(\d{5,8}|\d{4}-\d{3,4})$/, /(\d{4})(\d\d?)(\d*)/, "-"),
  time: (text) => grouped(text, /^\d{3,4}$/, /(\d\d)(\d*)/, ":"),
};

const pads = new Map(); // by the element that holds it: its input, and whether it is on page two

function keyButton(key) {
  const button = Object.assign(document.createElement("button"), { type: "button", tabIndex: -1 });
  if (!key.does) {
    button.textContent = button.dataset.key = key;
    return button;
  }
  button.dataset.does = key.does;
  button.textContent = { letters: "ABC", shift: "a/A" }[key.does] ?? dock.dataset[key.does];
  if (key.does === "delete") {
    button.ariaLabel = button.textContent;
    button.innerHTML = `<svg class="icon" aria-hidden="true"><use href="${ICONS}#delete"/></svg>`;
  }
  return button;
}

function draw(holder, input, second = input.dataset.keypad === "plate" && !input.value) {
  const kind = input.dataset.keypad;
  const keys = LAYOUTS[kind](second);
  if (holder === dock) keys.push(does("next"), does("done"));
  const pad = document.createElement("div");
  pad.className = `keypad ${LETTERED.includes(kind) ? "letters" : "digits"}`;
  pad.append(...keys.map(keyButton));
  holder.replaceChildren(pad);
  pads.set(holder, { input, second, empty: !input.value });
}

const usesDock = (node) => node.matches("[data-keypad]") && !document.querySelector(`[data-keypad-for="${node.id}"]`);

function open(input) {
  const editing = !dock.hidden && pads.get(dock).input === input;
  draw(dock, input);
  dock.hidden = false;
  input.focus();
  // A gloved finger cannot place a caret: the first touch on a number readies it for retyping.
  if (!editing && !LETTERED.includes(input.dataset.keypad)) input.select();
  input.scrollIntoView({ block: "nearest" });
}

function edit(input, text, back = 0) {
  const [start, end] = [input.selectionStart, input.selectionEnd];
  if (input.maxLength > 0 && input.value.length - (end - start) + text.length > input.maxLength) return;
  input.setRangeText(text, start === end ? Math.max(0, start - back) : start, end, "end");
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

function openNext(input) {
  const inputs = [...document.querySelectorAll("[data-keypad]")].filter((one) => one.checkVisibility());
  const next = inputs[inputs.indexOf(input) + 1];
  if (!next) return void (dock.hidden = true);
  open(next);
  next.select();
}

function press(holder, { key, does }) {
  const { input, second } = pads.get(holder);
  input.focus({ preventScroll: true });
  if (does === "clear") input.select();
  if (key || does === "space") edit(input, key ?? " ");
  else if (does === "delete" || does === "clear") edit(input, "", 1);
  else if (does === "next") openNext(input);
  else if (does === "done") dock.hidden = true;
  else draw(holder, input, !second);
  if (key && input.dataset.keypad === "plate" && second) draw(holder, input, false);
}

document.addEventListener("click", ({ target }) => {
  const key = target.closest(".keypad button");
  if (key) press(key.parentElement.parentElement, key.dataset);
  else if (usesDock(target)) open(target);
  else if (!dock.contains(target)) dock.hidden = true;
});

// The input keeps its focus and its caret while keys are touched.
document.addEventListener("mousedown", (event) => event.target.closest(".keypad") && event.preventDefault());

document.addEventListener("keydown", (event) => {
  dock.hidden = true;
  // A scanner types wherever the focus is, so a screen's own input takes it.
  const own = [...pads].find(([holder]) => holder !== dock)?.[1].input;
  const typing = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
  if (own && typing && !event.target.matches("[data-keypad]")) own.focus();
});

function tidy({ target: input, isComposing }) {
  if (isComposing || !input.dataset.keypad) return;
  const tidied = TIDY[input.dataset.keypad]?.(input.value) ?? input.value;
  if (tidied !== input.value) {
    const caret = Math.max(0, input.selectionEnd + tidied.length - input.value.length);
    input.value = tidied;
    input.setSelectionRange(caret, caret);
  }
  for (const [holder, pad] of pads) {
    if (pad.input === input && input.dataset.keypad === "plate" && pad.empty !== !input.value) draw(holder, input);
  }
}
document.addEventListener("input", tidy);
document.addEventListener("compositionend", tidy);

for (const holder of document.querySelectorAll("[data-keypad-for]")) {
  const input = document.getElementById(holder.dataset.keypadFor);
  draw(holder, input);
  input.focus({ preventScroll: true });
  input.setSelectionRange(input.value.length, input.value.length);
}

// A field may have been touched before this script had loaded.
if (usesDock(document.activeElement)) open(document.activeElement);
