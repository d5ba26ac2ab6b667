// A status byte may be shared, so a write to one signal can undo a status that was injected on another.
//
// The rule: a write changes the byte as it is told to, and there is a warning if that undoes the injected status of a signal
// that the write does not name. With CAS and MACH on one byte, after `--status CAS=no-computed-data`:
//
//     --set CAS=250     both are normal again, as was meant
//     --set MACH=0.8    both are normal again, with a warning about CAS
//
// The bytes are the same in both, so whoever keeps a port's last value also keeps the names that statuses were given by.
import { someOf } from '../support/words.js';
import { isWritten, type Patch, statusOfByte } from './codec.js';
import { type Signal, STATUS_BYTES } from './signal.js';

/** The signals of one port that were given a status other than normal by name. */
export class InjectedStatuses {
  private readonly bytes = new Map<Signal, number | undefined>();

  constructor(private readonly signals: readonly Signal[]) {}

  /** Call it for a write that names statuses, with the port's value from before that write. */
  note({ data, statusOf = [] }: Pick<Patch, 'data' | 'statusOf'>, before: Uint8Array | undefined): void {
    const [kept, named] = [new Set(this.inForce(before)), new Set(statusOf)];
    for (const signal of this.signals) {
      if (signal.status === undefined) continue;
      if (named.has(signal.name) && data[signal.status] !== STATUS_BYTES.normal)
        this.bytes.set(signal, data[signal.status]);
      else if (!kept.has(signal.name)) this.bytes.delete(signal);
    }
  }

  /** The names of those whose status `last` still holds. */
  inForce(last: Uint8Array | undefined): string[] {
    return [...this.bytes].flatMap(([{ name, status = 0 }, byte]) => (last?.[status] === byte ? name : []));
  }
}

/** The signals that a patch does not name, and whose status byte it writes all the same. */
export function bystandersOf(signals: readonly Signal[], { mask, statusOf }: Patch): Signal[] {
  const named = new Set(statusOf);
  return signals.filter(
    (signal) =>
      signal.status !== undefined && mask[signal.status] && !named.has(signal.name) && !isWritten(signal, mask),
  );
}

/**
 * The signals whose status in `last` was injected. If no name is known for a byte, as after a whole payload, that is all
 * the signals on it, unless it says no-data, as every byte does that was never set.
 */
export function injectedSignals(signals: readonly Signal[], last: Uint8Array, names: readonly string[] = []): Signal[] {
  const known = new Set(names);
  const namedBytes = new Set(signals.filter(({ name }) => known.has(name)).map(({ status }) => status));
  return signals.filter(({ name, status }) => {
    if (status === undefined) return false;
    if (namedBytes.has(status)) return known.has(name);
    return !['normal', 'no-data'].includes(statusOfByte(last[status] ?? 0));
  });
}

/** The warning for a patch that undoes an injected status in `last`, if it does. */
export function undoneStatusWarning(
  { port, signals }: { port: string; signals: readonly Signal[] },
  patch: Patch,
  last: Uint8Array,
  names: readonly string[] | undefined,
): string | undefined {
  const injected = new Set(injectedSignals(signals, last, names));
  const undone = bystandersOf(signals, patch).flatMap((signal) => {
    const [from, to] = [last, patch.data].map((bytes) => statusOfByte(bytes[signal.status ?? 0]));
    return injected.has(signal) && from !== to ? `${port}.${signal.name} from ${from ?? ''} to ${to ?? ''}` : [];
  });
  if (undone.length === 0) return undefined;
  return `a status byte is shared, so this also changes ${someOf(undone, 4)}: to keep that status, give it along with the value, as "afdx send --set" can with --status`;
}
