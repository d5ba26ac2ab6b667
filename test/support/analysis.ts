import { judgeCapture } from '../../src/core/analysis/check/check-capture.js';
import { Checker } from '../../src/core/analysis/check/checker.js';
import { alignClocks } from '../../src/core/analysis/clocks/align.js';
import { Dissector } from '../../src/core/analysis/dissection/dissector.js';
import { Share } from '../../src/core/analysis/dissection/share.js';
import { notesOf } from '../../src/core/analysis/read.js';
import { Statistics } from '../../src/core/analysis/statistics/statistics.js';
import { handOver, takeOver } from '../../src/core/analysis/threads/handover.js';
import { byteSource } from '../../src/core/capture/byte-source.js';
import { Capture } from '../../src/core/capture/capture.js';
import { flawCodes } from '../../src/core/frame/problems.js';
import { EPOCH_S, frame, pcap, pcapng } from './frames.js';
import { hexOf, PREFIX } from './rig.js';
import { configOf } from './xml.js';

async function* pieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const inputsOf = (files, chunk) =>
  [files].flat().map((bytes, i) => ({
    name: `file${i}`,
    repeatable: true,
    open: async () => byteSource(pieces(bytes, chunk), bytes.length),
  }));

const optionsOf = ({ config, ...options }) => ({
  macPrefix: PREFIX,
  config: typeof config === 'string' ? configOf(config) : config,
  ...options,
});

async function readThrough(capture, dissector, consumer) {
  do {
    for (let packet = capture.next(); packet; packet = capture.next()) if (dissector.take(packet)) consumer.add(packet);
  } while (await capture.fill());
  return notesOf(capture, dissector);
}

/** How many readings with `threads: 2` ended with a handover, and how many had to be done again by one. */
export const handovers = { made: 0, refused: 0 };

/** Does what two threads do, one after the other. `create` makes the second's consumer. */
async function asTwoThreads(inputs, options, create, work) {
  if (options.threads !== 2 || inputs.length > 1 || options.align) return work(readThrough);
  const refusal = new Error('not shared');
  const read = async (capture, dissector, consumer) => {
    const second = Object.assign(new Dissector({ ...dissector.options, config: structuredClone(options.config) }), {
      share: new Share(2),
    });
    const [ownCapture, ownConsumer] = [await Capture.open(inputs, options), create(second)];
    await readThrough(ownCapture, second, ownConsumer);
    dissector.share = new Share(1);
    const notes = await readThrough(capture, dissector, consumer);
    if (!takeOver(capture, dissector, consumer, structuredClone(handOver(ownCapture, second, ownConsumer))))
      throw refusal;
    handovers.made++;
    return notes;
  };
  return work(read).catch((error) => {
    if (error !== refusal) throw error;
    handovers.refused++;
    return work(readThrough);
  });
}

/** Runs capture files, given as bytes, through a dissector. */
export async function dissect(files, create, { chunk = 4096, ...rest } = {}) {
  const [inputs, options] = [inputsOf(files, chunk), optionsOf(rest)];
  return asTwoThreads(inputs, options, create, async (read) => {
    const capture = await Capture.open(inputs, options, options.align ? await alignClocks(inputs, options) : undefined);
    const dissector = new Dissector(options);
    const consumer = create(dissector);
    return { consumer, dissector, notes: await read(capture, dissector, consumer) };
  });
}

export async function framesOf(files, options, frames = []) {
  const { notes } = await dissect(
    files,
    (dissector) => ({
      add({ number, sec, nsec }) {
        const { frame, flaws, message } = dissector;
        frames.push({
          number,
          sec,
          nsec,
          afdx: frame.afdx,
          vl: frame.vl,
          bus: 'AB'[frame.bus],
          sn: frame.sn,
          size: frame.size,
          data: hexOf(frame),
          problems: flawCodes(flaws),
          message: message && hexOf(message),
        });
      },
    }),
    options,
  );
  return { frames, notes };
}

