// A slider steps through round values near the one in its field, and keeps that field's unit.

// A currency or plus sign, the first number, and the rest, as in "$80,000/year" and "+20%".
const NUMBER = /^\s*([$€£¥₹+]?)(\d+(?:[.,]\d+| \d{3}(?!\d))*\.?(?:e[-+]?\d+)?|\.\d+)(.*)$/i;
const THOUSANDS_MARK = (1.5).toLocaleString(navigator.language).includes(",") ? "." : ",";
const AVAILABILITIES = [0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.92, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99, 0.993,
  0.995, 0.997, 0.998, 0.999, 0.9995, 0.9998, 0.9999, 0.99995, 0.99999];
const ROUND_MANTISSAS = [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.3, 3.6, 4, 4.5,
  5, 5.5, 6, 6.5, 7, 7.5, 8, 9];

const upTo = (last) => Array.from({ length: last + 1 }, (_, i) => i);

/** Return the values from `low` to `high` that are one of `mantissas` times a power of ten. */
function between(low, high, mantissas) {
  const first = Math.floor(Math.log10(low));
  return upTo(Math.ceil(Math.log10(high)) - first)
    .flatMap((i) => mantissas.map((mantissa) => Number(`${mantissa}e${first + i}`)))
    .filter((x) => low <= x && x <= high);
}

const around = (value) => between(value / 5, value * 5, ROUND_MANTISSAS);

const SCALES = {
  availability: () => AVAILABILITIES,
  share: () => [0.001, 0.002, 0.005, ...upTo(99).map((i) => (i + 1) / 100)],
  amount: (value) => (value ? around(value) : between(0.001, 10000, [1, 2, 5])),
  count: (value) => (value > 50 ? around(value) : upTo(Math.max(10, 2 * Math.ceil(value || 0)))),
  positive: (value) => SCALES.count(value).filter((x) => x > 0),
};

/** Parse a number. A mark before three digits groups thousands if it does in the browser's language. */
function valueOf(digits = "NaN") {
  const groups = new RegExp(`^[1-9]\\d{0,2}([${THOUSANDS_MARK} ]\\d{3})+(?!\\d)`);
  return Number(digits.replace(groups, (whole) => whole.replace(/\D/g, "")).replace(",", "."));
}

const stopsOf = new WeakMap();
const boxOf = (slider) => slider.parentElement.querySelector("[name]");

/** Set a slider's stops to round values around the one in its field. */
export function resetStops(slider) {
  const box = boxOf(slider);
  const [, sign = "", digits, unit = ""] = NUMBER.exec(box.value || box.placeholder) ?? [];
  const value = valueOf(digits) < 1e100 ? valueOf(digits) : NaN;
  const isShare = unit.trim() === "%" && slider.dataset.scale !== "amount";
  const percent = (x) => (isShare ? Number((100 * x).toPrecision(12)) : x);
  const usual = SCALES[slider.dataset.scale](value > 1e-100 ? value : 0).map(percent);
  const values = [...new Set(value >= 0 ? [value, ...usual] : usual)].sort((a, b) => a - b);
  const stops = values.map((x) => (x === value ? box.value : `${sign}${x}${unit}`));
  if (!(value >= 0)) stops.unshift(""); // the first stop empties the field again
  stopsOf.set(slider, stops);
  slider.max = stops.length - 1;
  slider.value = Math.max(stops.indexOf(box.value), 0);
  describe(slider);
}

/** Copy a slider's value into its field, and return the field. */
export function copyToField(slider) {
  boxOf(slider).value = stopsOf.get(slider)[slider.value];
  describe(slider);
  return boxOf(slider);
}

function describe(slider) {
  const box = boxOf(slider);
  slider.setAttribute("aria-valuetext", box.value || box.placeholder || "not set");
  slider.classList.toggle("unset", !box.value);
}
