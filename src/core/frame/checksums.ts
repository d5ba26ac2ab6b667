import { viewOf } from '../support/values.js';

/** The 16-bit one's-complement sum of IP, UDP and ICMP. A correct checksum makes it 0xffff. */
export function onesSum(bytes: Uint8Array, start: number, length: number, initial = 0): number {
  let sum = initial;
  const end = start + length;
  let at = start;
  for (; at + 1 < end; at += 2) sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  if (at < end) sum += (bytes[at] ?? 0) << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

/** A word's part in a one's-complement sum. */
export const halves = (word: number): number => (word >>> 16) + (word & 0xffff);

const NOTHING: Uint8Array = new Uint8Array(0);
let latest = { bytes: NOTHING, view: viewOf(NOTHING) };
let previous = { ...latest };

/** Frames come many to a buffer, and from one buffer a bus, so two remembered views serve them all. */
export function cachedView(bytes: Uint8Array): DataView {
  if (bytes === latest.bytes) return latest.view;
  if (bytes === previous.bytes) return previous.view;
  previous = latest;
  latest = { bytes, view: viewOf(bytes) };
  return latest.view;
}

// Table k, at 256 * k, advances the CRC over a byte followed by k zero bytes.
const CRC_TABLES = new Int32Array(1024);
for (let i = 0; i < CRC_TABLES.length; i++) {
  let crc = i < 256 ? i : (CRC_TABLES[i - 256] ?? 0);
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  CRC_TABLES[i] = crc;
}

/** Whether a frame ends in its own CRC-32. zlib.crc32 would need a subarray, an allocation, for every frame. */
export function hasGoodFcs(bytes: Uint8Array, start: number, length: number): boolean {
  if (length < 4) return false;
  const words = cachedView(bytes);
  const end = start + length - 4;
  let crc = -1;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc ^= words.getInt32(at, true);
    crc =
      (CRC_TABLES[768 + (crc & 255)] ?? 0) ^
      (CRC_TABLES[512 + ((crc >>> 8) & 255)] ?? 0) ^
      (CRC_TABLES[256 + ((crc >>> 16) & 255)] ?? 0) ^
      (CRC_TABLES[crc >>> 24] ?? 0);
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ (CRC_TABLES[(crc ^ (bytes[at] ?? 0)) & 255] ?? 0);
  return ~crc === words.getInt32(end, true);
}

const mix = (hash: number, word: number): number => Math.imul(((hash << 13) | (hash >>> 19)) ^ word, 0x9e3779b1);

/** A 32-bit digest for comparing copies. Four words are mixed side by side, which is what makes it cheap. */
export function digest(bytes: Uint8Array, start: number, end: number): number {
  const words = cachedView(bytes);
  let a = end - start;
  let b = 0;
  let c = 0;
  let d = 0;
  let at = start;
  for (; at + 16 <= end; at += 16) {
    a = mix(a, words.getInt32(at, true));
    b = mix(b, words.getInt32(at + 4, true));
    c = mix(c, words.getInt32(at + 8, true));
    d = mix(d, words.getInt32(at + 12, true));
  }
  for (; at + 4 <= end; at += 4) a = mix(a, words.getInt32(at, true));
  for (; at < end; at++) b = mix(b, words.getUint8(at));
  return mix(mix(mix(mix(0, a), b), c), d);
}
