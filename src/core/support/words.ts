import { distance } from 'fastest-levenshtein';

/** A user's text for a message: quoted, and cut short when it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Microseconds in the unit that suits them: "80 µs", "15.9 ms", "2.008 s". */
export function formatDuration(us: number): string {
  const [unitUs, unit] = Math.abs(us) >= 1e6 ? [1e6, 's'] : Math.abs(us) >= 1000 ? [1000, 'ms'] : [1, 'µs'];
  return `${Number((us / unitUs).toFixed(3))} ${unit}`;
}

/** "a, b or c". */
export function orList(items: readonly (string | number)[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} or ${String(items.at(-1))}`;
}

/** The first few of a list that may be long. */
export function someOf(items: readonly string[], most = 8): string {
  return items.slice(0, most).join(', ') + (items.length > most ? ` and ${items.length - most} more` : '');
}

/** The word with each pair of neighbouring letters swapped, which is one slip and not two. */
const swapsOf = (word: string): string[] =>
  Array.from(
    { length: word.length - 1 },
    (_, i) => word.slice(0, i) + word.charAt(i + 1) + word.charAt(i) + word.slice(i + 2),
  );

/** The candidate that `word` is probably a slip for, if any is close. */
export function nearest(
  word: string,
  candidates: Iterable<string>,
  mostEdits = Math.min(3, Math.max(1, Math.floor((word.length + 1) / 3))),
): string | undefined {
  if (word.length > 100) return undefined;
  const typed = word.toLowerCase();
  const swaps = new Set(swapsOf(typed));
  let best: string | undefined;
  let least = mostEdits + 1;
  for (const candidate of candidates) {
    const meant = candidate.toLowerCase();
    const edits = swaps.has(meant) && typed !== meant ? 1 : distance(typed, meant);
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** A hint that offers the nearest candidate, or else `fallback`. */
export function suggest(word: string, candidates: Iterable<string>, fallback: string): string {
  const match = nearest(word, candidates);
  return match === undefined ? fallback : `did you mean ${match}?`;
}
