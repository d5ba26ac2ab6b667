import { endOfName } from '../signals/names.js';
import type { Signal } from '../signals/signal.js';
import { AfdxError } from '../support/errors.js';
import { quote, someOf, suggest } from '../support/words.js';
import { type Condition, signalCondition } from '../operations/expect/conditions.js';

/** A port, or with no name, the signals that were guessed for traffic that has no port. */
export interface SignalOwner {
  port?: string;
  signals: readonly Signal[];
}

const OPERATOR = /[=!<>]/;

/** One of `expect`'s conditions, on every port that has its signal. The signal may be written as PORT.SIGNAL. */
export class Where {
  private readonly conditions = new Map<SignalOwner, Condition>();

  constructor(expression: string, owners: readonly SignalOwner[]) {
    for (const owner of owners) {
      const { port = '', signals } = owner;
      const readings = [expression, expression.startsWith(`${port}.`) ? expression.slice(port.length + 1) : ''];
      const own = readings.find((text) => {
        const name = text.slice(0, Math.max(0, endOfName(signals, text, OPERATOR))).trim();
        return signals.some((signal) => signal.name === name);
      });
      if (own !== undefined) this.conditions.set(owner, signalCondition({ port, signals: [...signals] }, own));
    }
    if (this.conditions.size > 0) return;
    const names = [...new Set(owners.flatMap(({ signals }) => signals.map(({ name }) => name)))];
    const name = expression.split(OPERATOR)[0]?.trim() ?? '';
    if (name === expression.trim())
      throw new AfdxError(
        'bad-value',
        `${quote(expression)} is not a condition`,
        "write it in quotes, as in 'alt>=35000'",
      );
    throw new AfdxError(
      'bad-value',
      `none of these ports has a signal ${quote(name)}`,
      names.length > 0
        ? suggest(name, names, `their signals are ${someOf(names)}`)
        : 'give --config FILE, or describe the signal with --signal NAME:TYPE@OFFSET',
    );
  }

  isAbout(owner: SignalOwner): boolean {
    return this.conditions.has(owner);
  }

  holds(owner: SignalOwner, payload: Uint8Array): boolean {
    return this.conditions.get(owner)?.holds(payload) ?? false;
  }
}
