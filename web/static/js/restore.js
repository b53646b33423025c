// Sends a backup in parts. It can be gigabytes, and the device takes only small requests.

const PART_BYTES = 4e6;

const form = document.querySelector("#restore form");
const progress = form.querySelector("progress");
const trouble = form.querySelector("[role=alert]");

async function send(file) {
  let offset = 0;
  do {
    const body = new FormData(form);
    body.set("file", file.slice(offset, offset + PART_BYTES), file.name);
    body.set("offset", offset);
    body.set("total", file.size);
    const headers = { Accept: "application/json" };
    const response = await fetch(form.action, { method: "POST", body, headers }).catch(() => {
      throw new Error("The device stopped answering. Look at its nights before you try again.");
    });
    if (!response.ok) {
      const answer = await response.json().catch(() => ({ error: "Log in again first." }));
      throw new Error(answer.error);
    }
    offset += PART_BYTES;
    progress.value = Math.min(offset / file.size, 1);
  } while (offset < file.size);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  button.disabled = trouble.hidden = true;
  progress.hidden = false;
  try {
    await send(form.elements.file.files[0]);
    location.assign(form.dataset.onward);
  } catch (error) {
    trouble.textContent = error.message;
    button.disabled = trouble.hidden = false;
    progress.hidden = true;
  }
});
