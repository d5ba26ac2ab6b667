import type { Board } from '../../board/board.js';
import type { PortEntry } from '../../board/reports.js';
import { usageError } from '../../support/errors.js';
import { round } from '../../support/values.js';
import { findPort } from '../sending.js';
import { payloadCondition, signalCondition, statusCondition } from './conditions.js';
import {
  type CheckControl,
  expectMessage,
  expectPeriod,
  expectSilence,
  milliseconds,
  type Outcome,
} from './expectations.js';

/** What a read port should show: a message, a period, or silence. With nothing given, any message will do. */
export interface Expectation {
  /** The whole payload. On a sampling port, the zeros that fill it may be left out. */
  data?: Uint8Array;
  /** The same, as UTF-8. */
  text?: string;
  /** Conditions such as `alt>=35000`, which must all hold in one message. */
  conditions?: readonly string[];
  /** Conditions on functional statuses, such as `alt=no-computed-data`. */
  status?: string | readonly string[];
  /** A stimulus to send, and to time the match from: `PORT=HEX`, or `PORT.SIGNAL=VALUE` for signals of one port. */
  after?: string | readonly string[];
  /** Every message in `forMs` must meet the conditions, and there must be one. */
  always?: boolean;
  /** How long to wait for a match: 1000 by default. */
  withinMs?: number;
  /** Accept a message that came up to this long before the start, and no older one. */
  maxAgeMs?: number;
  /** Every gap must be this long, by the board's timestamps. */
  periodMs?: number;
  /** How far a gap may be off: a tenth of the period by default. */
  toleranceMs?: number;
  /** No message may come. */
  silent?: boolean;
  /** How long to watch with `periodMs`, `silent` or `always`: 1000, or five periods if that is longer. */
  forMs?: number;
}

export interface ExpectResult extends Outcome {
  port: string;
  /** The expectation, in words. */
  expected: string;
  durationS: number;
}

/** Chooses the check, and puts it into words. */
async function planCheck(
  board: Board,
  port: PortEntry,
  expectation: Expectation,
  control: CheckControl,
): Promise<{ expected: string; run(): Promise<Outcome> }> {
  const { data, text, periodMs, maxAgeMs, withinMs = 1000 } = expectation;
  const forMs = expectation.forMs ?? Math.max(1000, 5 * (periodMs ?? 0));
  if (expectation.silent && forMs === 0)
    throw usageError('silence for no time at all would always pass', 'give --for a time, such as 500ms');
  if (periodMs === 0) throw usageError('a period cannot be 0', 'give --period the time between messages, such as 32ms');
  if (expectation.silent)
    return { expected: `silence for ${milliseconds(forMs)}`, run: () => expectSilence(board, port, forMs, control) };
  if (periodMs !== undefined) {
    const toleranceMs = expectation.toleranceMs ?? periodMs / 10;
    if (forMs < 2 * (periodMs + toleranceMs))
      throw usageError(
        '--for is too short to be sure of a whole period',
        'watch for at least twice the period and its tolerance',
      );
    return {
      expected: `a period of ${milliseconds(periodMs)} ± ${milliseconds(toleranceMs)} for ${milliseconds(forMs)}`,
      run: () => expectPeriod(board, port, { periodMs, toleranceMs, forMs, ...control }),
    };
  }
  if (expectation.forMs !== undefined && !expectation.always)
    throw usageError('--for goes with --always, --period or --silent', 'to wait for a message, use --within');
  const payload = data ?? (text === undefined ? undefined : Buffer.from(text));
  const conditions = [
    ...(payload ? [payloadCondition(port, payload, text !== undefined)] : []),
    ...(expectation.conditions ?? []).map((expression) => signalCondition(port, expression)),
    ...[expectation.status ?? []].flat().map((expression) => statusCondition(port, expression)),
  ];
  const wanted = conditions.map(({ description }) => description).join(' and ') || 'a message';
  const after = [expectation.after ?? []].flat();
  if (expectation.always || after.length > 0) {
    if (expectation.always && conditions.length === 0)
      throw usageError('--always has no condition to hold', 'add --signal, --status, --hex or --text');
    const { expectAlways, expectReaction } = await import('./reactions.js');
    const stimulus =
      after.length > 0
        ? await (await import('./stimulus.js')).planStimulus(board, after, control.onWarning)
        : undefined;
    const cause = after.join(' and ');
    if (stimulus && !expectation.always)
      return {
        expected: `${wanted} within ${milliseconds(withinMs)} of ${cause}`,
        run: () => expectReaction(board, port, conditions, { stimulus, withinMs, ...control }),
      };
    return {
      expected: `${wanted} throughout ${milliseconds(forMs)}${cause && ` after ${cause}`}`,
      run: () => expectAlways(board, port, conditions, { stimulus, forMs, ...control }),
    };
  }
  return {
    expected: `${wanted} within ${milliseconds(withinMs)}`,
    run: () => expectMessage(board, port, conditions, { withinMs, maxAgeMs, ...control }),
  };
}

/** Judges a read port. An expectation that is not met is a result; a port that cannot be judged is an error. */
export async function expectOnPort(
  board: Board,
  name: string,
  expectation: Expectation,
  control: CheckControl,
): Promise<ExpectResult> {
  const startedAt = performance.now();
  const port = await findPort(board, name, 'read');
  const check = await planCheck(board, port, expectation, control);
  const { ok, ...outcome } = await check.run();
  return {
    ok,
    port: port.port,
    expected: check.expected,
    ...outcome,
    durationS: round((performance.now() - startedAt) / 1000),
  };
}
