// Numbers and times as people read them. Times are Unix seconds, and are shown in UTC.

export const MINUTE = 60, HOUR = 3600, DAY = 86400;
const DIGITS = new Intl.NumberFormat("en", { maximumFractionDigits: 20 });
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** NaN for anything that is not a stamp. @param {string | null | undefined} stamp */
export function seconds(stamp) {
  return Date.parse(stamp ?? "") / 1000;
}

/** @param {number} time */
export function stamp(time) {
  return new Date(time * 1000).toISOString();
}

/** @param {number} time */
export function clock(time) {
  return stamp(time).slice(11, 16);
}

/** @param {number} time */
export function day(time) {
  const date = new Date(time * 1000);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

/** Such as `3 Mar 14:05`, with the year if it is far from now. @param {number} time */
export function moment(time) {
  if (!(Math.abs(time) < 2e11)) return "–";
  const isFar = Math.abs(time - Date.now() / 1000) > 180 * DAY;
  return `${day(time)}${isFar ? ` ${stamp(time).slice(0, 4)}` : ""} ${clock(time)}`;
}

/** Rounded down, so that a time left is never overstated. @param {number} span In seconds. */
export function duration(span) {
  /** @type {[number, number, string][]} */
  const units = [[730 * DAY, 365.25 * DAY, "y"], [2 * DAY, DAY, "d"], [HOUR, HOUR, "h"]];
  const [, size, unit] = units.find(([least]) => span >= least) ??
    (span >= MINUTE ? [0, MINUTE, "min"] : [0, 1, "s"]);
  const amount = Math.max(span, 0) / size + 1e-9, tenths = amount < 10 && size >= HOUR ? 10 : 1;
  return `${Math.floor(amount * tenths) / tenths}\u00a0${unit}`;
}

/** @param {unknown} value @param {number} digits Significant ones. @param {string} [unit] */
export function number(value, digits = 4, unit) {
  if (typeof value !== "number" || !Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const text = size && (size < 1e-5 || size >= 1e12)
    ? rounded.toExponential()
    : DIGITS.format(rounded);
  return text.replace(/^-/, "−") + (unit ? `\u00a0${unit}` : "");
}

/** Such as `1 site` or `3 sites`. @param {number} amount @param {string} noun */
export function count(amount, noun) {
  return `${DIGITS.format(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/** One of the program's messages, with a capital and a full stop. @param {string} text */
export function sentence(text) {
  return text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1))
    .replace(/(?<![.!?])$/, ".");
}
