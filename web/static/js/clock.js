// The time of day inside a night. The device sends its own offsets, so the labels are the
// bedroom's wherever the page is read, and stay right across a daylight saving change.

const DAY_S = 86400;
const TICK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600];
const TICK_ROOM_PX = 46;
const TICK_ROOM_WITH_SECONDS_PX = 76;

export class Clock {
  /** @param offsets pairs of [from_s, what to add to get seconds since midnight] */
  constructor(offsets) {
    this.offsets = offsets;
  }

  ofDay(timeS) {
    const [, offset] = this.offsets.findLast(([fromS]) => fromS <= timeS) ?? this.offsets[0];
    return (((timeS + offset) % DAY_S) + DAY_S) % DAY_S;
  }

  text(timeS, withSeconds = false) {
    const whole = Math.floor(this.ofDay(timeS) + 1e-3) % DAY_S;
    const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
    return parts
      .slice(0, withSeconds ? 3 : 2)
      .map((part) => String(part).padStart(2, "0"))
      .join(":");
  }

  /** Round times of day that fit across a width. */
  ticks(startS, endS, widthPx) {
    const pixels = (step) => (step * widthPx) / (endS - startS);
    const fits = (step) => pixels(step) >= (step < 60 ? TICK_ROOM_WITH_SECONDS_PX : TICK_ROOM_PX);
    const step = TICK_STEPS_S.find(fits) ?? TICK_STEPS_S.at(-1);
    const first = startS + ((step - (this.ofDay(startS) % step)) % step);
    const ticks = [];
    for (let timeS = first; timeS <= endS; timeS += step) {
      ticks.push({ timeS, label: this.text(timeS, step < 60) });
    }
    return ticks;
  }
}
