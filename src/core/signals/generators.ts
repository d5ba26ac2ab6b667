// Generators move a signal in a simulation. Text such as "ramp(0,100,10s)" is checked once and becomes plain numbers, which
// cross to the transmit thread. There they become a formula, which is worked out for each frame that leaves.
import { messageOf } from '../support/errors.js';
import { seededRandom } from '../support/random.js';
import { keysOf, parseDurationMs, toInteger, toNumber } from '../support/values.js';
import type { Steps } from '../support/waiting.js';
import { orList, suggest } from '../support/words.js';
import { encodeChecked, isOutOfRange } from './codec.js';
import { badValue } from './field.js';
import { withoutLabel } from './labels.js';
import { scaled } from './numbers.js';
import { codecOf, type Signal } from './signal.js';

/** A value, from the seconds since the generator's first frame and the number of frames since then. */
export type Formula = (seconds: number, frame: number) => number;

/** The rows of a file that `table(FILE)` names: seconds, and a value as it was typed. */
export interface TableRows extends Iterable<readonly [number, string]> {
  readonly length: number;
}

interface Call {
  signal: Signal;
  args: string[];
  refuse: (cause: string, hint: string) => never;
}

interface Kind {
  usage: string;
  argumentCounts: number[];
  numbers(call: Call): number[];
  formula: (numbers: number[], points: Float64Array) => Formula;
}

/** The size of a whole number's step, or 0 for a float. */
const stepOf = (signal: Signal): number => (codecOf(signal).rawRange ? Math.abs(signal.scale ?? 1) : 0);

/** A value or a label that the signal can take. */
function level({ signal, refuse }: Omit<Call, 'args'>, text = ''): number {
  encodeChecked(signal, text);
  const value = Number(codecOf(signal).parse(signal, withoutLabel(signal, text)));
  if (!Number.isFinite(value) || Math.abs(value) > (stepOf(signal) || Infinity) * 2 ** 53)
    refuse(`has ${text}, which a generator cannot work with exactly`, 'use a smaller value, or a constant');
  return value;
}

/** A value that others lead up to, so that it must be in range even if it has a name. */
function end(call: Call, text = ''): number {
  const value = level(call, text);
  if (isOutOfRange({ ...call.signal, values: undefined }, value))
    call.refuse("leaves the signal's range", 'keep within its min and max');
  return value;
}

function minAndMax(call: Call): [number, number] {
  const [min, max] = [end(call, call.args[0]), end(call, call.args[1])];
  if (min > max) call.refuse('has its MIN above its MAX', 'swap them');
  return [min, max];
}

function periodS({ args, refuse }: Call): number {
  const ms = /\d$/.test(args[2] ?? '') ? 0 : parseDurationMs(args[2] ?? '');
  return ms > 0 ? ms / 1000 : refuse('has no period', 'give it a time with a unit, such as 500ms or 10s');
}

/** What a bare counter runs over: from 0, or the nearest that the signal allows, to its highest value. */
function wholeRange(signal: Signal): [number, number] {
  // Past 2^24, a float32 no longer holds every whole number.
  const raw = codecOf(signal).rawRange?.(signal) ?? [-(2 ** 24), 2 ** 24];
  const [low = 0, high = 0] = raw
    .map((one) => scaled(signal, Math.max(-(2 ** 52), Math.min(one, 2 ** 52))))
    .sort((a, b) => a - b);
  const [min, max] = [Math.max(low, signal.min ?? low), Math.min(high, signal.max ?? high)];
  return [max > 0 ? Math.max(min, 0) : min, max];
}

/** How many values there are from `min` to `max`, allowing for binary noise in the step. */
const countOf = (min: number, max: number, step: number): number => Math.floor((max - min) / Math.abs(step) + 1e-9) + 1;

const refusing =
  (signal: Signal, text: string): Call['refuse'] =>
  (cause, hint) => {
    throw badValue(signal, text, cause, hint);
  };

