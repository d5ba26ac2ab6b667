import { AfdxError } from '../support/errors.js';
import { orList, quote, someOf, suggest } from '../support/words.js';
import type { Signal } from './signal.js';

/** A port may have thousands of signals, and one request may name them all. */
const indexes = new WeakMap<readonly Signal[], Map<string, Signal>>();

function signalNamed(signals: readonly Signal[], name: string): Signal | undefined {
  let index = indexes.get(signals);
  if (!index) indexes.set(signals, (index = new Map(signals.toReversed().map((signal) => [signal.name, signal]))));
  return index.get(name);
}

export function findSignal(signals: readonly Signal[], name: string, port: string): Signal {
  const signal = signalNamed(signals, name);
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
  const ends = [...text.matchAll(new RegExp(marks, 'g'))].map(({ index }) => index);
  const nameTo = (end: number): string => text.slice(0, end).trim();
  const fitting = ends.filter((end) => signalNamed(signals, nameTo(end)));
  // With signals "N1" and "N1>50%", the first reading of "N1>50%==1" leaves a value that still holds a mark.
  const plain = fitting.filter((end) => {
    const isText = ['string', 'char'].includes(signalNamed(signals, nameTo(end))?.type ?? '');
    return isText || !marks.test(text.slice(end).replace(/^.=?/, ''));
  });
  if (plain.length > 1) {
    const readings = orList(plain.map(nameTo).map(quote));
    throw new AfdxError('bad-value', `${quote(text)} could be about ${readings}`, 'rename one of those signals');
  }
  return plain[0] ?? fitting[0] ?? ends[0] ?? -1;
}

interface NamedPort {
  port: string;
  signals: readonly Signal[];
}

/**
 * The port and the signal in text such as "AIR.alt=5", and what follows the =. Names may hold dots and = themselves, so
 * every reading is tried, and there must be one. `namesOf` gives all that a port is called.
 */
export function findPortSignal<Port extends NamedPort>(
  ports: readonly Port[],
  text: string,
  namesOf: (port: Port) => string[],
): { port: Port; signal: Signal; value?: string } {
  const owners = ports.flatMap((port) =>
    [...new Set(namesOf(port))].flatMap((name) =>
      text.startsWith(`${name}.`) ? { port, rest: text.slice(name.length + 1) } : [],
    ),
  );
  const readings = owners.flatMap(({ port, rest }) =>
    port.signals.flatMap((signal) => {
      const after = rest.startsWith(signal.name) ? /^\s*(?:=(.*))?$/s.exec(rest.slice(signal.name.length)) : null;
      return after ? { port, signal, value: after[1] } : [];
    }),
  );
  const [[reading], [owner]] = [readings, owners];
  if (readings.length > 1) {
    const ways = orList(
      readings.map(({ port, signal }) => `signal ${quote(signal.name)} of port ${namesOf(port).at(-1) ?? ''}`),
    );
    throw new AfdxError('bad-value', `${quote(text)} could be ${ways}`, 'name the port as VLID:PORTID, or rename one');
  }
  if (reading) return reading;
  if (owner) findSignal(owner.port.signals, owner.rest.split('=')[0]?.trim() ?? '', owner.port.port);
  const name = text.split(/[.=]/)[0] ?? '';
  const isPort = ports.some((port) => namesOf(port).includes(name));
  if (isPort || !text.split('=')[0]?.includes('.'))
    throw new AfdxError('bad-value', `${quote(text)} does not name a signal`, 'write PORT.SIGNAL');
  const names = ports.map(({ port }) => port);
  const hint = suggest(name, names, `the ports are ${someOf(names)}`);
  throw new AfdxError('unknown-port', `${quote(text)} names no port that can be used here`, hint);
}
