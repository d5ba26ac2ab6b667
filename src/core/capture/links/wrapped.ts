/** What a recorder's header, or a tunnel, says of the Ethernet frame inside it. It is refilled for each packet. */
export class Wrapped {
  /** Where the frame starts, where the bytes of it that are there end, and how long it was. */
  start = 0;
  end = 0;
  length = 0;
  /** The recorder's port, or the tunnel's session and the address of its source. */
  port = 0;
  origin = 0;
  errors = 0;
  /** Packets that were lost just before it, or a running count from which that shows; else -1. */
  lost = 0;
  count = -1;
  /** A better time than the file's; else -1. */
  sec = -1;
  nsec = 0;

  reset(start: number, end: number, length: number): void {
    this.start = start;
    this.end = end;
    this.length = length;
    this.port = this.origin = this.errors = this.lost = 0;
    this.count = this.sec = -1;
  }

  /** Moves past a header. */
  skip(bytes: number): void {
    this.start += bytes;
    this.length -= bytes;
  }
}

/** Narrows `frame` from the whole packet to the Ethernet frame in it. Otherwise it says why it cannot, or that the packet is no traffic. */
export type Unwrap = (view: DataView, frame: Wrapped) => 'frame' | 'no-traffic' | { unread: string };

export const TOO_SHORT = { unread: 'they are too short for their own header' };
