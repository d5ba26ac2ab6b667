import type { CounterName } from '../../end-system/counters.js';
import { BUS_NAMES, BUSES, type Bus } from '../../frame/addresses.js';
import { Frame } from '../../frame/decode.js';
import { FCS_SIZE, MAX_FRAME } from '../../frame/sizes.js';
import type { Ethernet, EthernetListener } from '../../link/ethernet.js';
import { LiveFrame } from '../../link/live-frame.js';
import type { Recorder } from '../../link/recorder.js';
import { AfdxError } from '../../support/errors.js';
import { copyOf } from '../../support/values.js';
import type { ReplayState } from '../schemas.js';
import type { EngineLink } from './engine-thread.js';
import { CLEARED_HANDLE, REPLAY_HANDLE, Sent } from './engine.js';
import type { EngineListener, Overrun } from './report-ring.js';
import { Taps } from './taps.js';

/** A board, as its network sees it. */
export interface NetworkBoard {
  readonly enabled: boolean;
  /** Its frames are still those of a configuration that has been replaced. */
  readonly sendsOldFrames: boolean;
  noteCleared(timeUs: number): void;
  hear(frame: Frame, bus: Bus, timeUs: number): void;
  noteSent(bus: Bus, length: number, lateUs: number, failed: boolean): void;
  noteDone(handle: number, ticket: number, timeUs: number): void;
  count(bus: Bus, counter: CounterName, amount: number): void;
}

/** The kernel may stamp a frame this long before it shows in its ring. */
const IN_KERNEL_US = 20_000;
const MAX_REPLAY_PENDING = 100_000;
/** So that a client that dies leaves little behind. */
const MAX_REPLAY_AHEAD_US = 5_000_000;

/**
 * Buses A and B. On the virtual network every board, the sender too, hears each frame that is sent. On Ethernet, a
 * board hears only what comes in. The recorder and the monitors see both.
 */
export class Network implements EngineListener, EthernetListener {
  readonly boards: NetworkBoard[] = [];
  engine: EngineLink | undefined = undefined;
  /** Frames that this host lost before anything saw them. */
  lostFrames = 0;
  /** When the last of them was counted. */
  lostAtUs = 0;
  /** When the last board was disabled: Infinity while one is enabled, and undefined if none ever was. */
  private boardsStoppedUs: number | undefined = undefined;
  readonly taps: Taps;
  private readonly sent = new LiveFrame();
  private readonly decoded: Frame;
  private readonly replayed = { accepted: 0, done: 0, failed: 0, upToUs: 0 };

  constructor(
    readonly macPrefix: number,
    readonly clock: () => number,
    readonly ethernet?: Ethernet,
    recorder?: Recorder,
  ) {
    this.decoded = new Frame(macPrefix);
    this.taps = new Taps(clock, recorder, ethernet && (() => this.catchUp()));
  }

  /** Carries every frame that has been sent or has come in, and returns a time before which none is still on its way. */
  async catchUp(): Promise<number> {
    const nowUs = this.clock();
    await this.engine?.settle(Infinity);
    await this.ethernet?.catchUp();
    return this.ethernet ? nowUs - IN_KERNEL_US : nowUs;
  }

  received(frame: LiveFrame): void {
    this.carry(frame, true);
  }

  linkLost(bus: Bus): void {
    this.boards[0]?.count(bus, 'link_down', 1);
  }

  /** The buses that exist, as a mask. */
  get buses(): number {
    return BUSES.reduce<number>(
      (mask, bus) => (!this.ethernet || this.ethernet.link(bus).interface ? mask | (1 << bus) : mask),
      0,
    );
  }

  /**
   * Until when traffic was to be expected. A test that disables its boards and then stops has no silent port, so that
   * is when the last board stopped. An IOM that only listens to real buses expects it to the end.
   */
  get watchedUntilUs(): number {
    return Math.min(this.clock(), this.boardsStoppedUs ?? (this.ethernet ? Infinity : -Infinity));
  }

