import { BUS_INTERFACE_NAMES, type CaptureInterface, Packet } from '../capture/packet.js';
import { openCaptureOutput, PcapngWriter } from '../capture/writer.js';
import type { Bus } from '../frame/addresses.js';
import { LinkType } from '../frame/decode.js';
import { type AfdxError, toAfdxError } from '../support/errors.js';
import type { LiveFrame } from './live-frame.js';

const interfaceOf = (bus: Bus): CaptureInterface => ({
  linkType: LinkType.ethernet,
  name: BUS_INTERFACE_NAMES[bus],
  declaresFcs: false,
  bus,
  index: bus,
});
const BUS_INTERFACES = [interfaceOf(0), interfaceOf(1)] as const;
/** The most that a killed IOM can lose of its recording. */
const FLUSH_MS = 100;

/** A live frame as a capture holds it, sharing its bytes. */
export function toPacket({ bus, bytes, start, captured, length, timeUs, damaged }: LiveFrame): Packet {
  const sec = Math.floor(timeUs / 1e6);
  const packet = new Packet(
    BUS_INTERFACES[bus],
    bytes,
    start,
    captured,
    length,
    sec,
    Math.floor(timeUs - sec * 1e6) * 1000,
  );
  packet.damaged = damaged;
  return packet;
}

/** Writes both buses to a pcapng file. If the disk fails, it says so once and stops, and the file stays readable. */
export class Recorder {
  failure: AfdxError | undefined = undefined;
  private readonly output: ReturnType<typeof openCaptureOutput>;
  private readonly writer: PcapngWriter;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    path: string,
    private readonly onFailure: (error: AfdxError) => void,
  ) {
    this.output = openCaptureOutput(path);
    this.writer = new PcapngWriter(this.output.sink);
    for (const source of BUS_INTERFACES) this.writer.describe(source, false);
    this.writer.flush();
  }

  add(frame: LiveFrame): void {
    this.guard(() => this.writer.write(toPacket(frame), false));
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  close(): void {
    this.flush();
    this.output.close();
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.guard(() => this.writer.flush());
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
