import * as v from 'valibot';
import { Analysis, type CaptureOptions, type Read } from '../core/analysis/analysis.js';
import { checkVerdictOptions, judgeCapture } from '../core/analysis/verdict/check-capture.js';
import { type CaptureVerdict, parseAllowed } from '../core/analysis/verdict/verdict.js';
import { parseMoment } from '../core/analysis/pipeline/scope.js';
import type { CaptureStats } from '../core/analysis/statistics/report.js';
import { sequenceNotes, Statistics } from '../core/analysis/statistics/statistics.js';
import { type CaptureInput, inputsOf } from '../core/capture/inputs.js';
import { FASTEST_SPEED_MBPS } from '../core/config/model.js';
import {
  BUS_SELECTIONS,
  busMask,
  type BusSelection,
  DEFAULT_MAC_PREFIX,
  parseMacPrefix,
  requireIp,
} from '../core/frame/addresses.js';
import { type FrameRecord, type MessageRecord, toRecord } from '../core/listing/plain.js';
import { Selection, SEQUENCE_AUDIT } from '../core/listing/selection.js';
import { asProperties } from '../core/support/options.js';
import {
  abortSignal,
  argument,
  asPlainData,
  bytes,
  callback,
  type Checked,
  flag,
  oneOf,
  oneOrMore,
  optionsOf,
  parsed,
  text,
  u16,
  wholeNumber,
} from './arguments.js';
import { type Abortable, type Give, itemsOf, orAbort, runCall } from './calls.js';
import { type Config, configOrPath, configurationOf } from './config.js';

interface CaptureFileOptions extends Abortable {
  /** For names, limits and signals: a path, or what `loadConfig` gave. */
  config?: Config | string;
  /** Whether frames end in an FCS. By default, that is worked out for each interface. */
  fcs?: boolean;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
  /** Leave out a frame that comes again within 100 µs on one interface, as from a mirror port. */
  dedupe?: boolean;
  /** Remove the offset and drift between the files' clocks. */
  align?: boolean;
  /** How many bytes a tap adds to each frame, with no FCS before them. */
  trailer?: number;
  /** The year, for a chapter 10 file whose times have none. */
  year?: number;
  /** Only these interfaces or channels, by name or number. */
  interface?: string | readonly string[];
  /** Only from this time, and before that one: since the first packet, as in '1.5s', or an ISO time. */
  from?: string;
  to?: string;
  /** Only these VLs, or these ports of the configuration. */
  vl?: number | readonly number[];
  port?: string | readonly string[];
  /** Told what the command would warn of, such as a file that is cut short, or a column that is not understood. */
  onWarning?: (message: string) => void;
}

/** Every filter that is given must hold. Within one, any of its values may. */
interface ReadCaptureOptions extends CaptureFileOptions {
  /** Give what a receiver delivers, after integrity checking, redundancy management and reassembly. */
  messages?: boolean;
  /** Give the packets that are not AFDX too. */
  all?: boolean;
  bus?: BusSelection;
  /** Conditions on signals, such as `alt>35000` or `AIR.alt>35000`, which must all hold. */
  where?: string | readonly string[];
  src?: string | readonly string[];
  dst?: string | readonly string[];
  srcPort?: number | readonly number[];
  dstPort?: number | readonly number[];
  /** Only with these bytes in the payload. */
  contains?: Uint8Array;
  /** Only those with problems. */
  errors?: boolean;
}

interface CheckCaptureOptions extends CaptureFileOptions {
  /** Fail on warnings too. */
  strict?: boolean;
  /** Findings that fail nothing, each as CODE or CODE:VL. */
  allow?: string | readonly string[];
  /** Fail unless every port of the configuration appears. */
  requireAll?: boolean;
  /** AB says that both buses were tapped throughout. A or B judges only that bus. */
  bus?: BusSelection;
}

const FILES = {
  config: configOrPath,
  fcs: flag,
  macPrefix: parsed(parseMacPrefix),
  dedupe: flag,
  align: flag,
  trailer: wholeNumber(1, 1024),
  year: wholeNumber(1970, 2200),
  interface: oneOrMore(text),
  from: parsed(parseMoment),
  to: parsed(parseMoment),
  vl: oneOrMore(u16),
  port: oneOrMore(text),
  onWarning: callback,
  signal: abortSignal,
};

const READ = {
  ...FILES,
  messages: flag,
  all: flag,
  bus: oneOf(BUS_SELECTIONS),
  where: oneOrMore(text),
  src: oneOrMore(parsed(requireIp)),
  dst: oneOrMore(parsed(requireIp)),
  srcPort: oneOrMore(u16),
  dstPort: oneOrMore(u16),
  contains: bytes,
  errors: flag,
} satisfies Record<keyof ReadCaptureOptions, unknown>;

const CHECK = {
  ...FILES,
  strict: flag,
  allow: v.pipe(
    v.unknown(),
    v.transform((given) => [given].flat()),
    v.array(parsed(parseAllowed)),
  ),
  requireAll: flag,
  bus: oneOf(BUS_SELECTIONS),
} satisfies Record<keyof CheckCaptureOptions, unknown>;

const inputsFor = (caller: string, files: unknown): CaptureInput[] =>
  inputsOf(argument(caller, 'files', oneOrMore(text), files));

async function captureOptionsOf(given: Checked<typeof FILES>, signal: AbortSignal): Promise<CaptureOptions> {
  const { fcs, dedupe, align, trailer, year, from, to, macPrefix = DEFAULT_MAC_PREFIX } = given;
  // A capture may come from any link, so only a load that no link could carry makes its configuration invalid.
  const config =
    given.config === undefined ? undefined : await configurationOf(given.config, FASTEST_SPEED_MBPS, given.onWarning);
  const chosen = { from, to, interfaces: given.interface, vls: given.vl, ports: given.port };
  return { config, fcs, dedupe, align, trailer, year, macPrefix, signal, ...chosen };
}