  /** Called when a board may have been enabled or disabled. */
  noteBoardChange(): void {
    if (this.boards.some(({ enabled }) => enabled)) this.boardsStoppedUs = Infinity;
    else if (this.boardsStoppedUs === Infinity) this.boardsStoppedUs = this.clock();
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
    const failed = (flags & Sent.failed) !== 0;
    if (!(flags & Sent.replayed)) this.boards[board]?.noteSent(bus, length, lateUs, failed);
    else if (failed) this.replayed.failed++;
    if (failed) return;
    const { sent } = this;
    sent.bytes = bytes;
    sent.start = start;
    sent.captured = sent.length = length;
    sent.bus = bus;
    sent.timeUs = timeUs;
    sent.damaged = (flags & Sent.damaged) !== 0;
    const sender = this.boards[board];
    this.carry(sent, !this.ethernet, sender?.sendsOldFrames && !(flags & Sent.replayed) ? sender : undefined);
  }

  done(board: number, handle: number, ticket: number, timeUs: number): void {
    if (handle === CLEARED_HANDLE) this.boards[board]?.noteCleared(timeUs);
    else if (handle !== REPLAY_HANDLE) this.boards[board]?.noteDone(handle, ticket, timeUs);
    else [this.replayed.done, this.replayed.upToUs] = [ticket, timeUs];
  }

  missed(board: number, periods: number, buses: number): void {
    for (const bus of BUSES) if (buses & (1 << bus)) this.boards[board]?.count(bus, 'period_miss', periods);
  }

  unreported(board: number, bus: Bus, { frames, bytes }: Overrun): void {
    this.boards[board]?.count(bus, 'pkts_snd', frames);
    this.boards[board]?.count(bus, 'bytes_snd', bytes + frames * FCS_SIZE);
    this.dropped(bus, frames);
  }

  dropped(bus: Bus, frames: number): void {
    this.lostFrames += frames;
    this.lostAtUs = this.clock();
    this.taps.addDrops(bus, frames);
    for (const board of this.boards) board.count(bus, 'kernel_drop', frames);
  }

  /** `onSound` is called before any frame is taken, and may refuse them. */
  replay(board: number, frames: LiveFrame[], onSound?: () => void): ReplayState {
    const { replayed } = this;
    const nowUs = this.clock();
    if (replayed.accepted - replayed.done + frames.length > MAX_REPLAY_PENDING) {
      throw new AfdxError(
        'limit-reached',
        `over ${MAX_REPLAY_PENDING} frames are waiting to be replayed`,
        'run fewer replays at once',
      );
    }
    for (const frame of frames) {
      if (frame.captured > MAX_FRAME + 64 || !(frame.timeUs < nowUs + MAX_REPLAY_AHEAD_US)) {
        throw new AfdxError(
          'bad-request',
          'a replayed frame is too long, or too far ahead',
          'send frames of Ethernet size, under 5 s before their time',
        );
      }
      if (!(this.buses & (1 << frame.bus)))
        throw new AfdxError(
          'disabled',
          `the IOM has no interface for bus ${BUS_NAMES[frame.bus]}`,
          'replay one bus, with --bus',
        );
    }
    onSound?.();
    replayed.accepted += frames.length;
    const timed = frames.map(({ timeUs, bus, damaged, bytes, start, captured }) => ({
      timeUs,
      bus,
      damaged,
      bytes: copyOf(bytes, start, captured),
    }));
    if (timed.length > 0) this.engine?.post({ board, op: 'replay', frames: timed });
    return { nowUs, pending: replayed.accepted - replayed.done, sentUpToUs: replayed.upToUs, failed: replayed.failed };
  }

  /** A board's new configuration must not hear the last frames of its old one, so that board is `excluded`. */
  private carry(frame: LiveFrame, heard: boolean, excluded?: NetworkBoard): void {
    this.taps.add(frame, frame === this.sent);
    if (!heard) return;
    this.decoded.decode(frame, false);
    for (const board of this.boards) if (board !== excluded) board.hear(this.decoded, frame.bus, frame.timeUs);
  }
}