/** Checks each row against the signal, and gives the table's points: seconds and values in turn. */
export function* tablePoints(signal: Signal, text: string, rows: TableRows): Steps<Float64Array<ArrayBuffer>> {
  const call = { signal, refuse: refusing(signal, text) };
  const points = new Float64Array(2 * rows.length);
  let at = 0;
  for (const [seconds, value] of rows) {
    points[at++] = seconds;
    try {
      points[at++] = level(call, value);
    } catch (error) {
      call.refuse(`is wrong in its row for ${seconds} s: ${messageOf(error)}`, 'correct that row');
    }
    if (at % 256 === 0) yield;
  }
  return points;
}

/** Signals with the same key accept the same rows and make the same points of them, wherever they are in a payload. */
export const tableKey = ({ type, bits, scale, bias, min, max, values }: Signal, file: string): string =>
  JSON.stringify([file, type, bits, scale, bias, min, max, values]);

/** Seconds and values take turns in `points`. Time only goes forward, so the search goes on from where it was. */
function tableFormula([slopes]: number[], points: Float64Array): Formula {
  let at = 0;
  return (seconds) => {
    while (seconds >= (points[at + 2] ?? Infinity)) at += 2;
    const from = points[at] ?? 0;
    const value = points[at + 1] ?? 0;
    if (!slopes || seconds <= from || at + 2 >= points.length) return value;
    return value + (((points[at + 3] ?? 0) - value) * (seconds - from)) / ((points[at + 2] ?? 0) - from);
  };
}

/** Every generator. */
const KINDS = {
  counter: {
    usage: 'counter or counter(MIN,MAX[,STEP])',
    argumentCounts: [0, 2, 3],
    numbers(call) {
      const { signal, args, refuse } = call;
      const [min, max] = args.length > 0 ? minAndMax(call) : wholeRange(signal);
      const own = stepOf(signal);
      const fits = (step: number): boolean =>
        step !== 0 && (own === 0 || Math.abs(step / own - Math.round(step / own)) < 1e-9 * Math.abs(step / own));
      const step = args[2] === undefined ? (fits(1) ? 1 : own) : (toNumber(args[2]) ?? 0);
      if (!fits(step))
        refuse(
          'has a step that the signal cannot take',
          own === 0 ? 'use a number other than 0' : `use a multiple of ${own}`,
        );
      const largest = Math.max(Math.abs(min), Math.abs(max));
      if (signal.type === 'float32' && largest / Math.abs(step) > 2 ** 24)
        refuse('would repeat values, since a float32 has too few digits', 'use a smaller range, or a larger step');
      return [step > 0 ? min : max, step, countOf(min, max, step)];
    },
    formula:
      ([first = 0, step = 1, count = 1]) =>
      (_, frame) =>
        first + (frame % count) * step,
  },
  ramp: {
    usage: 'ramp(FROM,TO,PERIOD)',
    argumentCounts: [3],
    numbers: (call) => [end(call, call.args[0]), end(call, call.args[1]), periodS(call)],
    formula:
      ([from = 0, to = 0, period = 1]) =>
      (seconds) =>
        from + (to - from) * ((seconds / period) % 1),
  },
  sine: {
    usage: 'sine(MIN,MAX,PERIOD)',
    argumentCounts: [3],
    numbers: (call) => [...minAndMax(call), periodS(call)],
    formula:
      ([min = 0, max = 0, period = 1]) =>
      (seconds) =>
        Math.min(max, min + ((max - min) * (1 + Math.sin((2 * Math.PI * seconds) / period))) / 2),
  },
  square: {
    usage: 'square(LOW,HIGH,PERIOD)',
    argumentCounts: [3],
    numbers: (call) => [level(call, call.args[0]), level(call, call.args[1]), periodS(call)],
    formula:
      ([low = 0, high = 0, period = 1]) =>
      (seconds) =>
        (seconds / period) % 1 < 0.5 ? low : high,
  },
  random: {
    usage: 'random(MIN,MAX[,SEED])',
    argumentCounts: [2, 3],
    numbers(call) {
      const { signal, args, refuse } = call;
      // With no seed, runs still repeat, and signals still differ.
      const ofName = Buffer.from(signal.name).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 1);
      const seed =
        args[2] === undefined
          ? ofName
          : (toInteger(args[2]) ?? refuse('has a seed that is no whole number', 'use one such as 7'));
      return [...minAndMax(call), stepOf(signal), seed];
    },
    formula([min = 0, max = 0, step = 0, seed = 0]) {
      const random = seededRandom(seed);
      const count = countOf(min, max, step);
      return () => min + (step === 0 ? random() * (max - min) : Math.floor(random() * count) * step);
    },
  },
  table: {
    usage: 'table(FILE)',
    argumentCounts: [1],
    numbers: ({ signal }) => [Number(!signal.values && signal.type !== 'bool')],
    formula: tableFormula,
  },
} satisfies Record<string, Kind>;