/** Takes a file, several files, or packets to make a pcap of. */
const filesOf = (input) =>
  Buffer.isBuffer(input) || Buffer.isBuffer(input[0]) ? input : pcap(input.toSorted((a, b) => a.us - b.us));

export function verdictOf(input, config, { chunk = 4096, ...rest } = {}) {
  const [inputs, options] = [inputsOf(filesOf(input), chunk), optionsOf({ config, ...rest })];
  return asTwoThreads(
    inputs,
    options,
    (dissector) => new Checker(dissector),
    (read) => judgeCapture(inputs, options, read),
  );
}

export const violationsOf = async (...args) => (await verdictOf(...args)).violations;

export async function statisticsOf(input, config, options) {
  const create = (source) => new Statistics(source, true);
  const { consumer, dissector, notes } = await dissect(filesOf(input), create, { config, ...options });
  notes.push(...consumer.finish());
  return { ...consumer.report(), notes, statistics: consumer, endUs: dissector.sources.listenedUntilUs };
}

const CARRIERS = { '=': 'AB', A: 'A', B: 'B', '.': '' };

/**
 * One VL's packets. Each frame is given as its fields, which may include its time in `ms` and the buses that it is `on`,
 * or as a letter: = for both buses, A or B for one, and a dot for neither. SNs count from 1 and payloads differ. Bus B
 * is on the second interface, and 3 µs behind A, which also shows that the clock counts microseconds.
 */
export function sent(frames, { gapMs = 8, startMs = 0, skewUs = 3, ...common } = {}) {
  return [...frames].flatMap((one, i) => {
    const own = typeof one === 'string' ? { on: CARRIERS[one] } : one;
    const { ms = startMs + i * gapMs, on = 'AB', ...fields } = { ...common, ...own };
    return [...on].map((bus) => ({
      us: Math.round(ms * 1000) + (bus === 'B' ? skewUs : 0),
      iface: 'AB'.indexOf(bus),
      bytes: frame({ sn: (i % 255) + 1, data: Buffer.of(i >> 8, i), ...fields, bus }),
    }));
  });
}

/** A pcapng with an interface for each bus. `stated` is what it says of both, or a list with an entry for each. */
export const recorded = (packets, stated) =>
  pcapng(
    packets.toSorted((a, b) => a.us - b.us),
    { interfaces: [0, 1].map((i) => ({ name: `eth${i}`, stated: Array.isArray(stated) ? stated[i] : stated })) },
  );

const msOf = (time) => Math.round((time - EPOCH_S) * 1e6) / 1000;

/** A finding as a line: `CODE < CAUSE [VL BUS PORT TAP] ×COUNT FIRST..LAST #FRAME: MESSAGE`, with times in ms. */
function lineOf({ code, cause, vl, bus, port, tap, count, firstTime, lastTime, firstFrame, message }) {
  const place = [vl, bus, port, tap].filter((part) => part !== undefined).join(' ');
  const times = [...new Set([firstTime, lastTime])].map(msOf).join('..');
  return `${code}${cause ? ` < ${cause}` : ''} [${place}] ×${count} ${times}${firstFrame ? ` #${firstFrame}` : ''}: ${message}`;
}

/** The findings as lines. `only` is a pattern for the codes to keep. */
export const findingsOf = async (input, config, { only = /./, ...options } = {}) =>
  (await violationsOf(input, config, options)).filter(({ code }) => only.test(code)).map(lineOf);

/** The same, as far as the place: `CODE < CAUSE [VL BUS PORT TAP]`. */
export const causesOf = async (...args) => (await findingsOf(...args)).map((line) => line.split(' ×')[0]);

/** The rules that were not judged, by the reason. That there is no configuration is left out. */
export async function skippedOf(...args) {
  const skipped = {};
  for (const { rule, why } of (await verdictOf(...args)).notJudged)
    if (!why.startsWith('there is no configuration')) (skipped[why] ??= []).push(rule);
  return skipped;
}
