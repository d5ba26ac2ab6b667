// A check's result, and the phrases that describe what was received.
import type { PortEntry, PortStatus } from '../../board/reports.js';
import type { Message } from '../../end-system/message.js';
import { dataOf } from '../../frame/datagram.js';
import { Flaw, flawCodes } from '../../frame/problems.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import type { Condition } from './conditions.js';

export interface Outcome {
  /** Whether the expectation was met. */
  ok: boolean;
  /** What came, in words. */
  saw: string;
  /** How many messages were looked at. */
  messages: number;
  /** Messages that the port had lost to overflow. Any such loss fails the check. */
  lost?: number;
  /** From when the stimulus left to when the match came, by the board's clock. It is given for a late match too. */
  reactionMs?: number;
}

export const milliseconds = (ms: number): string => `${round(ms)} ms`;

/** Describes a time with no message, and notes if that is shorter than the port's period. */
export const spanText = (ms: number, { periodMs = 0 }: PortEntry): string =>
  milliseconds(ms) + (periodMs > ms ? `, which is less than the port's period of ${milliseconds(periodMs)}` : '');

export const isCorrupt = (message: Message): boolean => (message.flaws & Flaw.badUdpChecksum) !== 0;

export const meetsAll = (conditions: Condition[], message: Message): boolean =>
  !isCorrupt(message) && conditions.every((condition) => condition.holds(dataOf(message)));

/** Describes the parts of a message that the conditions test. */
export function contentOf(conditions: Condition[], message: Message): string {
  const parts = [...new Set(conditions.map((condition) => condition.describe(dataOf(message))))];
  return (
    (parts.join(', ') || plural(message.size, 'byte')) +
    (message.flaws ? ` [${flawCodes(message.flaws).join(', ')}]` : '')
  );
}

export const lastDropText = (cause: string | undefined): string =>
  cause === undefined ? '' : `, the last as ${cause}`;

/** Empty if the board dropped no frame of the port's VL between the two statuses. */
export function dropsText(before: PortStatus, { drops = 0, lastDrop }: PortStatus): string {
  const count = drops - (before.drops ?? 0);
  return count > 0 ? `; the board dropped ${plural(count, 'frame')} of its VL${lastDropText(lastDrop)}` : '';
}

/** Whether the port could not receive for some of the `ms` before the later status. */
export const wasNotListening = (before: PortStatus, after: PortStatus, ms: number): boolean =>
  (after.missed ?? 0) > (before.missed ?? 0) || (after.listeningMs ?? Infinity) < ms;
