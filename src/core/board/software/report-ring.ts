import { type Bus, BUSES } from '../../frame/addresses.js';
import { copyInto } from '../../support/values.js';
import { Wakeup } from '../../support/waiting.js';
import type { EngineReports } from './engine.js';

const SIZE = 1 << 25;
/** Only `done` reports may use the last part, since losing one would leave a queue full for good. */
const RESERVED = 1 << 23;
const HEADER = 32;
const MAX_RECORD = 2048;
const Kind = { frame: 0, done: 1, missed: 2 };
// Shared words, a cache line apart where the two threads both write.
const Shared = { written: 0, read: 16, listening: 32, overruns: 48 };
const SHARED_BYTES = 512;

/** Frames that were sent, but whose reports found no room. */
export interface Overrun {
  frames: number;
  bytes: number;
}

const overrunsAt = (board: number, bus: Bus): number => Shared.overruns + 4 * board + 2 * bus;

/** Carries an engine's reports from its thread to the main one through shared memory, with no lock and no garbage. */
export class ReportRing implements EngineReports {
  private readonly shared: Int32Array;
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly reals: Float64Array;
  /** This thread's own position: the writer's or the reader's. */
  private at = 0;
  private announced = 0;

  constructor(readonly memory = new SharedArrayBuffer(SHARED_BYTES + SIZE)) {
    this.shared = new Int32Array(memory, 0, SHARED_BYTES / 4);
    this.bytes = new Uint8Array(memory, SHARED_BYTES);
    this.words = new Int32Array(memory, SHARED_BYTES);
    this.reals = new Float64Array(memory, SHARED_BYTES);
  }

  frame(
    board: number,
    bus: Bus,
    bytes: Uint8Array,
    start: number,
    length: number,
    timeUs: number,
    lateUs: number,
    flags: number,
  ): void {
    if (!this.hasRoom(RESERVED)) {
      Atomics.add(this.shared, overrunsAt(board, bus) + 1, length);
      Atomics.add(this.shared, overrunsAt(board, bus), 1);
      return;
    }
    copyInto(this.bytes, this.at + HEADER, bytes, start, length);
    this.write(Kind.frame, board, bus | (flags << 1), length, timeUs, lateUs);
  }

  done(board: number, handle: number, ticket: number, timeUs: number): void {
    if (this.hasRoom(0)) this.write(Kind.done, board, handle, 0, timeUs, ticket);
  }

  missed(board: number, periods: number, buses: number): void {
    if (this.hasRoom(RESERVED / 2)) this.write(Kind.missed, board, buses, 0, 0, periods);
  }

  /** For the writer: whether there is news for a reader that is waiting to be told. */
  shouldWake(): boolean {
    if (this.announced === this.at) return false;
    this.announced = this.at;
    return Atomics.exchange(this.shared, Shared.listening, 1) === 0;
  }

  /** For the reader: passes on up to `most` reports. True if it is done, and will be woken for the next. */
  drain(reports: EngineReports, most: number): boolean {
    const { shared, words, reals } = this;
    Atomics.store(shared, Shared.listening, 0);
    const written = Atomics.load(shared, Shared.written);
    for (let count = 0; this.at !== written && count < most; count++) {
      const word = this.at >> 2;
      const kind = words[word];
      const board = words[word + 1] ?? 0;
      const detail = words[word + 2] ?? 0;
      const length = words[word + 3] ?? 0;
      const timeUs = reals[(word >> 1) + 2] ?? 0;
      const amount = reals[(word >> 1) + 3] ?? 0;
      if (kind === Kind.frame)
        reports.frame(board, detail & 1 ? 1 : 0, this.bytes, this.at + HEADER, length, timeUs, amount, detail >> 1);
      else if (kind === Kind.done) reports.done(board, detail, amount, timeUs);
      else reports.missed(board, amount, detail);
      this.advance(length);
    }
    Atomics.store(shared, Shared.read, this.at);
    return this.at === written;
  }

  get position(): number {
    return this.at;
  }

  bytesSince(position: number): number {
    return (this.at - position) & (SIZE - 1);
  }

  /** For the reader: how many bytes of reports wait. */
  get backlog(): number {
    return (Atomics.load(this.shared, Shared.written) - this.at) & (SIZE - 1);
  }

  /** What a board has sent on a bus, with no room to report it, since the last call. */
  takeOverrun(board: number, bus: Bus): Overrun | undefined {
    const at = overrunsAt(board, bus);
    if (Atomics.load(this.shared, at) === 0) return undefined;
    return { frames: Atomics.exchange(this.shared, at, 0), bytes: Atomics.exchange(this.shared, at + 1, 0) >>> 0 };
  }

  private hasRoom(spare: number): boolean {
    return SIZE - ((this.at - Atomics.load(this.shared, Shared.read)) & (SIZE - 1)) > spare + 2 * MAX_RECORD;
  }

  /** Both threads go back to the start at the same point, so no record lies across the end. */
  private advance(length: number): void {
    this.at += HEADER + ((length + 7) & ~7);
    if (this.at + MAX_RECORD > SIZE) this.at = 0;
  }

  private write(kind: number, board: number, detail: number, length: number, timeUs: number, amount: number): void {
    const word = this.at >> 2;
    this.words[word] = kind;
    this.words[word + 1] = board;
    this.words[word + 2] = detail;
    this.words[word + 3] = length;
    this.reals[(word >> 1) + 2] = timeUs;
    this.reals[(word >> 1) + 3] = amount;
    this.advance(length);
    Atomics.store(this.shared, Shared.written, this.at);
  }
}

export type EngineListener = EngineReports & { unreported(board: number, bus: Bus, overrun: Overrun): void };

const REPORTS_A_STEP = 128;
/** The longest that reports keep the thread from its clients. */
const TURN_MS = 4;

/**
 * Passes a ring's reports on, in short turns between which the thread answers requests. However often it is woken,
 * only one turn is ever due. When reports come faster than they can be passed on, the ring fills and counts the rest.
 */
export class ReportReader {
  private turnDue = false;
  /** The bytes passed on so far. */
  private passed = 0;
  private readonly progress = new Wakeup();

  constructor(
    private readonly ring: ReportRing,
    private readonly boards: number,
    private readonly listener: EngineListener,
  ) {}

  wake(): void {
    if (!this.turnDue) this.takeTurn();
  }

  /** Resolves once the reports that wait now have been passed on, or after `mostMs` if that is sooner. */
  async catchUp(mostMs: number): Promise<void> {
    const wanted = this.passed + this.ring.backlog;
    this.wake();
    await this.progress.until(() => this.passed >= wanted, mostMs);
  }

  private readonly takeTurn = (): void => {
    const { ring, listener } = this;
    let empty = false;
    for (const endMs = performance.now() + TURN_MS; !empty && performance.now() < endMs;) {
      const from = ring.position;
      empty = ring.drain(listener, REPORTS_A_STEP);
      this.passed += ring.bytesSince(from);
    }
    for (let board = 0; board < this.boards; board++)
      for (const bus of BUSES) {
        const overrun = ring.takeOverrun(board, bus);
        if (overrun) listener.unreported(board, bus, overrun);
      }
    this.progress.notify();
    this.turnDue = !empty;
    if (this.turnDue) setImmediate(this.takeTurn);
  };
}
