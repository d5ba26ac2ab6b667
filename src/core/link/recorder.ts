import { CaptureOutput } from '../capture/writing/capture-output.js';
import type { Rotation } from '../capture/writing/rotation.js';
import { toAfdxError, type AfdxError } from '../support/errors.js';
import type { LiveFrame } from './live-frame.js';
import { LiveInterfaces } from './live-interfaces.js';

/** The most that a killed IOM can lose of its recording. */
const FLUSH_MS = 100;

/** Writes an IOM's buses to a pcapng file. If the disk fails, it says so once and stops, and the file stays readable. */
export class Recorder {
  failure: AfdxError | undefined = undefined;
  readonly interfaces: LiveInterfaces;
  private readonly output: CaptureOutput;
  private timer: NodeJS.Timeout | undefined = undefined;
  private latestUs: number;

  /** `buses` is a mask, and `startUs` the Unix time at which recording begins. */
  constructor(
    path: string,
    buses: number,
    private readonly startUs: number,
    private readonly onFailure: (error: AfdxError) => void,
    rotation?: Rotation,
  ) {
    this.output = new CaptureOutput(path, rotation);
    this.interfaces = new LiveInterfaces(buses);
    this.latestUs = startUs;
    for (const source of this.interfaces.present) {
      source.statedStartUs = startUs;
      this.output.declare(source);
    }
    this.output.flush();
  }

  add(frame: LiveFrame): void {
    if (frame.timeUs > this.latestUs) this.latestUs = frame.timeUs;
    this.guard(() => this.output.write(this.interfaces.toPacket(frame), false));
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  /** States the recording's start, its drops, and its end: `endUs`, or its last frame if that is later. */
  close(endUs: number): void {
    const times = { startUs: this.startUs, endUs: Math.max(endUs, this.latestUs) };
    for (const source of this.interfaces.present)
      this.guard(() => this.output.writeStatistics(source, { ...times, drops: source.drops }));
    this.flush();
    this.output.close();
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.guard(() => this.output.flush());
  }

  private guard(write: () => void): void {
    if (this.failure) return;
    try {
      write();
    } catch (error) {
      this.failure = toAfdxError(error);
      this.onFailure(this.failure);
    }
  }
}
