// A button with `data-fills="ID"` puts its own text in that field.
document.addEventListener("click", ({ target }) => {
  const phrase = target.closest("[data-fills]");
  if (phrase) document.getElementById(phrase.dataset.fills).value = phrase.textContent.trim();
});
