import type { Board } from '../../board/board.js';
import type { PortEntry } from '../../board/reports.js';
import { usageError } from '../../support/errors.js';
import { type OptionRules, refuseBadMix, type Spelling } from '../../support/options.js';
import { round } from '../../support/values.js';
import { defaultWaitMs } from '../receiving.js';
import { findPort, requireCapability } from '../sending.js';
import { type Condition, payloadCondition, signalCondition, statusCondition } from './conditions.js';
import { expectAlways, expectMessage } from './content.js';
import { milliseconds, type Outcome } from './outcome.js';
import { expectReaction } from './reaction.js';
import { planStimulus } from './stimulus.js';
import { expectPeriod, expectSilence, PeriodJudge } from './timing.js';
import type { Check, CheckControl } from './window.js';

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
  /**
   * How long to watch before the stimulus, for a match that comes without it. By default, a sampling port needs only its
   * latest value, and a queue is watched for `withinMs` and at least 1000.
   */
  baselineMs?: number;
  /** Every message in `forMs` must meet the conditions, and they must keep coming. */
  always?: boolean;
  /** How long to wait for a match: 1000, or two of the port's periods if that is longer. */
  withinMs?: number;
  /** Accept a message that came up to this long before the start, and no older one. With `always`, the longest silence. */
  maxAgeMs?: number;
  /** Every gap must be this long by the board's timestamps, or as near to it as the VL's BAG allows. */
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

const CONDITIONS = ['data', 'text', 'conditions', 'status'] as const;
const ABOUT_MESSAGES = [...CONDITIONS, 'after', 'always', 'withinMs', 'maxAgeMs'] as const;
const RULES: OptionRules<keyof Expectation> = {
  excludes: {
    data: ['text'],
    always: ['withinMs', 'baselineMs'],
    silent: ABOUT_MESSAGES,
    periodMs: [...ABOUT_MESSAGES, 'silent'],
  },
  needs: {
    always: CONDITIONS,
    baselineMs: ['after'],
    toleranceMs: ['periodMs'],
    forMs: ['always', 'periodMs', 'silent'],
  },
};

const toleranceOf = ({ toleranceMs, periodMs = 0 }: Expectation): number => toleranceMs ?? periodMs / 10;

/** Refuses options that do not go together, and a check that could only pass or only fail. Needs no board. */
export function checkExpectation(expectation: Expectation, spell: Spelling): Expectation {
  refuseBadMix(expectation, RULES, spell);
  const { always, silent, periodMs, forMs } = expectation;
  if (!always) refuseBadMix(expectation, { excludes: { after: ['maxAgeMs'] } }, spell);
  if (forMs === 0 && periodMs === undefined)
    throw usageError(
      `${silent ? 'silence' : 'a check'} for no time at all would show nothing`,
      `give ${spell('forMs')} a time, such as 500ms`,
    );
  if (periodMs === 0)
    throw usageError('a period cannot be 0', `give ${spell('periodMs')} the time between messages, such as 32ms`);
  if (periodMs !== undefined && (forMs ?? defaultWatchMs(periodMs)) < 2 * (periodMs + toleranceOf(expectation)))
    throw usageError(
      `${spell('forMs')} is too short to be sure of a whole period`,
      'watch for at least twice the period and its tolerance',
    );
  return expectation;
}

/** A period check's default duration is extended to at most this long, to see both a short and a long gap. */
const LONGEST_EXTENSION_MS = 10_000;
const defaultWatchMs = (periodMs = 0): number => Math.max(1000, 5 * periodMs);

function conditionsOf(port: PortEntry, { data, text, conditions = [], status = [] }: Expectation): Condition[] {
  const payload = data ?? (text === undefined ? undefined : Buffer.from(text));
  return [
    ...(payload ? [payloadCondition(port, payload, text !== undefined)] : []),
    ...conditions.map((expression) => signalCondition(port, expression)),
    ...[status].flat().map((expression) => statusCondition(port, expression)),
  ];
}

/** Runs the check that was asked for, and describes what it expected. */
async function runCheck(check: Check, expectation: Expectation): Promise<[expected: string, Outcome]> {
  const { board, port, conditions } = check;
  const { silent, always, periodMs, maxAgeMs, baselineMs } = expectation;
  const { withinMs = defaultWaitMs([port]), forMs = defaultWatchMs(periodMs ?? port.periodMs) } = expectation;
  const wanted = conditions.map(({ description }) => description).join(' and ') || 'a message';
  const after = [expectation.after ?? []].flat();
  const cause = after.join(' and ');
  if (silent || always || periodMs !== undefined || cause)
    await requireCapability(board, 'timestamps', "a check by the board's times");
  if (silent) return [`silence for ${milliseconds(forMs)}`, await expectSilence(check, forMs)];
  if (periodMs !== undefined) {
    const toleranceMs = toleranceOf(expectation);
    const { bothGapsSeenMs } = new PeriodJudge(periodMs, toleranceMs, port.bagMs);
    const watchMs = expectation.forMs ?? Math.max(forMs, Math.min(bothGapsSeenMs, LONGEST_EXTENSION_MS));
    return [
      `a period of ${milliseconds(periodMs)} ± ${milliseconds(toleranceMs)} for ${milliseconds(watchMs)}`,
      await expectPeriod(check, periodMs, toleranceMs, watchMs),
    ];
  }
  const stimulus = after.length > 0 ? await planStimulus(board, after, check.onWarning) : undefined;
  if (always)
    return [
      `${wanted} throughout ${milliseconds(forMs)}${cause && ` after ${cause}`}`,
      await expectAlways(check, forMs, stimulus, maxAgeMs),
    ];
  const expected = `${wanted} within ${milliseconds(withinMs)}`;
  return stimulus
    ? [`${expected} of ${cause}`, await expectReaction(check, stimulus, withinMs, baselineMs)]
    : [expected, await expectMessage(check, withinMs, maxAgeMs)];
}

/** Takes an expectation that `checkExpectation` has passed. One that is not met gives a result; a port that cannot be judged throws. */
export async function expectOnPort(
  board: Board,
  name: string,
  expectation: Expectation,
  control: CheckControl,
): Promise<ExpectResult> {
  const startedAt = performance.now();
  const port = await findPort(board, name, 'read');
  const check = { ...control, board, port, conditions: conditionsOf(port, expectation) };
  const [expected, { ok, ...outcome }] = await runCheck(check, expectation);
  return { ok, port: port.port, expected, ...outcome, durationS: round((performance.now() - startedAt) / 1000) };
}
