// Point at a bar to read that night in every chart, and to get a link to it.

import { clamp } from "./svg.js";

const root = document.getElementById("charts");
const DAY_MS = 86400e3;
const DATE = new Intl.DateTimeFormat("en-GB", {
  weekday: "short",
  day: "numeric",
  month: "short",
  timeZone: "UTC",
});

function follow() {
  const nights = JSON.parse(root.dataset.nights);
  const days = Object.keys(nights).map(Number);
  const charts = [...root.querySelectorAll(".trend")];

  function pick(event) {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    const at = clamp((event.clientX - left) / width, 0, 1) * root.dataset.days - 0.5;
    const day = days.reduce((a, b) => (Math.abs(a - at) <= Math.abs(b - at) ? a : b));
    const date = DATE.format(Date.parse(root.dataset.first) + day * DAY_MS);
    for (const chart of charts) {
      const link = chart.querySelector(".picked");
      link.textContent = `${date}: ${JSON.parse(chart.dataset.readings)[day] ?? "unknown"}`;
      link.href = `${root.dataset.base}/${nights[day]}`;
      link.hidden = false;
      chart.querySelector(".picked-day").setAttribute("d", `M${day} 0h1v100h-1z`);
    }
    return charts[0].querySelector(".picked").href;
  }

  for (const plot of root.querySelectorAll(".plot")) {
    plot.addEventListener("pointermove", pick);
    plot.addEventListener("pointerup", (event) => {
      const address = pick(event);
      if (event.pointerType === "mouse" && event.button === 0) location.assign(address);
    });
  }
}

if (root) follow();
