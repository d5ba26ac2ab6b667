import { Capture, type ClockErrors } from '../capture/capture.js';
import type { CaptureInput } from '../capture/inputs.js';
import type { CaptureInterface } from '../capture/interface.js';
import type { EndOptions } from '../capture/links/frame-ends.js';
import { type CaptureNote, dropNotes } from '../capture/notes.js';
import type { FileOptions, Packet } from '../capture/packet.js';
import type { Configuration } from '../config/model.js';
import { unlessAborted } from '../support/waiting.js';
import { alignClocks } from './clocks/align.js';
import { CaptureClock } from './pipeline/clock.js';
import { ConfigIndex } from './pipeline/config-index.js';
import { Dissector } from './pipeline/dissector.js';
import { HeaderDecoder } from './pipeline/headers.js';
import { Interfaces } from './pipeline/interfaces.js';
import type { CaptureContext, Counts, Observer, SeenFrame } from './pipeline/observer.js';
import { Reception } from './pipeline/reception.js';
import { Scope, type ScopeOptions } from './pipeline/scope.js';
import { joinSilentFiles } from './pipeline/series.js';
import type { TappedVl } from './pipeline/tapped-vl.js';
import { interfaceNotes } from './pipeline/wrappers.js';
import { widest } from './tally.js';

/** What a user says of a capture. No option here belongs to one command. */
export interface CaptureOptions extends EndOptions, Omit<FileOptions, 'onlyVls'>, ScopeOptions {
  config?: Configuration;
  /** Leave out a frame that repeats the one before it within 100 µs, as a mirror port's copies do. */
  dedupe?: boolean;
  /** The buses that were tapped throughout, as a mask. Frames of any other are left out. */
  buses?: number;
  /** Read the files through first, to compare their clocks. */
  align?: boolean;
  /** Ends that first reading, with its reason. */
  signal?: AbortSignal;
}

/** How a caller paces a reading. */
export interface Reading {
  /** Ends it early, with the results so far still sound. */
  signal: AbortSignal;
  /** Called before each wait for more input, and whenever `isFull` holds. True ends the reading. */
  flush?(): Promise<unknown>;
  isFull?(): boolean;
}

/** Reads the files that an analysis has opened, as a command or the library does. */
export type Read = (analysis: Analysis) => Promise<void>;

/**
 * The one way through a capture, for files and for a live board:
 *
 *     const analysis = new Analysis(options);
 *     const statistics = analysis.attach(new Statistics(analysis));
 *     await analysis.open(inputs);
 *     await analysis.read({ signal });
 *     statistics.report();
 */
export class Analysis implements CaptureContext {
  readonly declaredBuses: number | undefined;
  readonly scope: Scope;
  readonly clock = new CaptureClock();
  readonly interfaces: Interfaces;
  notes: readonly CaptureNote[] = [];
  private readonly observers: Observer[] = [];
  private readonly decoder: HeaderDecoder;
  private readonly reception: Reception;
  private readonly dissector: Dissector;
  private capture: Capture | undefined = undefined;

  constructor(private readonly options: CaptureOptions) {
    const configIndex = options.config && new ConfigIndex(options.config);
    this.declaredBuses = options.buses;
    this.scope = new Scope(options, configIndex);
    this.interfaces = new Interfaces(options, this.clock, this.scope.window);
    this.decoder = new HeaderDecoder(options, configIndex, this.scope, this.interfaces, this.observers);
    this.reception = new Reception(this.scope, options.dedupe ?? false);
    this.dissector = new Dissector(this.decoder, this.reception, this.scope, this.clock, this.interfaces);
  }

  get configIndex(): ConfigIndex | undefined {
    return this.decoder.configIndex;
  }

  get tappedVls(): readonly TappedVl[] {
    return this.decoder.tappedVls;
  }

  get counts(): Readonly<Counts> {
    return this.reception.counts;
  }

  /** From 0 to 1, or undefined for a pipe. */
  get progress(): number | undefined {
    return this.capture?.progress;
  }

  /** Call it before the first packet. */
  attach<T extends Observer>(observer: T): T {
    this.observers.push(observer);
    this.reception.followsVls ||= observer.followVl !== undefined;
    this.reception.delivers ||= observer.needsDelivery === true;
    return observer;
  }

