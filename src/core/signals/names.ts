import { AfdxError } from '../support/errors.js';
import { orList, quote, someOf, suggest } from '../support/words.js';
import type { Signal } from './signal.js';

export function findSignal(signals: readonly Signal[], name: string, port: string): Signal {
  const signal = signals.find((candidate) => candidate.name === name);
  if (signal) return signal;
  const names = signals.map((candidate) => candidate.name);
  const hint = names.length > 0 ? `its signals are ${someOf(names)}` : 'add <signal> elements to the port';
  throw new AfdxError('bad-value', `port ${port} has no signal ${quote(name)}`, suggest(name, names, hint));
}

/**
 * Where the name ends in text such as "alt>=5". A name may itself hold the marks that follow it, as "Gear=down" does,
 * so the port's own names decide. With none of them there, it ends at the first mark, or at -1.
 */
export function endOfName(signals: readonly Signal[], text: string, marks: RegExp): number {
  const names = new Set(signals.map(({ name }) => name));
  const ends = [...text.matchAll(new RegExp(marks, 'g'))].map(({ index }) => index);
  const fitting = ends.filter((end) => names.has(text.slice(0, end).trim()));
  // With signals "N1" and "N1>50%", the first reading of "N1>50%==1" leaves a value that still holds a mark.
  const plain = fitting.filter((end) => {
    const name = text.slice(0, end).trim();
    const isText = signals.some((signal) => signal.name === name && ['string', 'char'].includes(signal.type));
    return isText || !marks.test(text.slice(end).replace(/^.=?/, ''));
  });
  if (plain.length > 1) {
    const readings = plain.map((end) => quote(text.slice(0, end).trim()));
    throw new AfdxError(
      'bad-value',
      `${quote(text)} could be about ${orList(readings)}`,
      'rename one of those signals',
    );
  }
  return plain[0] ?? fitting[0] ?? ends[0] ?? -1;
}
