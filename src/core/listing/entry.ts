import type { PortEntry } from '../board/reports.js';
import type { Packet } from '../capture/packet.js';
import type { Message } from '../end-system/message.js';
import { type Datagram, emptyDatagram } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import type { SignalOwner } from './where.js';

/** One record to show, from any source. It is refilled for each. */
export class Entry {
  datagram: Datagram = emptyDatagram();
  /** Unix time; `sec` is -1 when the source does not know it. */
  sec = -1;
  nsec = 0;
  flaws = 0;
  port: SignalOwner | undefined = undefined;
  /** The offsets at which the payload differs from its flow's last, where that was asked for. */
  changed: number[] | undefined = undefined;
  /** Set when the record is a frame, with its number and its length as captured. */
  frame: Frame | undefined = undefined;
  number = 0;
  length = 0;
  /** Set when the record is a message from a board. */
  message: Message | undefined = undefined;
  refresh: number | undefined = undefined;
  /** A promise that the payload's bytes will not change before `View.flush`, which lets a view copy many payloads at once. */
  bytesStayUntilFlush = false;

  setFrame(frame: Frame, packet: Packet, flaws: number): void {
    this.setDelivered(frame, packet);
    this.frame = frame;
    this.flaws = flaws;
    this.number = packet.number;
    this.length = packet.length;
  }

  setDelivered(datagram: Datagram, packet: Packet): void {
    this.datagram = datagram;
    this.flaws = datagram.flaws;
    this.sec = packet.timed ? packet.sec : -1;
    this.nsec = packet.nsec;
  }

  setMessage(message: Message, port: PortEntry | undefined): void {
    const { timeUs } = message;
    this.port = port;
    // A message crosses the network without its VL, which its port implies.
    message.vl = port?.vl ?? message.vl;
    this.datagram = this.message = message;
    this.flaws = message.flaws;
    this.sec = Number.isNaN(timeUs) ? -1 : Math.floor(timeUs / 1e6);
    this.nsec = (Math.floor(timeUs - this.sec * 1e6) * 1000) | 0;
  }
}

/** Returns a function that fills one entry with each message of these ports. */
export function entryFiller(ports: readonly PortEntry[]): (message: Message, refresh?: number) => Entry {
  const byHandle = new Map(ports.map((port) => [port.handle, port]));
  const entry = new Entry();
  return (message, refresh) => {
    entry.setMessage(message, byHandle.get(message.handle));
    entry.refresh = refresh;
    return entry;
  };
}

export interface View {
  write(entry: Entry): void;
  /** Finishes with the payloads of the entries so far. Flushing the output does this too. */
  flush?(): void;
}