  /**
   * `clockErrors` are taken off the files' times. With `skipsOtherVls`, the reader need not pass on frames outside --vl and --port,
   * which is far quicker. That is ignored if an observer follows VLs, since conclusions are from the whole capture.
   */
  async open(
    inputs: readonly CaptureInput[],
    { clockErrors, skipsOtherVls }: { clockErrors?: ClockErrors; skipsOtherVls?: boolean } = {},
  ): Promise<void> {
    const { options, scope } = this;
    const skips = skipsOtherVls && !this.reception.followsVls && !scope.window && !options.dedupe;
    const errors = clockErrors ?? (options.align ? await alignClocks(inputs, options) : undefined);
    this.capture = await Capture.open(inputs, { ...options, onlyVls: skips ? scope.vls : undefined }, errors);
    this.interfaces.declared = this.capture.interfaces;
  }

  /** Takes the files through the observers, and closes them however it ends. */
  async read(reading: Reading): Promise<void> {
    const { dissector, reception } = this;
    const capture = this.capture as Capture;
    // The compiler cannot see that a batch changes it.
    const isDone = (): boolean => reception.isDone;
    const flush = async (): Promise<void> => {
      if ((await reading.flush?.()) === true) reception.isDone = true;
    };
    try {
      do {
        for (let batch; !isDone() && (batch = capture.next());) {
          dissector.takeBatch(batch);
          if (reading.isFull?.()) await flush();
        }
        await flush();
      } while (!isDone() && (await this.fill(capture, reading.signal)));
    } finally {
      await capture.close();
    }
    if (reception.isDone) this.interfaces.complete = false;
    this.finish(capture.notes());
  }

  /**
   * In place of `open` and `read`, for a live board. It returns the function that takes each packet, which is true once an observer
   * has had enough. `isReported` narrows what the figures are of.
   */
  listen(
    interfaces: readonly CaptureInterface[],
    isReported?: (seen: SeenFrame) => boolean,
  ): (packet: Packet) => boolean {
    this.reception.narrow = isReported;
    this.interfaces.declared = interfaces;
    for (const declared of interfaces) this.interfaces.of(declared);
    return (packet) => {
      this.dissector.takePacket(packet);
      return this.reception.isDone;
    };
  }

  /** From the next packet on, names and limits are those of another configuration, as after a push to a live board. */
  reconfigure(config: Configuration | undefined): void {
    this.dissector.flush();
    this.decoder.reconfigure(config && new ConfigIndex(config));
  }

  /** Brings the observers up to date, for results before the end. */
  catchUp(): void {
    this.dissector.flush();
    this.interfaces.groupRotatedFiles();
  }

  /** No more packets will come. `read` calls this. */
  finish(fileNotes: readonly CaptureNote[] = []): void {
    const { interfaces } = this;
    joinSilentFiles(interfaces);
    this.catchUp();
    for (const { sequence } of this.tappedVls) sequence.finish();
    const drops = dropNotes(interfaces.declared);
    this.notes = [...fileNotes, ...drops, ...interfaces.all.flatMap(interfaceNotes), ...this.windowNotes()];
  }

  /** After a signal, one more round gives the packets that were being held back for their order. */
  private async fill(capture: Capture, signal: AbortSignal): Promise<boolean> {
    if (!this.interfaces.complete) return capture.fill();
    // Only a pipe can keep us waiting.
    const more = signal.aborted
      ? undefined
      : await (capture.progress === undefined ? unlessAborted(capture.fill(), signal) : capture.fill());
    if (more === false || !signal.aborted) return more === true;
    this.interfaces.complete = false;
    capture.stop();
    return true;
  }

  /** Says so if the window holds nothing, since a listing would then look like a silent bus. */
  private windowNotes(): CaptureNote[] {
    const { clock, scope, interfaces } = this;
    if (!scope.window || !clock.isStarted || this.counts.lastUs > -Infinity) return [];
    const readS = Number((Math.max(0, widest(interfaces.all).toUs + clock.afterFirstUs) / 1e6).toFixed(6));
    const start = new Date(clock.firstUs / 1000).toISOString();
    return [
      {
        message: `no packet lies between --from and --to; the capture starts at ${start}, and was read for ${readS} s`,
      },
    ];
  }
}
