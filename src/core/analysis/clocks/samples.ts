import { Capture } from '../../capture/capture.js';
import type { CaptureInput } from '../../capture/inputs.js';
import type { CaptureInterface } from '../../capture/interface.js';
import { type EndOptions, FrameEnds } from '../../capture/links/frame-ends.js';
import { type FileOptions, type Packet, unixUs } from '../../capture/packet.js';
import { digest } from '../../frame/checksums.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { Frame } from '../../frame/decode.js';

const MOST_SAMPLES = 20_000;
const FEWEST_KEYS = 64;
const MOST_TIMES_A_KEY = 4096;

/**
 * Some of a file's frames, by which the same moment can be found in another file. A frame's key comes from its VL, SN
 * and bytes. Frames are thinned out by their key, so that every file keeps the same ones.
 */
export class Samples {
  /** Unix microseconds, in order. */
  readonly timesByKey = new Map<number, number[]>();
  fromUs = Infinity;
  toUs = -Infinity;
  /** As a mask. */
  buses = 0;
  private frames = 0;
  private changes = 0;
  private readonly lastDigest = new Int32Array(0x10000);
  private keyMask = 0;
  private count = 0;

  /** Whether payloads mostly change. If they do not, each lap of SNs looks like the one before. */
  get varied(): boolean {
    return this.changes > this.frames / 4;
  }

  add(frame: Frame, timeUs: number): void {
    const content = digest(frame.bytes, frame.ipStart, Math.max(frame.ipStart, frame.end - 1));
    this.fromUs = Math.min(this.fromUs, timeUs);
    this.toUs = Math.max(this.toUs, timeUs);
    if (frame.bus !== UNKNOWN) this.buses |= 1 << frame.bus;
    this.frames++;
    if (this.lastDigest[frame.vl] !== content) this.changes++;
    this.lastDigest[frame.vl] = content;
    const mixed = Math.imul(content ^ Math.imul(frame.vl * 256 + frame.sn + 1, 0x85ebca6b), 0x9e3779b1);
    const key = mixed ^ (mixed >>> 15);
    if (key & this.keyMask) return;
    const times = this.timesByKey.get(key) ?? [];
    if (times.length >= MOST_TIMES_A_KEY) return;
    if (times.push(timeUs) === 1) this.timesByKey.set(key, times);
    if (++this.count > MOST_SAMPLES && this.timesByKey.size > FEWEST_KEYS) this.thin();
  }

  private thin(): void {
    this.keyMask = this.keyMask * 2 + 1;
    for (const [key, times] of this.timesByKey) {
      if (!(key & this.keyMask)) continue;
      this.timesByKey.delete(key);
      this.count -= times.length;
    }
  }
}

function* packetsAtHand(capture: Capture): Generator<Packet> {
  for (let batch; (batch = capture.next());)
    for (const row of batch.order.subarray(batch.from, batch.to)) yield batch.rows.takePacket(row);
}

export type SampleOptions = FileOptions & EndOptions & { signal?: AbortSignal };

export async function sample(input: CaptureInput, options: SampleOptions): Promise<Samples> {
  const { macPrefix, signal } = options;
  const samples = new Samples();
  const frame = new Frame(macPrefix);
  const detectors = new Map<CaptureInterface, FrameEnds>();
  const capture = await Capture.open([{ ...input, open: () => input.open(true) }], { ...options, anyInterface: true });
  try {
    do {
      signal?.throwIfAborted();
      for (const packet of packetsAtHand(capture)) {
        const detector = detectors.get(packet.source) ?? new FrameEnds(packet.source.declaresFcs, options);
        detectors.set(packet.source, detector);
        frame.decode(packet, detector.trim(packet));
        if (frame.vl !== UNKNOWN && packet.timed) samples.add(frame, unixUs(packet) + packet.shiftUs);
      }
    } while (await capture.fill());
  } finally {
    await capture.close();
  }
  return samples;
}
