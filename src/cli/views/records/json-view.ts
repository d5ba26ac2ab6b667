import { flowHash } from '../../../core/analysis/dissection/flows.js';
import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { cachedView } from '../../../core/frame/checksums.js';
import { ifKnown, NO_BYTES, UNKNOWN, type Datagram } from '../../../core/frame/datagram.js';
import { detailsOf, hasDetails } from '../../../core/records/details.js';
import type { Entry, View } from '../../../core/records/entry.js';
import { out } from '../../process/output.js';
import { toJson } from '../../process/terminal.js';

// JSON.stringify for each record is four times slower than writing bytes, and this is most of `pcap decode`'s work.

/** The two hex digits of each byte, as a little-endian pair. */
const HEX = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16LE(),
);
const ZERO = 48;
const CACHE_SIZE = 0x4000;

/** Text as little-endian words, to be copied four bytes at a time. */
class Snippet {
  readonly length: number;
  private readonly words: Int32Array;

  constructor(text: string) {
    const bytes = Buffer.from(`${text}    `);
    this.length = bytes.length - 4;
    this.words = Int32Array.from({ length: Math.ceil(this.length / 4) }, (_, i) => bytes.readInt32LE(4 * i));
  }

  /** May write up to three bytes past the end that it returns. */
  write(view: DataView, at: number): number {
    const { words } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i] ?? 0, true);
    return at + this.length;
  }
}

const [FRAME, TIME, SN, LENGTH, DATA] = [
  new Snippet('"frame":'),
  new Snippet('"time":'),
  new Snippet('"sn":'),
  new Snippet('"length":'),
  new Snippet('"data":"'),
];

const members = (fields: object): string => toJson(fields).slice(1, -1).replace(/.$/su, '$&,');

/** The text that every record of one flow and bus shares. */
class FlowText {
  readonly beforeSn: Snippet;
  readonly beforeSize: Snippet;
  private readonly key: Datagram;

  constructor(
    datagram: Datagram,
    private readonly port: Entry['port'],
  ) {
    const { vl, bus, sn, protocol, src, dst, srcPort, dstPort, echoType, dataStart, dataSize, size, flaws } = datagram;
    this.key = {
      vl,
      bus,
      sn,
      protocol,
      src,
      dst,
      srcPort,
      dstPort,
      echoType,
      bytes: NO_BYTES,
      dataStart,
      dataSize,
      size,
      flaws,
    };
    const udp = echoType === UNKNOWN;
    const addresses = {
      src: formatIp(src),
      srcPort: udp ? ifKnown(srcPort) : undefined,
      dst: formatIp(dst),
      dstPort: udp ? ifKnown(dstPort) : undefined,
    };
    this.beforeSn = new Snippet(members({ port: port?.port, vl: ifKnown(vl), bus: BUS_NAMES[bus] }));
    this.beforeSize = new Snippet(`${protocol === UNKNOWN ? '' : members(addresses)}"size":`);
  }

  fits(datagram: Datagram, port: Entry['port']): boolean {
    const { key } = this;
    return (
      key.vl === datagram.vl &&
      key.bus === datagram.bus &&
      key.src === datagram.src &&
      key.dst === datagram.dst &&
      key.srcPort === datagram.srcPort &&
      key.dstPort === datagram.dstPort &&
      key.protocol === datagram.protocol &&
      key.echoType === datagram.echoType &&
      this.port === port
    );
  }
}

/** Writes a whole number and a comma. */
function writeNumber(bytes: Buffer, start: number, value: number): number {
  if (value > 0x7fffffff) return start + bytes.write(`${value},`, start);
  let end = start + 1;
  for (let limit = 10; value >= limit; limit *= 10) end++;
  for (let at = end - 1, rest = value | 0; at >= start; at--) {
    const next = (rest / 10) | 0;
    bytes[at] = ZERO + rest - 10 * next;
    rest = next;
  }
  bytes[end] = 44;
  return end + 1;
}

