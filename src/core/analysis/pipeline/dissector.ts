import type { Packet } from '../../capture/packet.js';
import { type Batch, Float, Int, NO_HEADER, type Rows } from '../../capture/rows.js';
import { HEADER_PLACES } from '../../capture/scanner.js';
import type { Bus } from '../../frame/addresses.js';
import { digest } from '../../frame/checksums.js';
import { ETHERNET_HEADER } from '../../frame/sizes.js';
import { type FrameLog, Logged } from '../sequence/frame-log.js';
import type { CaptureClock } from './clock.js';
import { type DecodedHeader, type HeaderDecoder, Work } from './headers.js';
import type { Interfaces, SeenInterface } from './interfaces.js';
import type { Reception } from './reception.js';
import { meetRecording } from './rewiring.js';
import type { Scope } from './scope.js';
import type { TapPlace } from './tapped-vl.js';

/**
 * Gives each packet its header and its time, and hands it to the reception. There are three ways, each a short cut of the next:
 *
 *     takeOrdinary   its header has been seen before, and its SN follows the last, so the receiver's plain rule decides it
 *     takeKnown      its header has been seen before, so it is not decoded again
 *     takePacket     any other packet
 */
export class Dissector {
  private readonly known = new Array<DecodedHeader | undefined>(HEADER_PLACES).fill(undefined);
  /** The places in `known` that are in use. */
  private places: number[] = [];

  constructor(
    private readonly decoder: HeaderDecoder,
    private readonly reception: Reception,
    private readonly scope: Scope,
    private readonly clock: CaptureClock,
    private readonly interfaces: Interfaces,
  ) {}

  takeBatch(batch: Batch): void {
    const { rows, order } = batch;
    const { reception } = this;
    for (let i = batch.from; (i = this.takeOrdinary(batch, i)) < batch.to && !reception.isDone; i++) {
      const row = order[i] as number;
      const id = rows.int(row, Int.header);
      const header = this.known[id & (HEADER_PLACES - 1)];
      if (header?.id !== id || rows.int(row, Int.epoch) !== reception.epoch) this.takePacket(rows.takePacket(row), id);
      else if (header.tappedVl?.log.isFull) {
        header.tappedVl.flush();
        i--;
      } else this.takeKnown(header, rows, row);
    }
  }

  /** Decodes a packet in full. If its header has a number, later frames with that number need not be. */
  takePacket(packet: Packet, id = NO_HEADER): void {
    const { clock, reception, scope } = this;
    const seen = this.interfaces.of(packet.source);
    if (seen.packets === 0) this.forgetEndedFiles();
    if (!clock.isStarted && (packet.timed || scope.window)) clock.start(packet, scope.open(packet));
    reception.epoch = packet.epoch;
    // A packet with no time has that of the one before it in its file, which places it in or out of the window.
    if (packet.timed || scope.window) reception.timeUs = clock.timeOf(packet.sec, packet.nsec, packet.shiftUs);
    if (packet.timed) {
      clock.noteShift(reception.timeUs, (seen.shiftUs = packet.shiftUs));
      // Which tap it belongs to may depend on when its interface began.
      const startsRecording = seen.packets === 0 && this.interfaces.fileSpanOf(seen).fromUs === Infinity;
      seen.fromUs = Math.min(seen.fromUs, reception.timeUs);
      if (startsRecording) meetRecording(this.interfaces, this.decoder.tappedVls, seen);
    }
    const wasInside = scope.isInside;
    const found = this.decoder.decode(packet, seen, id);
    const { frame } = found;
    this.noteArrival(seen, found.bus, packet.timed ? packet.shiftUs : NaN);
    // What was dropped just before the first packet past --to may have lain within the window.
    if (packet.dropped > 0 && !scope.isInside && !(wasInside && reception.timeUs > 0))
      this.interfaces.of(packet.source.parent ?? packet.source).dropsOutside += packet.dropped;
    if (!frame.afdx && packet.errors !== 0) seen.unreadable.add(reception.timeUs, packet.number);
    const header = frame.isFragment ? this.decoder.withFlowOfMessage(found) : found;
    if (header.id !== NO_HEADER) this.remember(header);
    reception.take(header, header.tappedVl ? digest(frame.bytes, frame.ipStart, frame.end) : 0);
  }

  /** Gives every VL's logged frames to its observers. */
  flush(): void {
    for (const tappedVl of this.decoder.tappedVls) tappedVl.flush();
  }

