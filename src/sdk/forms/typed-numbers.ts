// How to read a number that a person typed.

const NOTATIONS = [
  /^(\d*)(?:[.,](\d*))?$/,
  /^(\d{1,3}(?:[\s'’]\d{3})+)(?:[.,](\d*))?$/,
  /^([1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d*))?$/,
  /^([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d*))?$/,
];

/** The numbers that a text may mean: none, one, or for the likes of "1,250" the fraction and the whole number. */
export function numbersIn(text: string): number[] {
  const [, sign, digits = ""] = /^(?:([-−–])|\+)?\s*(.*)$/s.exec(text.trim()) ?? [];
  const readings = NOTATIONS.flatMap((notation) => {
    const [, whole = "", fraction = ""] = notation.exec(digits) ?? [];
    const size = Number(`${whole.replace(/\D/g, "")}.${fraction}`);
    return size <= Number.MAX_SAFE_INTEGER ? [sign ? 0 - size : size] : [];
  });
  // Without a comma, a point is always a decimal point, so that every number has one unambiguous spelling.
  return digits.includes(",") ? readings : readings.slice(0, 1);
}
