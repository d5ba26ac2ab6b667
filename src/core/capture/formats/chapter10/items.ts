// The two ways in which a packet holds Ethernet traffic. Each starts with a word whose low half counts its items.
import { hasGoodFcs } from '../../../frame/checksums.js';
import { UNKNOWN } from '../../../frame/datagram.js';
import { FrameEncoder } from '../../../frame/encode.js';
import { FRAME_OVERHEAD, MAX_MESSAGE } from '../../../frame/sizes.js';
import { copyOf } from '../../../support/values.js';
import type { CaptureInterface } from '../../interface.js';
import { CRC_ERROR, LinkError, Packet, type PacketSink } from '../../packet.js';
import type { RecorderClock } from './clock.js';

const FRAME_HEADER = 12;
const MESSAGE_HEADER = 28;
const LONGEST_FRAME = MAX_MESSAGE + FRAME_OVERHEAD;
const FrameError = { length: 1 << 14, dataCrc: 1 << 15, frame: 1 << 30, frameCrc: 1 << 31 };

/** One packet's data, and where its items go. */
export interface Body {
  bytes: Uint8Array;
  view: DataView;
  start: number;
  end: number;
  flags: number;
  clock: RecorderClock;
  sink: Pick<PacketSink, 'add' | 'unread'>;
  /** A channel may have several networks. */
  sourceOf: (network: number) => CaptureInterface;
}

export function holdsAfdx(view: DataView, start: number, end: number, macPrefix: number): boolean {
  for (
    let at = start + 4;
    at + FRAME_HEADER + 4 <= end;
    at += FRAME_HEADER + (((view.getUint16(at + 8, true) & 0x3fff) + 1) & ~1)
  )
    if (view.getInt32(at + FRAME_HEADER) === macPrefix) return true;
  return false;
}

/** Format 0: whole frames. False if they do not fit the packet. */
export function readFrames({ bytes, view, start, end, flags, clock, sink, sourceOf }: Body): boolean {
  let at = start + 4;
  for (let left = view.getUint16(start, true); left > 0; left--) {
    if (at + FRAME_HEADER > end) return false;
    const id = view.getInt32(at + 8, true);
    const length = id & 0x3fff;
    if (at + FRAME_HEADER + length > end) return false;
    clock.read(view, at, flags);
    if (id & (3 << 28)) sink.unread('the recorder kept no MAC header, and so no VL');
    else {
      const source = sourceOf((id >> 16) & 255);
      const packet = new Packet(source, bytes, at + FRAME_HEADER, length, length, clock.sec, clock.nsec);
      if (id & (FrameError.dataCrc | FrameError.frameCrc)) packet.errors = CRC_ERROR;
      if (id & (FrameError.length | FrameError.frame)) packet.errors |= LinkError.other;
      sink.add(packet);
    }
    at += FRAME_HEADER + ((length + 1) & ~1);
  }
  return true;
}

/** Format 1: ARINC 664 messages with their addresses. Each is given as the one frame that could have carried it. */
export function readMessages(
  { bytes, view, start, end, flags, clock, sink, sourceOf }: Body,
  encoder: FrameEncoder,
): boolean {
  const headerSize = view.getUint16(start + 2, true);
  let at = start + 4;
  for (let left = view.getUint16(start, true); left > 0; left--) {
    if (headerSize < MESSAGE_HEADER || at + headerSize > end) return false;
    // The length counts the SN after the payload.
    const length = view.getUint16(at + 10, true);
    const dataAt = at + headerSize;
    if (length === 0 || length > MAX_MESSAGE + 1 || dataAt + length > end) return false;
    const to = {
      src: view.getInt32(at + 16, true),
      dst: view.getInt32(at + 20, true),
      dstPort: view.getUint16(at + 24, true),
      srcPort: view.getUint16(at + 26, true),
      echoType: UNKNOWN,
    };
    const vl = view.getUint16(at + 12, true);
    const snAt = dataAt + length - 1;
    const size = encoder.encode(vl, LONGEST_FRAME, to, bytes.subarray(dataAt, snAt), 0, 0, bytes[snAt] ?? 0);
    clock.read(view, at, flags);
    const packet = new Packet(sourceOf(0), copyOf(encoder.bytes, 0, size), 0, size, size, clock.sec, clock.nsec);
    if (bytes[at + 9] !== 0) packet.errors = LinkError.other;
    sink.add(packet);
    at = dataAt + ((length + 1) & ~1);
  }
  return true;
}

export const messageEncoder = (macPrefix: number): FrameEncoder => new FrameEncoder(macPrefix, LONGEST_FRAME);

/** For a packet that was damaged after it was recorded. Only frames whose own FCS is right are kept, and the rest count as dropped. */
export function salvageFrames(body: Body, items: number, networks: (CaptureInterface | undefined)[]): boolean {
  const { sink } = body;
  let kept = 0;
  const add = (packet: Packet): void => {
    if (packet.errors === 0 && !hasGoodFcs(packet.bytes, packet.start, packet.captured)) return;
    kept++;
    sink.add(packet);
  };
  const fits = readFrames({ ...body, sink: { add, unread: (why) => sink.unread(why) } });
  for (const source of networks) if (source) source.packetDrops += items - kept;
  return fits;
}