  /** Takes rows for as long as they are ordinary, and returns where that ends. Most captures spend most of their time here. */
  private takeOrdinary({ rows, order, to }: Batch, from: number): number {
    const { known, reception } = this;
    const { fromUs, toUs } = this.scope.side;
    const { reportedMask } = reception;
    // The frames since `runFrom` are of one interface, which is told of them all at once.
    let seen: SeenInterface | undefined;
    let runFrom = from;
    let bus: Bus = 0;
    let lastUs = -Infinity;
    let counted = 0;
    let i = from;
    for (let end = reception.isDone ? from : to; i < end; i++) {
      const row = order[i] as number;
      const id = rows.int(row, Int.header);
      const header = known[id & (HEADER_PLACES - 1)];
      if (header === undefined || header.id !== id || header.work === Work.all) break;
      const place = header.place as TapPlace;
      const log = header.log as FrameLog;
      const timeUs = this.timeOf(rows, row);
      if (place.epoch !== rows.int(row, Int.epoch) || log.isFull) break;
      if (timeUs < fromUs || timeUs >= toUs || timeUs < lastUs) break;
      if (header.seen !== seen && timeUs < header.seen.toUs) break;
      const idAndSn = rows.int(row, Int.idAndSn);
      const delivered = place.choosePlainly(header.bus, idAndSn & 255, timeUs);
      if (delivered < 0) break;
      if (header.seen !== seen) {
        seen?.count(i - runFrom, bus, lastUs);
        seen = header.seen;
        runFrom = i;
      }
      bus = header.bus;
      lastUs = timeUs;
      counted += header.counted;
      const digest = rows.int(row, Int.digest);
      if (header.work !== Work.fragment) {
        const marks = (header.marks & reportedMask) | (delivered > 0 ? Logged.message : Logged.duplicate);
        log.add(
          header.facts,
          timeUs,
          rows.float(row, Float.number),
          digest,
          idAndSn & 255,
          marks,
          idAndSn >> 8,
          header.size,
        );
        if (header.work === Work.nothing) continue;
      }
      reception.timeUs = timeUs;
      if (reception.takeOrdinary(this.moveTo(header, rows, row), digest, delivered > 0)) end = i;
    }
    seen?.count(i - runFrom, bus, lastUs);
    if (this.scope.isInside) reception.count(counted, lastUs);
    return i;
  }

  private remember(header: DecodedHeader): void {
    const place = header.id & (HEADER_PLACES - 1);
    if (this.known[place] === undefined) this.places.push(place);
    this.known[place] = header;
  }

  /** Headers that outlived their files would keep the garbage collector busy. */
  private forgetEndedFiles(): void {
    const { known } = this;
    for (const place of this.places) if (known[place]?.seen.hasEnded) known[place] = undefined;
    this.places = this.places.filter((place) => known[place] !== undefined);
  }

  private takeKnown(header: DecodedHeader, rows: Rows, row: number): void {
    this.reception.timeUs = this.timeOf(rows, row);
    this.noteArrival(header.seen, header.bus, rows.float(row, Float.shiftUs));
    this.reception.take(this.moveTo(header, rows, row), rows.int(row, Int.digest));
  }

  private timeOf(rows: Rows, row: number): number {
    return this.clock.timeOf(rows.float(row, Float.sec), rows.int(row, Int.nsec), rows.float(row, Float.shiftUs));
  }

  /** Makes a header's packet and frame those of a row. A fragment may then need another header, with the flow of its message. */
  private moveTo(header: DecodedHeader, rows: Rows, row: number): DecodedHeader {
    const { frame, packet } = header;
    const idAndSn = rows.int(row, Int.idAndSn);
    rows.place(packet, row);
    frame.moveTo(rows.bytes, packet.start + ETHERNET_HEADER - frame.ipStart, idAndSn >> 8, idAndSn & 255);
    if (!frame.isFragment) return header;
    return (this.known[header.id & (HEADER_PLACES - 1)] = this.decoder.withFlowOfMessage(header));
  }

  /** `shiftUs` is NaN for a packet with no time. */
  private noteArrival(seen: SeenInterface, bus: Bus, shiftUs: number): void {
    const { timeUs } = this.reception;
    seen.count(1, bus, Number.isNaN(shiftUs) ? -Infinity : timeUs);
    // So a log lies wholly inside the window or wholly outside.
    if (this.scope.moveTo(timeUs)) this.flush();
    if (Number.isNaN(shiftUs)) return;
    seen.fromUs = Math.min(seen.fromUs, timeUs);
    seen.resolution.add(timeUs - shiftUs, seen.index * 2 + bus);
    if (this.scope.isInside) this.reception.count(0, timeUs);
  }
}
