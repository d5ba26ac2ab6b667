// Packets as rows of numbers. An object for each would cost more than all the rules that are then applied to it.
import { NO_BYTES } from '../frame/datagram.js';
import type { CaptureInterface } from './interface.js';
import { Packet } from './packet.js';

/** Places in a row, counted in 32-bit integers. src/wasm/scan.ts has the same, and fills in the last three. */
export const enum Int {
  nsec = 6,
  start,
  captured,
  length,
  interface,
  /** The recorder's error bits. */
  marks,
  epoch,
  /** Frames with the same number here have the same headers. See scanner.ts. */
  header,
  digest,
  /** The IP id × 256 + the SN. */
  idAndSn,
  row,
}

/** Places in the same row, counted in doubles. */
export const enum Float {
  sec,
  number,
  shiftUs,
}

/** In place of a row's errors: its `Packet` is kept, under the key that is in place of its digest. */
const KEPT = 1;
export const NO_HEADER = -1;

/** The packets of one file that have been parsed and not yet taken, in the order of the file. */
export class Rows {
  /** The part of the file that the rows refer to. */
  bytes = NO_BYTES;
  ints = new Int32Array(64 * Int.row);
  floats = new Float64Array(this.ints.buffer);
  count = 0;
  readonly kept = new Map<number, Packet>();
  private lastKey = 0;

  constructor(private readonly interfaces: readonly CaptureInterface[]) {}

  int(row: number, place: Int): number {
    return this.ints[(row << 4) | place] as number;
  }

  float(row: number, place: Float): number {
    return this.floats[(row << 3) | place] as number;
  }

  setInt(row: number, place: Int, value: number): void {
    this.ints[(row << 4) | place] = value;
  }

  setFloat(row: number, place: Float, value: number): void {
    this.floats[(row << 3) | place] = value;
  }

  grow(): void {
    this.ints = doubled(this.ints);
    this.floats = new Float64Array(this.ints.buffer);
  }

  /** Forgets the rows before `row`, once the bytes have moved back by `moved`. */
  dropBefore(row: number, moved: number): void {
    this.ints.copyWithin(0, row * Int.row, this.count * Int.row);
    this.count -= row;
    for (let i = 0; i < this.count; i++) this.setInt(i, Int.start, this.int(i, Int.start) - moved);
  }

  interfaceOf(row: number): CaptureInterface {
    return this.interfaces[this.int(row, Int.interface)] as CaptureInterface;
  }

  /** Makes a row's packet. Call it once for a row. */
  takePacket(row: number): Packet {
    const isKept = this.int(row, Int.marks) === KEPT;
    const own = isKept ? this.kept.get(this.int(row, Int.digest)) : undefined;
    const packet = new Packet(
      this.interfaceOf(row),
      this.bytes,
      0,
      this.int(row, Int.captured),
      this.int(row, Int.length),
      0,
      0,
    );
    packet.errors = this.int(row, Int.marks);
    this.place(packet, row);
    if (!own) return packet;
    this.kept.delete(this.int(row, Int.digest));
    const { bytes, start, errors, timed, dropped } = own;
    return Object.assign(packet, { bytes, start, errors, timed, dropped });
  }

  /** Gives a packet the bytes, the number and the time of a row. */
  place(packet: Packet, row: number): void {
    packet.bytes = this.bytes;
    packet.start = this.int(row, Int.start);
    packet.number = this.float(row, Float.number);
    packet.sec = this.float(row, Float.sec);
    packet.nsec = this.int(row, Int.nsec);
    packet.shiftUs = this.float(row, Float.shiftUs);
    packet.epoch = this.int(row, Int.epoch);
  }

  /** For a packet of which a row cannot say all: one with bytes of its own, with no time, or with drops before it. */
  keep(row: number, packet: Packet): void {
    this.setInt(row, Int.marks, KEPT);
    this.setInt(row, Int.digest, (this.lastKey = (this.lastKey + 1) | 0));
    this.kept.set(this.lastKey, packet);
  }
}

export function doubled<T extends Int32Array | Float64Array>(values: T): T {
  const larger = new (values.constructor as new (length: number) => T)(2 * values.length);
  larger.set(values);
  return larger;
}

/** Rows of one file in time order: `order[from]` up to `order[to]`. They are valid until the capture is next asked for more. */
export interface Batch {
  rows: Rows;
  order: Int32Array;
  from: number;
  to: number;
}
