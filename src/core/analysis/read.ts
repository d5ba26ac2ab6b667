// The loop over a capture: each packet goes through the dissector, and then to whatever is looking at the traffic.
import { Capture, type CaptureNote } from '../capture/capture.js';
import type { CaptureInput } from '../capture/inputs.js';
import type { Packet } from '../capture/packet.js';
import { unlessAborted } from '../support/waiting.js';
import { alignClocks } from './clocks/align.js';
import type { Dissector, DissectorOptions } from './pipeline/dissector.js';

export interface Consumer {
  /** Called once the dissector has taken the packet. True ends the reading, and 'flush' asks for that before the next. */
  add(packet: Packet): unknown;
  /** Called before each wait for more input. */
  flush?(): Promise<void>;
}

/** Runs a capture through a dissector and a consumer, and returns what there is to say about its files. */
export type ReadThrough = (capture: Capture, dissector: Dissector, consumer: Consumer) => Promise<CaptureNote[]>;

export interface CaptureOptions extends DissectorOptions {
  /** Read the files through first, to compare their clocks. */
  align?: boolean;
}

export async function openCaptures(inputs: readonly CaptureInput[], options: CaptureOptions): Promise<Capture> {
  return Capture.open(inputs, options, options.align ? await alignClocks(inputs, options) : undefined);
}

export const notesOf = (capture: Capture, dissector: Dissector): CaptureNote[] => [
  ...capture.notes(),
  ...dissector.notes(),
];

/** Passes on the packets that are at hand, until they run out or the consumer says otherwise. */
function drain(capture: Capture, dissector: Dissector, consumer: Consumer): 'starved' | 'flush' | 'done' {
  for (let packet = capture.next(); packet; packet = capture.next()) {
    const answer = dissector.take(packet) ? consumer.add(packet) : dissector.isPastWindow;
    if (answer === true) return 'done';
    if (answer === 'flush') return answer;
  }
  return 'starved';
}

/**
 * Reads a capture a chunk at a time, and yields after each. It ends early if `signal` aborts, with the results so far
 * still sound, and closes the files however it ends.
 */
export async function* readChunks(
  capture: Capture,
  dissector: Dissector,
  consumer: Consumer,
  signal: AbortSignal,
): AsyncGenerator<void> {
  const isAborted = (): boolean => signal.aborted;
  try {
    for (;;) {
      const state = drain(capture, dissector, consumer);
      yield;
      if (state === 'done' || isAborted()) break;
      if (state === 'flush') continue;
      const more = await unlessAborted(capture.fill(), signal);
      if (more === false) return;
      // The wait was cut short. One more round gives the packets that were being held back for their order.
      if (more === undefined || isAborted()) capture.stop();
    }
    dissector.sources.complete = false;
  } finally {
    await capture.close();
  }
}

export async function readThrough(
  capture: Capture,
  dissector: Dissector,
  consumer: Consumer,
  signal: AbortSignal,
): Promise<CaptureNote[]> {
  const chunks = readChunks(capture, dissector, consumer, signal);
  try {
    while (!(await chunks.next()).done) await consumer.flush?.();
  } finally {
    await chunks.return(undefined);
  }
  return notesOf(capture, dissector);
}