/** A generator as plain data. */
export interface Generator {
  kind: keyof typeof KINDS;
  numbers: number[];
  /** For a table, the id of its points, which reach the transmitter apart since many signals may share them. */
  table?: number;
}

/** How long a wave takes to repeat, in seconds. Infinity for the other generators. */
export const wavePeriodS = ({ kind, numbers }: Generator): number =>
  (['ramp', 'sine', 'square'].includes(kind) ? numbers[2] : undefined) ?? Infinity;

export const tableFileOf = (text: string): string | undefined => /^table ?\((.+)\)$/is.exec(text.trim())?.[1]?.trim();

/** Undefined for a constant. It refuses what is neither, and whatever would leave the signal's range, a table's rows aside. */
export function parseGenerator(signal: Signal, given: string): Generator | undefined {
  const text = given.trim();
  const refuse = refusing(signal, text);
  const [, word = '', opens, inside = '', closes] = /^([a-z]+) ?(?:(\()(.*?)(\))?)?$/is.exec(text) ?? [];
  const kind = keysOf(KINDS).find((name) => name === word.toLowerCase());
  const isLabel = Object.values(signal.values ?? {}).some((name) => name.toLowerCase() === text.toLowerCase());
  const { put } = codecOf(signal);
  if (!kind || isLabel) {
    if (opens && put && !isLabel)
      refuse('is no generator', suggest(word, keysOf(KINDS), `use a constant, ${orList(keysOf(KINDS))}`));
    encodeChecked(signal, given);
    return undefined;
  }
  if (!put) refuse('can move only a number or a bool', 'give this signal a constant');
  const { usage, argumentCounts }: Kind = KINDS[kind];
  const args = inside.trim() === '' ? [] : (kind === 'table' ? [inside] : inside.split(',')).map((arg) => arg.trim());
  if (!argumentCounts.includes(args.length) || (opens && !closes))
    refuse('does not have the form of its generator', `write ${usage}`);
  return { kind, numbers: KINDS[kind].numbers({ signal, args, refuse }) };
}

const NO_POINTS = new Float64Array(0);

/** One signal that a generator moves, from the first frame that it is asked to fill. */
export class MovingSignal {
  readonly table: number | undefined;
  private readonly formula: Formula;
  private readonly put: ReturnType<typeof codecOf>['put'];
  private firstUs = NaN;
  private frames = 0;
  private value = NaN;

  constructor(
    readonly signal: Signal,
    { kind, numbers, table }: Generator,
    points: Float64Array = NO_POINTS,
  ) {
    const { formula }: Kind = KINDS[kind];
    this.table = table;
    this.formula = formula(numbers, points);
    this.put = codecOf(signal).put;
  }

  fill(payload: Uint8Array, nowUs: number): void {
    if (this.frames === 0) this.firstUs = nowUs;
    this.value = this.formula((nowUs - this.firstUs) / 1e6, this.frames++);
    this.put?.(this.signal, this.value, payload);
  }

  /** Puts in the value of its latest frame, if it has had one. */
  repeat(payload: Uint8Array): void {
    if (this.frames > 0) this.put?.(this.signal, this.value, payload);
  }
}
