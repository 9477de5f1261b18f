import { distance } from "fastest-levenshtein";

/** The choice that `word` most likely misspells, if one is near enough to be worth naming. */
export function nearest(word: string, choices: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 2)) + 1;
  for (const choice of choices) {
    const apart = distance(word.slice(0, 100).toLowerCase(), choice.toLowerCase());
    if (apart < bestDistance) [best, bestDistance] = [choice, apart];
  }
  return best;
}
