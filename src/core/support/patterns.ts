export const isPattern = (name: string): boolean => /[*?]/.test(name);

/** Whether a name fits a pattern in which * is any text and ? any one character. It never backtracks past one star. */
export function fitsPattern(name: string, pattern: string): boolean {
  const [text, marks] = [Array.from(name), Array.from(pattern)];
  let [at, mark, star, resume] = [0, 0, -1, 0];
  while (at < text.length) {
    if (marks[mark] === '*') [star, resume] = [mark++, at];
    else if (marks[mark] === '?' || marks[mark] === text[at]) [at, mark] = [at + 1, mark + 1];
    else if (star < 0) return false;
    else [at, mark] = [++resume, star + 1];
  }
  return marks.slice(mark).every((one) => one === '*');
}

/** Those that a pattern means. One that is called exactly that, star and all, is the only one meant. */
export function matching<T>(items: readonly T[], pattern: string, namesOf: (item: T) => string[]): T[] {
  const exact = items.filter((item) => namesOf(item).includes(pattern));
  return exact.length > 0 ? exact : items.filter((item) => namesOf(item).some((name) => fitsPattern(name, pattern)));
}