/** Writes seconds with every digit that the source has, which a double could not hold, and a comma. */
function writeTime(bytes: Buffer, start: number, sec: number, nsec: number): number {
  const point = writeNumber(bytes, start, sec) - 1;
  if (nsec === 0) return point + 1;
  // A leading 1 keeps the fraction's zeros, and lands where the point goes.
  let end = writeNumber(bytes, point, 1e9 + nsec) - 1;
  bytes[point] = 46;
  while (bytes[end - 1] === ZERO) end--;
  bytes[end] = 44;
  return end + 1;
}

function writeHex(view: DataView, start: number, bytes: Uint8Array, from: number, size: number): number {
  const source = cachedView(bytes);
  const pairs = HEX;
  let at = start;
  let i = from;
  for (const last = from + size - 3; i < last; i += 4, at += 8) {
    const word = source.getInt32(i, true);
    view.setInt32(at, (pairs[word & 255] ?? 0) | ((pairs[(word >> 8) & 255] ?? 0) << 16), true);
    view.setInt32(at + 4, (pairs[(word >> 16) & 255] ?? 0) | ((pairs[word >>> 24] ?? 0) << 16), true);
  }
  for (; i < from + size; i++, at += 2) view.setUint16(at, pairs[source.getUint8(i)] ?? 0, true);
  return at;
}

/** JSON Lines. */
export class JsonView implements View {
  private readonly cache = new Array<FlowText | undefined>(CACHE_SIZE).fill(undefined);

  constructor(private readonly ede: boolean) {}

  write(entry: Entry): void {
    const { datagram, frame } = entry;
    const { beforeSn, beforeSize } = this.flowText(entry);
    out.reserve(160 + beforeSn.length + beforeSize.length + 2 * datagram.dataSize);
    const { buffer, view } = out;
    let { at } = out;
    buffer[at++] = 123;
    if (frame) at = writeNumber(buffer, FRAME.write(view, at), entry.number);
    if (entry.sec >= 0) at = writeTime(buffer, TIME.write(view, at), entry.sec, entry.nsec);
    at = beforeSn.write(view, at);
    if (datagram.sn !== UNKNOWN) at = writeNumber(buffer, SN.write(view, at), datagram.sn);
    at = writeNumber(buffer, beforeSize.write(view, at), datagram.size);
    if (frame) at = writeNumber(buffer, LENGTH.write(view, at), entry.length);
    at = writeHex(view, DATA.write(view, at), datagram.bytes, datagram.dataStart, datagram.dataSize);
    // A quote, a closing brace and a line feed.
    view.setInt32(at, 0x0a7d22, true);
    out.at = at + 3;
    if (this.ede || hasDetails(entry)) this.addDetails(entry);
  }

  private addDetails(entry: Entry): void {
    const { message, datagram, flaws, port, refresh } = entry;
    let text: string;
    // Sampling values come at full rate, and seldom have more to say than this.
    if (
      message?.ageMs !== undefined &&
      Number.isFinite(message.ageMs) &&
      !this.ede &&
      flaws + message.lost === 0 &&
      datagram.echoType === UNKNOWN &&
      port?.signals.length === 0
    ) {
      text = `"fresh":${String(message.fresh)},"ageMs":${message.ageMs}${refresh === undefined ? '' : `,"refresh":${refresh}`}}`;
    } else text = toJson(detailsOf(entry, this.ede)).slice(1);
    if (text === '}') return;
    out.at -= 2;
    out.text(`,${text}\n`);
  }

  /** Two places for each flow, so that two whose hashes collide do not evict each other. */
  private flowText({ datagram, port }: Entry): FlowText {
    const { cache } = this;
    const at = ((flowHash(datagram) << 2) + ((datagram.bus & 1) << 1)) & (CACHE_SIZE - 1);
    const first = cache[at];
    if (first?.fits(datagram, port)) return first;
    const second = cache[at + 1];
    if (second?.fits(datagram, port)) return second;
    cache[at + 1] = first;
    return (cache[at] = new FlowText(datagram, port));
  }
}
