/** What a recorder's header, or a tunnel, says of the Ethernet frame inside it. It is refilled for each packet. */
export class Wrapped {
  /** Where the frame starts, where the bytes of it that are there end, and how long it was. */
  start = 0;
  end = 0;
  length = 0;
  /** The recorder's port, or the tunnel's session. */
  port = 0;
  /** The IP address of a tunnel's source. */
  origin = 0;
  /** Which of several capture cards the port is on, in words that follow the port's name. */
  device = '';
  errors = 0;
  /** How many packets the recorder dropped just before this record. */
  dropped = 0;
  /** A tunnel's sequence number, whose gaps are drops; else -1. */
  sequence = -1;
  /** A better time than the file's; else -1. */
  sec = -1;
  nsec = 0;

  reset(start: number, end: number, length: number): void {
    this.start = start;
    this.end = end;
    this.length = length;
    this.port = this.origin = this.errors = this.dropped = 0;
    this.device = '';
    this.sequence = this.sec = -1;
  }

  /** Moves past a header. */
  skip(bytes: number): void {
    this.start += bytes;
    this.length -= bytes;
  }
}

/**
 * Narrows `frame` from the whole packet to the Ethernet frame in it. A record may instead hold no traffic, report that a
 * port's buffer overflowed, or be unreadable for the reason given.
 */
export type Unwrap = (view: DataView, frame: Wrapped) => 'frame' | 'no-traffic' | 'overflow' | { unread: string };

export const TOO_SHORT = { unread: 'they are too short for their own header' };
