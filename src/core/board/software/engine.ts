import { type TransmitOrder, type TransmitSink, Transmitter } from '../../end-system/transmitter.js';
import type { Bus } from '../../frame/addresses.js';
import { type Fault, FaultInjector, faultKey, keyOfFault } from '../../link/faults.js';
import { MinHeap } from '../../support/heap.js';

export interface TimedFrame {
  timeUs: number;
  bus: Bus;
  bytes: Uint8Array;
  damaged: boolean;
}

export type BoardOrder = TransmitOrder | { op: 'faults'; faults: Fault[] } | { op: 'replay'; frames: TimedFrame[] };
export type EngineOrder = BoardOrder & { board: number };

/** Flags of a sent frame. */
export const Sent = { damaged: 1, failed: 2, replayed: 4 } as const;
/** Replayed frames are reported as done on this handle, with a running count for a ticket. */
export const REPLAY_HANDLE = 0;
/** Reported as done on this handle: the board has sent the last frame of a configuration. */
export const CLEARED_HANDLE = -1;

export interface EngineReports {
  /** `lateUs` is NaN for a frame that the scheduler did not time. */
  frame(
    board: number,
    bus: Bus,
    bytes: Uint8Array,
    start: number,
    length: number,
    timeUs: number,
    lateUs: number,
    flags: number,
  ): void;
  /** `timeUs` is NaN for a message that left on no bus. */
  done(board: number, handle: number, ticket: number, timeUs: number): void;
  missed(board: number, periods: number, buses: number): void;
}

/** Puts a frame on a bus, and says whether it went. */
export type Wire = (bus: Bus, bytes: Uint8Array, length: number) => boolean;

const BABBLE_REPEATS_A_BAG = 8;
const BABBLE_FOR_US = 1_000_000;
const MAX_DELAYED = 200_000;
const STEPS_A_TURN = 64;

/** All that an IOM transmits: its boards' VLs, through their faults, and replayed frames. It runs on its own thread. */
export class Engine {
  private readonly transmitters: Transmitter[];
  private readonly injectors: Map<number, FaultInjector>[];
  /** The frame that each babbling VL and bus is repeating. */
  private readonly babbling: Map<number, Uint8Array>[];
  private readonly timed = new MinHeap<() => void>();
  /** Counts each board's configurations, so that delayed frames of an old one are not sent. */
  private readonly generations: number[] = [];
  private replayed = 0;

  constructor(
    boards: number,
    macPrefix: number,
    private readonly wire: Wire,
    private readonly reports: EngineReports,
    private readonly clock: () => number,
  ) {
    this.transmitters = Array.from({ length: boards }, (_, board) => new Transmitter(macPrefix, this.sinkFor(board)));
    this.injectors = this.transmitters.map(() => new Map<number, FaultInjector>());
    this.babbling = this.transmitters.map(() => new Map<number, Uint8Array>());
  }

  apply(order: EngineOrder): void {
    const { board } = order;
    if (order.op === 'replay') {
      for (const frame of order.frames) this.timed.push(frame.timeUs, () => this.replay(board, frame));
      return;
    }
    if (order.op === 'clear' || order.op === 'faults' || order.op === 'set-vl') this.babbling[board]?.clear();
    if (order.op === 'clear') {
      this.generations[board] = (this.generations[board] ?? 0) + 1;
      this.reports.done(board, CLEARED_HANDLE, 0, this.clock());
    }
    if (order.op !== 'faults') {
      this.transmitters[board]?.apply(order, this.clock());
      return;
    }
    // A fault that has not changed keeps its place in its random sequence.
    const before = this.injectors[board];
    this.injectors[board] = new Map(
      order.faults.map((fault) => {
        const key = keyOfFault(fault);
        const old = before?.get(key);
        return [key, old && JSON.stringify(old.fault) === JSON.stringify(fault) ? old : new FaultInjector(fault)];
      }),
    );
  }

  /** Does some of what is due, and returns when to call again. */
  run(): number {
    for (let step = 0; step < STEPS_A_TURN; step++) {
      let first: Transmitter | undefined;
      for (const transmitter of this.transmitters) if (!first || transmitter.dueUs < first.dueUs) first = transmitter;
      const dueUs = first?.dueUs ?? Infinity;
      const nowUs = this.clock();
      if (dueUs <= nowUs && (step % 2 === 0 || this.timed.minKey > nowUs)) first?.poll(nowUs);
      else if (this.timed.minKey <= nowUs) this.timed.pop()?.();
      else return Math.min(dueUs, this.timed.minKey);
    }
    return -Infinity;
  }

  private sinkFor(board: number): TransmitSink {
    return {
      frame: (vl, bus, bytes, length, dueUs) => {
        const key = faultKey(vl.id, bus);
        const injector = this.injectors[board]?.get(key);
        if (!injector || this.clock() >= injector.untilUs) return this.emit(board, bus, bytes, length, dueUs, 0);
        const { delayMs = 0, babble = false } = injector.fault;
        // What a fault drops or delays has left the board: the fault models the network.
        let failed = false;
        for (const frame of injector.apply(bytes, length)) {
          const generation = this.generations[board];
          const send = (): void => {
            if (this.generations[board] !== generation) return;
            failed = Number.isNaN(this.emit(board, bus, frame, frame.length, NaN, 0));
            if (babble) this.babble(board, key, bus, frame, vl.bagUs / BABBLE_REPEATS_A_BAG, injector.untilUs);
          };
          if (delayMs === 0) send();
          else if (this.timed.size < MAX_DELAYED) this.timed.push(this.clock() + delayMs * 1000, send);
          else {
            this.reports.frame(board, bus, frame, 0, frame.length, this.clock(), NaN, Sent.failed);
            failed = true;
          }
        }
        return failed ? NaN : this.clock();
      },
      done: (handle, ticket, timeUs) => this.reports.done(board, handle, ticket, timeUs),
      missed: (periods, buses) => this.reports.missed(board, periods, buses),
    };
  }

  /** The time at which the frame had gone, or NaN if it could not. */
  private emit(board: number, bus: Bus, bytes: Uint8Array, length: number, dueUs: number, flags: number): number {
    const went = this.wire(bus, bytes, length);
    const timeUs = this.clock();
    this.reports.frame(board, bus, bytes, 0, length, timeUs, timeUs - dueUs, went ? flags : flags | Sent.failed);
    return went ? timeUs : NaN;
  }

  private replay(board: number, { bus, bytes, damaged, timeUs }: TimedFrame): void {
    this.emit(board, bus, bytes, bytes.length, NaN, Sent.replayed | (damaged ? Sent.damaged : 0));
    this.reports.done(board, REPLAY_HANDLE, ++this.replayed, timeUs);
  }

  /** A stuck transmitter: repeats a frame until the VL's next one takes its place. */
  private babble(board: number, key: number, bus: Bus, frame: Uint8Array, everyUs: number, endUs: number): void {
    const current = this.babbling[board];
    if (current?.get(key) === frame) return;
    current?.set(key, frame);
    const untilUs = Math.min(endUs, this.clock() + BABBLE_FOR_US);
    const repeat = (): void => {
      if (current?.get(key) !== frame || this.clock() > untilUs) return;
      this.emit(board, bus, frame, frame.length, NaN, 0);
      this.timed.push(this.clock() + everyUs, repeat);
    };
    this.timed.push(this.clock() + everyUs, repeat);
  }
}
