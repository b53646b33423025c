// On every page: buttons that open a dialog or print, and links into a folded section.

for (const button of document.querySelectorAll("[data-opens]")) {
  button.addEventListener("click", () => document.getElementById(button.dataset.opens).showModal());
}
for (const button of document.querySelectorAll("[data-closes]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
for (const button of document.querySelectorAll("[data-prints]")) {
  button.addEventListener("click", () => print());
}

// Say at once that a file is too large, rather than after sending it.
for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const most = Number(input.dataset.mostBytes);
    const tooLarge = input.files[0]?.size > most;
    input.setCustomValidity(tooLarge ? `This file is over ${Math.round(most / 1e6)} MB.` : "");
  });
}

const target = document.getElementById(location.hash.slice(1));
if (target instanceof HTMLDetailsElement) target.open = true;
