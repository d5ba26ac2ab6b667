import { judgeCapture } from '../../src/core/analysis/verdict/check-capture.js';
import type { CheckOptions } from '../../src/core/analysis/verdict/checker.js';
import type { Violation } from '../../src/core/analysis/verdict/verdict.js';
import { Analysis, type CaptureOptions, type Read } from '../../src/core/analysis/analysis.js';
import type { Observer } from '../../src/core/analysis/pipeline/observer.js';
import { surveyCapture } from '../../src/core/analysis/report/survey.js';
import { Statistics } from '../../src/core/analysis/statistics/statistics.js';
import { byteSource } from '../../src/core/capture/byte-source.js';
import type { CaptureInput } from '../../src/core/capture/inputs.js';
import type { Configuration } from '../../src/core/config/model.js';
import { flawCodes } from '../../src/core/frame/problems.js';
import {
  BUSES,
  type BusName,
  EPOCH_S,
  frame,
  type FrameFields,
  type Packet,
  pcap,
  pcapng,
  type PcapngPacket,
  type Stated,
} from './frames.js';
import { hexOf, PREFIX } from './rig.js';
import { configOf } from './xml.js';

// These helpers give bytes to the product's own entry points. None has a reading loop of its own.

/** A configuration, or its XML. */
type Config = Configuration | string | undefined;

interface Options extends Partial<Omit<CaptureOptions, 'config'>>, CheckOptions {
  config?: Config;
  /** How many bytes are read at a time. */
  chunk?: number;
}

/** A file, several files, or packets to make a pcap of. */
type Input = Buffer | Buffer[] | Packet[];

/** As when a file is read, each piece overwrites the one before it. */
async function* pieces(bytes: Buffer, size: number) {
  const buffer = Buffer.alloc(Math.min(size, bytes.length));
  for (let at = 0; at < bytes.length; at += size)
    yield await Promise.resolve(buffer.subarray(0, bytes.copy(buffer, 0, at, at + size)));
}

export const inPieces = (bytes: Buffer, size: number, name: string): CaptureInput => ({
  name,
  repeatable: true,
  open: () => Promise.resolve(byteSource(pieces(bytes, size), bytes.length)),
});

const areFiles = (list: Buffer[] | Packet[]): list is Buffer[] => Buffer.isBuffer(list[0]);

function inputsOf(input: Input, { chunk = 4096 }: Options) {
  const list = Buffer.isBuffer(input) ? [input] : input;
  const files = areFiles(list) ? list : [pcap(list.toSorted((a, b) => a.us - b.us))];
  return files.map((bytes, i) => inPieces(bytes, chunk, `file${i}`));
}

export const optionsOf = ({ config, ...options }: Options): CaptureOptions & CheckOptions => ({
  macPrefix: PREFIX,
  config: typeof config === 'string' ? configOf(config) : config,
  ...options,
});

/** The product's loop, as a command runs it when nobody presses Ctrl-C. */
export const read: Read = (analysis) => analysis.read({ signal: new AbortController().signal });

/** Runs a capture past the observers that `create` makes. */
export async function observe<T extends Observer[]>(
  input: Input,
  create: (analysis: Analysis) => [...T],
  given: Options = {},
) {
  const analysis = new Analysis(optionsOf(given));
  const observers = create(analysis);
  for (const observer of observers) analysis.attach(observer);
  await analysis.open(inputsOf(input, given), { skipsOtherVls: true });
  await read(analysis);
  return { observers, analysis };
}

interface ListedFrame {
  number: number;
  sec: number;
  nsec: number;
  afdx: boolean;
  vl: number;
  bus: BusName | undefined;
  sn: number;
  size: number;
  data: string;
  problems: string[];
  message: string | undefined;
}

/** A caller that gives `frames` still has those that were read before an error. */
export async function framesOf(input: Input, options?: Options, frames: ListedFrame[] = []) {
  const lister: Observer = {
    needsDelivery: true,
    frame({ header: { frame }, packet: { number, sec, nsec }, flaws, delivered, isReported }) {
      if (!isReported) return;
      const { afdx, vl, sn, size } = frame;
      const message = delivered && hexOf(delivered);
      frames.push({
        number,
        sec,
        nsec,
        afdx,
        vl,
        bus: BUSES[frame.bus],
        sn,
        size,
        data: hexOf(frame),
        problems: flawCodes(flaws),
        message,
      });
    },
  };
  const { analysis } = await observe(input, () => [lister], options);
  return { frames, notes: analysis.notes };
}

type Question = [input: Input, config?: Config, options?: Options];

