import { Capture } from '../../capture/capture.js';
import { inputsOf } from '../../capture/inputs.js';
import { Checker } from '../verdict/checker.js';
import { Dissector } from '../pipeline/dissector.js';
import { Share } from '../pipeline/share.js';
import { readThrough } from '../read.js';
import { breaksMessageRule } from '../verdict/rules/frames.js';
import { Statistics } from '../statistics/statistics.js';
import { handOver, type Handover } from './handover.js';
import { Pace } from './pace.js';
import type { Job } from './two-threads.js';

/** All that the second thread does: it follows its half of the VLs, and packs what it has learnt. */
export async function readSecondShare({ kind, path, options, counts }: Job): Promise<Handover | undefined> {
  const dissector = new Dissector({ ...options, wantsMessage: kind === 'check' ? breaksMessageRule : undefined });
  dissector.share = new Share(2);
  const consumer = kind === 'check' ? new Checker(dissector) : new Statistics(dissector);
  const capture = await Capture.open(inputsOf([path]), options);
  const pace = new Pace(2, counts);
  await readThrough(
    capture,
    dissector,
    { add: (packet) => consumer.add(packet), flush: () => pace.noteChunk() },
    pace.signal,
  );
  return handOver(capture, dissector, consumer);
}
