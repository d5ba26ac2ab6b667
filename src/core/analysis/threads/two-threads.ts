import { closeSync, openSync, readSync } from 'node:fs';
import type { Worker } from 'node:worker_threads';
import type { CaptureNote } from '../../capture/capture.js';
import { PcapParser } from '../../capture/formats/pcap.js';
import { PcapngParser } from '../../capture/formats/pcapng.js';
import { builtFile } from '../../support/paths.js';
import type { DissectorOptions } from '../pipeline/dissector.js';
import { Share } from '../pipeline/share.js';
import type { CaptureOptions, ReadThrough } from '../read.js';
import type { Adopter, Handover } from './handover.js';
import { Pace } from './pace.js';
import { wantsSecondThread } from './worth.js';

export interface Job {
  kind: 'check' | 'statistics';
  path: string;
  options: DissectorOptions;
  counts: Pace['counts'];
}

/** Like ReadThrough, with the signal that stops it. */
export type ReadUntil = (...args: [...Parameters<ReadThrough>, signal?: AbortSignal]) => Promise<CaptureNote[]>;

/** The address space that must be free for a second reader, so that it takes none that the first will need. */
const SECOND_THREAD_MB = 1024;

class NotShared extends Error {}

function isWorthSharing(
  [path = '-', ...more]: readonly string[],
  { vls, ports, from, to, align }: CaptureOptions,
): boolean {
  if (more.length > 0 || (vls ?? ports ?? from ?? to) || align || !wantsSecondThread(path)) return false;
  const head = new DataView(new ArrayBuffer(4));
  try {
    const fd = openSync(path, 'r');
    readSync(fd, head);
    closeSync(fd);
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
  // Only these two formats can step over the other thread's frames.
  return (PcapParser.recognise(head) ?? PcapngParser.recognise(head)) !== undefined;
}

interface SecondThread {
  /** Undefined if it has nothing to hand over. */
  handover: Promise<Handover | undefined>;
  stop(): void;
}

/** Undefined if no thread can be started. */
async function startWorker(workerData: Job): Promise<SecondThread | undefined> {
  const { startThread } = await import('../../support/threads.js');
  let worker: Worker;
  try {
    worker = startThread(builtFile('analysis-worker.js'), { workerData }, SECOND_THREAD_MB);
  } catch {
    return undefined;
  }
  // Whatever goes wrong there, this thread meets too when it reads alone, and can then say.
  const handover = new Promise<Handover | undefined>((resolve) => {
    worker.on('message', resolve);
    for (const event of ['error', 'messageerror', 'exit']) worker.on(event, () => resolve(undefined));
  });
  return { handover, stop: () => void worker.terminate() };
}

/** Does `work`, with half of the VLs followed on a second thread where that is quicker. The result is the same either way. */
export async function withTwoThreads<T>(
  {
    kind,
    paths,
    options,
    signal,
  }: { kind: Job['kind']; paths: readonly string[]; options: CaptureOptions; signal: AbortSignal },
  read: ReadUntil,
  work: (read: ReadThrough) => Promise<T>,
  start = startWorker,
): Promise<T> {
  if (!isWorthSharing(paths, options)) return work(read);
  const pace = new Pace(1);
  const second = await start({ kind, path: paths[0] ?? '', options, counts: pace.counts });
  // One thread gives the same result.
  if (!second) return work(read);
  signal.addEventListener('abort', () => pace.stopSoon());
  try {
    return await work(async (capture, dissector, consumer) => {
      dissector.share = new Share(1);
      const paced = { add: consumer.add.bind(consumer), flush: () => pace.noteChunk() };
      const notes = await read(capture, dissector, paced, pace.signal);
      const { takeOver } = await import('./handover.js');
      if (!takeOver(capture, dissector, consumer as Adopter, await second.handover)) throw new NotShared();
      return notes;
    });
  } catch (error) {
    if (!(error instanceof NotShared)) throw error;
    if (process.env['DEBUG']) process.emitWarning('the capture is read again with one thread');
    return await work(read);
  } finally {
    second.stop();
  }
}
