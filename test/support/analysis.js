import { Checker } from '../../src/core/analysis/check.js';
import { Dissector } from '../../src/core/analysis/dissector.js';
import { Statistics } from '../../src/core/analysis/statistics.js';
import { byteSource } from '../../src/core/capture/byte-source.js';
import { CaptureFile } from '../../src/core/capture/capture-file.js';
import { Capture } from '../../src/core/capture/capture.js';
import { flawCodes } from '../../src/core/frame/problems.js';
import { pcap } from './frames.js';
import { hexOf, PREFIX } from './rig.js';
import { configOf } from './xml.js';

async function* pieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** Runs capture files, given as bytes, through a dissector. */
export async function dissect(files, create, { config, chunk = 4096, ...options } = {}) {
  const capture = new Capture(
    [files].flat().map((bytes, i) => new CaptureFile(`file${i}`, byteSource(pieces(bytes, chunk), bytes.length))),
  );
  const dissector = new Dissector({
    macPrefix: PREFIX,
    config: typeof config === 'string' ? configOf(config) : config,
    ...options,
  });
  const consumer = create(dissector);
  do {
    for (let packet = capture.next(); packet; packet = capture.next()) {
      dissector.take(packet);
      consumer.add(packet);
    }
  } while (await capture.fill());
  return { consumer, dissector, notes: capture.notes() };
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

const fileOf = (packets) => (Buffer.isBuffer(packets) ? packets : pcap(packets.toSorted((a, b) => a.us - b.us)));

export async function violationsOf(packets, config) {
  const { consumer, notes } = await dissect(fileOf(packets), (dissector) => new Checker(dissector), { config });
  return consumer.finish(notes);
}

export async function statisticsOf(packets, config) {
  const { consumer, dissector } = await dissect(fileOf(packets), (source) => new Statistics(source, true), { config });
  consumer.finish();
  return { ...consumer.report(), statistics: consumer, endUs: dissector.endUs };
}
