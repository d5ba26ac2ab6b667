import { BUS_IDS } from '../frame/addresses.js';
import { cachedView } from '../frame/checksums.js';
import { SHORTEST_FRAME } from '../frame/sizes.js';
import { bytesAfterUsualSn } from '../frame/usual.js';
import type { CaptureInterface, Recording } from './interface.js';
import type { FrameSink } from './links/unwrapper.js';
import { STEP_US } from './ordering/clock-steps.js';
import { Packet, type PacketSink, type RecordSink } from './packet.js';
import type { Unwanted } from './unwanted.js';

/** What the sieve needs of its file. */
interface Owner extends Pick<FrameSink, 'leaveOut'> {
  /** Whether time has run smoothly so far, and whether the file is known to be written in turns. */
  readonly steps: { isSmooth: boolean; isInTurns: boolean };
}

/**
 * Steps over unwanted frames before anything is made of them, where that changes no answer. A usual frame that comes in order
 * says only that its interface and bus were alive at that time, and the last of a run says that for them all. So the last on
 * each bus is passed on: at the end of a slice, and before anything unusual.
 *
 *     file    1A  1B  2A  2B  3A  3B  4A  4B  ?      VL 2 is wanted
 *     passed          2A  2B          4A  4B  ?
 */
export class Sieve implements RecordSink {
  /** False once a frame that names no bus may have been given another's, for lack of the frame before it. */
  isExact = true;
  private wentBack = false;
  private lackedBus = false;
  /** The packets that wait for the end of the run. Until then, their numbers count the run's records from 1. */
  private run: Packet[] = [];
  private records = 0;
  private readonly active: CaptureInterface[] = [];
  private newestUs = -Infinity;

  constructor(
    private readonly sink: PacketSink,
    private readonly owner: Owner,
    private readonly macPrefix: number,
  ) {}

  /** A record that has nothing but its bytes and its time. */
  record(
    source: CaptureInterface,
    bytes: Uint8Array,
    start: number,
    captured: number,
    length: number,
    sec: number,
    nsec: number,
  ): void {
    const { unwanted } = source;
    if (!unwanted) {
      this.add(new Packet(source, bytes, start, captured, length, sec, nsec));
      return;
    }
    const words = cachedView(bytes);
    const timeUs = sec * 1e6 + nsec / 1000;
    const { steps } = this.owner;
    const isInOrder =
      timeUs >= unwanted.latestUs && (timeUs >= this.newestUs - STEP_US || steps.isInTurns) && steps.isSmooth;
    if (
      !isInOrder ||
      captured < SHORTEST_FRAME ||
      bytesAfterUsualSn(words, start, length, this.macPrefix) !== unwanted.extra
    ) {
      this.add(new Packet(source, bytes, start, captured, length, sec, nsec));
      return;
    }
    unwanted.latestUs = timeUs;
    if (timeUs > this.newestUs) this.newestUs = timeUs;
    const bus = words.getUint8(start + 11) === BUS_IDS[0] ? 0 : 1;
    const stepped = unwanted.stepped[bus];
    if (unwanted.vls[2 * words.getUint16(start + 4) + bus] === 0) {
      const packet = new Packet(source, bytes, start, captured, length, sec, nsec);
      packet.number = ++this.records;
      stepped.number = 0;
      this.run.push(packet);
      return;
    }
    if (stepped.number === 0 && !this.active.includes(source)) this.active.push(source);
    if (stepped.bytes !== bytes) stepped.bytes = bytes;
    stepped.number = ++this.records;
    stepped.start = start;
    stepped.captured = captured;
    stepped.length = length;
    stepped.sec = sec;
    stepped.nsec = nsec;
  }

  add(packet: Packet): void {
    if (this.records > 0) this.endRun();
    const { unwanted } = packet.source;
    if (unwanted) this.noteUnusual(packet, unwanted);
    this.sink.add(packet);
  }

  begin(recording: Recording): void {
    this.endRun();
    this.sink.begin(recording);
  }

  describe(source: CaptureInterface): void {
    this.endRun();
    this.sink.describe(source);
  }

  unread(why: string): void {
    this.endRun();
    this.sink.unread(why);
  }

  note(...what: Parameters<PacketSink['note']>): void {
    this.sink.note(...what);
  }

  endRun(): void {
    const { run, records } = this;
    for (const source of this.active)
      for (const last of source.unwanted?.stepped ?? []) {
        const { bytes, start, captured, length, sec, nsec, number } = last;
        if (number === 0) continue;
        const packet = new Packet(source, bytes, start, captured, length, sec, nsec);
        packet.number = number;
        run.splice(run.findLastIndex((other) => other.number < number) + 1, 0, packet);
        last.number = 0;
      }
    this.run = [];
    this.records = this.active.length = 0;
    let passed = 0;
    for (const packet of run) {
      this.owner.leaveOut(packet.number - passed - 1);
      passed = packet.number;
      this.sink.add(packet);
    }
    this.owner.leaveOut(records - passed);
  }

  private noteUnusual({ bytes, start, sec, nsec }: Packet, unwanted: Unwanted): void {
    const timeUs = sec * 1e6 + nsec / 1000;
    this.wentBack ||= timeUs < unwanted.latestUs;
    this.lackedBus ||= bytes[start] === this.macPrefix >>> 24 && !BUS_IDS.some((id) => id === bytes[start + 11]);
    if (this.wentBack && this.lackedBus) this.isExact = false;
    unwanted.latestUs = timeUs;
    if (timeUs > this.newestUs) this.newestUs = timeUs;
  }
}
