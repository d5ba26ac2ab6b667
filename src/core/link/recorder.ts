import { CaptureOutput } from '../capture/writing/capture-output.js';
import { OutputFiles } from '../capture/writing/output-files.js';
import type { Rotation } from '../capture/writing/rotation.js';
import type { AfdxError } from '../support/errors.js';
import type { LiveFrame } from './live-frame.js';
import { LiveInterfaces } from './live-interfaces.js';

/** The most that a killed IOM can lose of its recording. */
const FLUSH_MS = 100;
/** What is held for a disk or a reader that falls behind: two seconds of two full buses at 100 Mbit/s. */
const MOST_BACKLOG = 64e6;
/** An IOM that is stopping gives up on a recording that takes nothing for this long. */
const STALL_MS = 5000;

/**
 * Writes an IOM's buses to a pcapng file, and never holds the IOM up. If the disk fails or falls too far behind, it says so
 * once and stops, and the file stays readable.
 */
export class Recorder {
  readonly interfaces: LiveInterfaces;
  private readonly output: CaptureOutput;
  private timer: NodeJS.Timeout | undefined = undefined;
  private latestUs: number;

  private constructor(
    private readonly files: OutputFiles,
    buses: number,
    private readonly startUs: number,
  ) {
    this.output = new CaptureOutput(files);
    this.interfaces = new LiveInterfaces(buses);
    this.latestUs = startUs;
    for (const source of this.interfaces.present) {
      source.statedStartUs = startUs;
      this.output.declare(source);
    }
    this.output.flush();
  }

  /** `buses` is a mask, and `clock` gives Unix time. An earlier file at `path` stays until `commit`. */
  static async open(
    { path, rotation, buses }: { path: string; rotation?: Rotation; buses: number },
    clock: () => number,
    onFailure: (error: AfdxError) => void,
  ): Promise<Recorder> {
    const files = await OutputFiles.open(path, rotation);
    const recorder = new Recorder(files, buses, clock());
    // A pipe need have no reader yet.
    if (!files.isPipe) await files.written({ stallMs: STALL_MS }).catch(() => files.close());
    files.onFailure = onFailure;
    return recorder;
  }

  get failure(): AfdxError | undefined {
    return this.files.failure;
  }

  /** The IOM has started, so its recording takes the place of any earlier one. */
  async commit(): Promise<void> {
    const replaces = this.files.scratch !== undefined;
    this.files.commit();
    if (replaces) await this.files.written({ stallMs: STALL_MS });
  }

  add(frame: LiveFrame): void {
    const { files } = this;
    if (files.backlog > MOST_BACKLOG && !files.failure) files.fail(files.stalled());
    if (files.failure) return;
    if (frame.timeUs > this.latestUs) this.latestUs = frame.timeUs;
    this.output.write(this.interfaces.toPacket(frame), false);
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  /** States the recording's start, its drops, and its end: `endUs`, or its last frame if that is later. */
  async close(endUs: number, hurry?: AbortSignal): Promise<void> {
    const times = { startUs: this.startUs, endUs: Math.max(endUs, this.latestUs) };
    for (const source of this.interfaces.present)
      this.output.writeStatistics(source, { ...times, drops: source.drops });
    this.flush();
    this.files.onFailure = () => undefined;
    await this.files.close({ hurry, stallMs: STALL_MS }).catch(() => undefined);
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.output.flush();
  }
}
