// The functions of the C library that the solver may call and JavaScript's Math lacks.

/** @param {number} x */
function erf(x) {
  if (!(Math.abs(x) < 1.5)) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let sum = 1; // Abramowitz and Stegun, 7.1.6
  for (let n = 40; n > 0; n--) sum = 1 + (sum * 2 * x * x) / (2 * n + 1);
  return (2 * x * sum * Math.exp(-x * x)) / Math.sqrt(Math.PI);
}

/**
 * @param {number} x
 * @returns {number}
 */
function erfc(x) {
  if (x < 1.5) return 1 - erf(x);
  let fraction = x; // 7.1.14
  for (let n = 120; n > 0; n--) fraction = x + n / 2 / fraction;
  return Math.exp(-x * x) / Math.sqrt(Math.PI) / fraction;
}

/**
 * @param {number} x
 * @returns {number}
 */
function lgamma(x) {
  if (Math.abs(x) === Infinity || (x <= 0 && Number.isInteger(x))) return Infinity;
  if (x < 0) return Math.log(Math.PI / Math.abs(Math.sin(Math.PI * (x % 1)))) - lgamma(1 - x);
  if (x < 20) return lgamma(x + 1) - Math.log(x);
  const r = 1 / (x * x); // Stirling's series, 6.1.41
  const tail = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + tail;
}

/**
 * @param {number} x
 * @param {number} towards
 * @param {Float64Array | Float32Array} held
 */
function nextafter(x, towards, held) {
  if (!(x < towards || x > towards)) return x === towards ? towards : NaN;
  held[0] = x || 0 * Math.sign(towards);
  const step = x === 0 || x < towards === x > 0 ? 1 : -1;
  if (held instanceof Float32Array) new Int32Array(held.buffer)[0] += step;
  else new BigInt64Array(held.buffer)[0] += BigInt(step);
  return held[0];
}

/** @type {Record<string, (x: number, y: number) => number>} */
const LIBM = {
  erf,
  erfc,
  lgamma,
  nextafter: (x, y) => nextafter(x, y, new Float64Array(1)),
  nextafterf: (x, y) => nextafter(x, y, new Float32Array(1)),
  fmod: (x, y) => x % y,
  round: (x) => Math.sign(x) * Math.round(Math.abs(x)),
};

/** @param {string} name One that ends in f is for float32. */
function fromLibm(name) {
  const double = name.replace(/f$/, "");
  return LIBM[name] ?? LIBM[double] ?? Reflect.get(Math, double);
}
