// The axes of charts.

import { clock, DAY, day, HOUR, MINUTE, number, stamp } from "./format.js";

/** @typedef {[number, number]} Range */
/** @typedef {{at: number, label: string}} Tick */

const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

/** @param {Range} from @param {Range} to @returns {(value: number) => number} */
export function linear([a, b], [c, d]) {
  return (value) => c + (value - a) / (b - a) * (d - c);
}

/** The range of the finite values, with a little room. @param {number[]} values @returns {Range} */
export function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values.filter(Number.isFinite)) {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const room = (high - low) * 0.08 || Math.abs(high) * 0.01 || 1;
  return [low === 0 && high > 0 ? 0 : low - room, high + room];
}

/** @param {Range} range @param {number} most @returns {Tick[]} */
export function numberTicks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * ([1, 2, 5].find((n) => (high - low) / (n * power) <= most) ?? 10);
  return multiples(low, high, step).map((at) => ({ at, label: number(at, 12) }));
}

/** @param {Range} range @param {number} most @returns {Tick[]} */
export function timeTicks([low, high], most) {
  const step = TIME_STEPS.find((size) => (high - low) / size <= most);
  if (step) {
    return multiples(low, high, step).map((at) => ({ at, label: at % DAY ? clock(at) : day(at) }));
  }
  const months = [1, 2, 3, 6, 12].find((n) => (high - low) / (n * 30 * DAY) <= most) ?? 60;
  const month = (/** @type {number} */ time) => time / (30.436875 * DAY);
  return multiples(month(low) - 1, month(high) + 1, months)
    .map((n) => ({ at: Date.UTC(1970, n) / 1000, isYear: n % 12 === 0 }))
    .filter(({ at }) => low <= at && at <= high)
    .map(({ at, isYear }) => ({ at, label: isYear ? stamp(at).slice(0, 4) : day(at).slice(2) }));
}

/** @param {number} low @param {number} high @param {number} step */
function multiples(low, high, step) {
  const first = Math.ceil(low / step), length = Math.floor(high / step) - first + 1;
  return Array.from({ length: Math.min(length, 100) }, (_, n) => (first + n) * step + 0);
}