/** Reads to the end, or rejects: a result from part of a capture would pass for the whole. */
const readingWhole =
  (signal: AbortSignal): Read =>
  async (analysis) => {
    await analysis.read({ signal });
    signal.throwIfAborted();
  };

/** Records are given many together, since a turn of the event loop for each would be slow. */
const RECORDS_AT_ONCE = 2000;

async function giveRecords(
  inputs: CaptureInput[],
  given: Checked<typeof READ>,
  signal: AbortSignal,
  give: Give<MessageRecord[]>,
): Promise<void> {
  const { messages = false, all = false, where } = given;
  const analysis = new Analysis(await captureOptionsOf(given, signal));
  const audit = messages && inputs.length > 1 && analysis.attach(SEQUENCE_AUDIT);
  const selection = new Selection(analysis, { criteria: given, messages, all, where });
  const records: MessageRecord[] = [];
  analysis.attach({
    needsDelivery: messages,
    frame: (seen) => selection.take(seen) && records.push(toRecord(selection.entry)),
  });
  let isAbandoned = false;
  const flush = async (): Promise<boolean> =>
    (isAbandoned ||= records.length > 0 && (await orAbort(give(records.splice(0)), signal)));
  await analysis.open(inputs, { skipsOtherVls: true });
  await analysis.read({ signal, flush, isFull: () => records.length >= RECORDS_AT_ONCE });
  if (isAbandoned as boolean) return;
  signal.throwIfAborted();
  for (const { message } of [...analysis.notes, ...(audit ? sequenceNotes(analysis) : []), ...selection.warnings()])
    given.onWarning?.(message);
}

/**
 * The messages that a capture's frames deliver, as `afdx pcap decode --messages` lists them.
 *
 * @param files One or more captures, which are merged by time.
 * @param options `messages: true`, a configuration, and filters.
 * @throws AfdxError `cannot-read`, or `bad-capture` after all the records from before the damage.
 * @example
 * for await (const { time, signals } of readCapture(['bus.pcapng'], { messages: true, config: 'bench.xml', port: 'ALT' }))
 *   console.log(time, signals?.alt);
 */
export function readCapture(
  files: string | readonly string[],
  options: ReadCaptureOptions & { messages: true },
): AsyncGenerator<MessageRecord, void, undefined>;
/**
 * A capture's frames, as `afdx pcap decode` lists them. The files are streamed, so they may be of any size.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, and filters.
 * @throws AfdxError `cannot-read`, or `bad-capture` after all the records from before the damage.
 * @example
 * for await (const { frame, problems } of readCapture(['bus.pcapng'], { errors: true })) console.log(frame, problems);
 */
export function readCapture(
  files: string | readonly string[],
  options?: ReadCaptureOptions & { messages?: false },
): AsyncGenerator<FrameRecord, void, undefined>;
/** Messages or frames, where `messages` is not known until the program runs. */
export function readCapture(
  files: string | readonly string[],
  options?: ReadCaptureOptions,
): AsyncGenerator<MessageRecord | FrameRecord, void, undefined>;
export async function* readCapture(
  files: string | readonly string[],
  options?: ReadCaptureOptions,
): AsyncGenerator<MessageRecord | FrameRecord, void, undefined> {
  const inputs = inputsFor('readCapture', files);
  const given = optionsOf('readCapture', READ, options);
  for await (const records of itemsOf<MessageRecord[]>((give) =>
    runCall(given.signal, (signal) => giveRecords(inputs, given, signal, give)),
  ))
    for (const record of records) {
      given.signal?.throwIfAborted();
      yield record;
    }
}

/**
 * Judges a capture against ARINC 664 and a configuration, as `afdx pcap check` does. A capture that fails resolves with
 * `ok: false`. `notJudged` says which rules could not be applied.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, and the findings to allow.
 * @throws AfdxError `cannot-read`, `bad-capture` or `invalid-config`.
 * @example
 * const { ok, violations } = await checkCapture(['bus.pcapng'], { config: await loadConfig('bench.xml') });
 */
export async function checkCapture(
  files: string | readonly string[],
  options?: CheckCaptureOptions,
): Promise<CaptureVerdict> {
  const inputs = inputsFor('checkCapture', files);
  const given = optionsOf('checkCapture', CHECK, options);
  const { strict, allow, requireAll, bus } = given;
  checkVerdictOptions(given, asProperties());
  return runCall(given.signal, async (signal) => {
    const all = { ...(await captureOptionsOf(given, signal)), strict, allow, requireAll, buses: bus && busMask(bus) };
    return asPlainData(await judgeCapture(inputs, all, readingWhole(signal)));
  });
}

/**
 * Measures a capture's load, and the rate, jitter, skew and losses of each VL, as `afdx pcap stats` does.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, for names and BAGs.
 * @throws AfdxError `cannot-read`, `bad-capture` or `invalid-config`.
 * @example
 * const { vls } = await captureStats(['bus.pcapng']);
 * for (const { vl, jitterUs } of vls) console.log(vl, jitterUs);
 */
export async function captureStats(
  files: string | readonly string[],
  options?: CaptureFileOptions,
): Promise<CaptureStats> {
  const inputs = inputsFor('captureStats', files);
  const given = optionsOf('captureStats', FILES, options);
  return runCall(given.signal, async (signal) =>
    asPlainData((await Statistics.of(inputs, await captureOptionsOf(given, signal), readingWhole(signal))).summary()),
  );
}