/** What `pcap check` finds. */
export const verdictOf = (...[input, config, options = {}]: Question) =>
  judgeCapture(inputsOf(input, options), optionsOf({ config, ...options }), read);

export const violationsOf = async (...args: Question) => (await verdictOf(...args)).violations;

/** What `pcap stats` and `config from-pcap` start from. */
export const measurementOf = (...[input, config, options = {}]: Question) =>
  Statistics.of(inputsOf(input, options), optionsOf({ config, ...options }), read);

/** What `pcap stats` prints. */
export const statisticsOf = async (...args: Question) => (await measurementOf(...args)).summary();

/** What a report is made from. */
export const surveyOf = (...[input, config, options = {}]: Question) =>
  surveyCapture(inputsOf(input, options), { ...optionsOf({ config, ...options }), plots: [] }, read);

/** What `pcap stats --html` prints, which has histograms too. */
export const surveyedStatisticsOf = async (...[input, config, options = {}]: Question) =>
  (await surveyOf(input, config, options)).statistics.summary();

interface SentFields extends FrameFields {
  ms?: number;
  /** A, B, AB, or none. */
  on?: string;
}

interface SentOptions extends SentFields {
  gapMs?: number;
  startMs?: number;
  skewUs?: number;
}

const CARRIERS: Record<string, string> = { '=': 'AB', A: 'A', B: 'B', '.': '' };

/**
 * One VL's packets. Each frame is given as its fields, which may include its time in `ms` and the buses that it is `on`,
 * or as a letter: = for both buses, A or B for one, and a dot for neither. SNs count from 1 and payloads differ. Bus B
 * is on the second interface, and 3 µs behind A, which also shows that the clock counts microseconds.
 */
export function sent(
  frames: Iterable<string | SentFields>,
  { gapMs = 8, startMs = 0, skewUs = 3, ...common }: SentOptions = {},
) {
  return [...frames].flatMap((one, i) => {
    const own = typeof one === 'string' ? { on: CARRIERS[one] } : one;
    const { ms = startMs + i * gapMs, on = 'AB', ...fields } = { ...common, ...own };
    return BUSES.filter((bus) => on.includes(bus)).map((bus) => ({
      us: Math.round(ms * 1000) + (bus === 'B' ? skewUs : 0),
      iface: 'AB'.indexOf(bus),
      bytes: frame({ sn: (i % 255) + 1, data: Buffer.of(i >> 8, i), ...fields, bus }),
    }));
  });
}

/** A pcapng with an interface for each bus. `stated` is what it says of both, or a list with an entry for each. */
export const recorded = (packets: PcapngPacket[], stated?: Stated | Stated[]) =>
  pcapng(
    packets.toSorted((a, b) => a.us - b.us),
    { interfaces: [0, 1].map((i) => ({ name: `eth${i}`, stated: Array.isArray(stated) ? stated[i] : stated })) },
  );

const msOf = (time = NaN) => Math.round((time - EPOCH_S) * 1e6) / 1000;

/** A finding as a line: `CODE < CAUSE [VL BUS PORT TAP] ×COUNT FIRST..LAST #FRAME: MESSAGE`, with times in ms. */
function lineOf({ code, cause, vl, bus, port, tap, count, firstTime, lastTime, firstFrame, message }: Violation) {
  const place = [vl, bus, port, tap].filter((part) => part !== undefined).join(' ');
  const times = [...new Set([firstTime, lastTime])].map(msOf).join('..');
  return `${code}${cause ? ` < ${cause}` : ''} [${place}] ×${count} ${times}${firstFrame ? ` #${firstFrame}` : ''}: ${message}`;
}

/** The findings as lines. `only` is a pattern for the codes to keep. */
export const findingsOf = async (
  input: Input,
  config?: Config,
  { only = /./, ...options }: Options & { only?: RegExp } = {},
) => (await violationsOf(input, config, options)).filter(({ code }) => only.test(code)).map(lineOf);

/** The same, as far as the place: `CODE < CAUSE [VL BUS PORT TAP]`. */
export const causesOf = async (...args: Parameters<typeof findingsOf>) =>
  (await findingsOf(...args)).map((line) => line.split(' ×')[0]);

/** The rules that were not judged, by the reason. That there is no configuration is left out. */
export async function skippedOf(...args: Question) {
  const skipped: Record<string, string[]> = {};
  for (const { rule, why } of (await verdictOf(...args)).notJudged)
    if (!why.startsWith('there is no configuration')) (skipped[why] ??= []).push(rule);
  return skipped;
}
