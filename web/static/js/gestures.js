// Fingers, mouse and keyboard on a chart. Up and down always scroll the page.

const TAP_SLOP_PX = 6;
const WHEEL_PX_PER_DOUBLING = 200;

/** @param tapped called with the lane's name and the time, for a tap or a click */
export function steer(chart, tapped = () => {}) {
  const surface = chart.root.querySelector(".lanes");
  const pointers = new Map();
  let press = null;

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.target.closest("button")) return;
    pointers.set(event.pointerId, event.clientX);
    const lane = event.target.closest("[data-lane]")?.dataset.lane;
    const timeS = chart.timeAt(event.clientX);
    press = { x: event.clientX, timeS, lane, moved: pointers.size > 1 };
    surface.setPointerCapture(event.pointerId);
  });

  surface.addEventListener("pointermove", (event) => {
    const timeS = chart.timeAt(event.clientX);
    if (!pointers.has(event.pointerId)) {
      if (event.pointerType === "mouse") chart.point(timeS);
      return;
    }
    press.moved ||= Math.abs(event.clientX - press.x) > TAP_SLOP_PX;
    if (!press.moved) return;
    const before = pointers.get(event.pointerId);
    pointers.set(event.pointerId, event.clientX);
    if (pointers.size > 1) {
      const [, other] = [...pointers].find(([id]) => id !== event.pointerId);
      const apart = (x) => Math.max(Math.abs(x - other), 20);
      chart.zoom(apart(event.clientX) / apart(before), chart.timeAt(other));
    } else if (event.pointerType === "mouse" && !event.shiftKey) {
      const start = Math.min(press.timeS, timeS);
      chart.point(timeS, { start_s: start, duration_s: Math.abs(timeS - press.timeS) });
    } else {
      chart.pan(((before - event.clientX) / chart.widthPx) * chart.spanS);
    }
  });

  surface.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    const { selection } = chart;
    if (selection) {
      chart.point(null);
      chart.show(selection.start_s, selection.start_s + selection.duration_s);
    }
  });
  // On click, not on release: what a tap opens must not be under the finger when the click lands.
  surface.addEventListener("click", (event) => {
    if (!press || press.moved || event.target.closest("button")) return;
    chart.point(press.timeS);
    tapped(press.lane, press.timeS);
  });
  surface.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  surface.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") chart.point(null);
  });
  surface.addEventListener("dblclick", (event) => chart.zoom(4, chart.timeAt(event.clientX)));

  // The wheel zooms once the chart has been clicked, or with Ctrl, as a trackpad's pinch sends it.
  const wheel = (event) => {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const factor = 2 ** (-event.deltaY / WHEEL_PX_PER_DOUBLING);
    const stuck = factor < 1 && chart.spanS >= chart.night.duration_s;
    if (sideways) chart.pan((event.deltaX / chart.widthPx) * chart.spanS);
    else if (event.ctrlKey || (document.activeElement === surface && !stuck)) {
      chart.zoom(factor, chart.timeAt(event.clientX));
    } else return;
    event.preventDefault();
  };
  surface.addEventListener("wheel", wheel, { passive: false });

  const moves = {
    in: () =>
      chart.zoom(
        3,
        chart.cursorS > chart.startS && chart.cursorS < chart.endS ? chart.cursorS : undefined,
      ),
    out: () => chart.zoom(1 / 3),
    earlier: () => chart.pan(-chart.spanS / 2),
    later: () => chart.pan(chart.spanS / 2),
    whole: () => chart.show(0, chart.night.duration_s),
  };
  const keys = {
    "+": "in",
    "=": "in",
    "-": "out",
    ArrowLeft: "earlier",
    ArrowRight: "later",
    0: "whole",
  };
  surface.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    moves[keys[event.key]]();
  });
  for (const button of chart.root.querySelectorAll("[data-move]")) {
    button.addEventListener("click", moves[button.dataset.move]);
  }
}
