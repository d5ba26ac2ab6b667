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
const views = { latest: viewOf(NOTHING), latestBytes: NOTHING, previous: viewOf(NOTHING), previousBytes: NOTHING };

function otherView(bytes: Uint8Array): DataView {
  if (bytes === views.previousBytes) return views.previous;
  views.previous = views.latest;
  views.previousBytes = views.latestBytes;
  views.latestBytes = bytes;
  return (views.latest = viewOf(bytes));
}

/** Frames come many to a buffer, and from one buffer a bus, so two remembered views serve them all. */
export function cachedView(bytes: Uint8Array): DataView {
  return bytes === views.latestBytes ? views.latest : otherView(bytes);
}

/** Table k, at 256 * k, advances the CRC over a byte followed by k zero bytes. */
function crcTables(): Int32Array {
  const tables = new Int32Array(2048);
  for (let i = 0; i < tables.length; i++) {
    let crc = i < 256 ? i : (tables[i - 256] ?? 0);
    if (i >= 256) crc = (crc >>> 8) ^ (tables[crc & 255] ?? 0);
    else for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    tables[i] = crc;
  }
  return tables;
}

/** Made when first needed, since most commands check no FCS. */
const CRC: { tables?: Int32Array } = {};

/** Whether a frame ends in its own CRC-32. zlib.crc32 would need a subarray, an allocation, for every frame. */
export function hasGoodFcs(bytes: Uint8Array, start: number, length: number): boolean {
  if (length < 4) return false;
  const words = cachedView(bytes);
  const end = start + length - 4;
  let crc = -1;
  let at = start;
  const tables = (CRC.tables ??= crcTables());
  for (; at + 8 <= end; at += 8) {
    const low = crc ^ words.getInt32(at, true);
    const high = words.getInt32(at + 4, true);
    crc =
      (tables[1792 + (low & 255)] ?? 0) ^
      (tables[1536 + ((low >>> 8) & 255)] ?? 0) ^
      (tables[1280 + ((low >>> 16) & 255)] ?? 0) ^
      (tables[1024 + (low >>> 24)] ?? 0) ^
      (tables[768 + (high & 255)] ?? 0) ^
      (tables[512 + ((high >>> 8) & 255)] ?? 0) ^
      (tables[256 + ((high >>> 16) & 255)] ?? 0) ^
      (tables[high >>> 24] ?? 0);
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ (tables[(crc ^ words.getUint8(at)) & 255] ?? 0);
  return ~crc === words.getInt32(end, true);
}

/** A 32-bit digest for comparing copies. Four words are mixed side by side, which is what makes it cheap. */
export function digest(bytes: Uint8Array, start: number, end: number): number {
  const words = cachedView(bytes);
  let a = end - start;
  let b = 0;
  let c = 0;
  let d = 0;
  if (a < 16) for (let at = start; at < end; at++) b = mix(b, words.getUint8(at));
  // The last sixteen bytes may overlap those before them, which saves a loop over the odd ones.
  for (let next = start, last = end - 16; next < end && last >= start; next += 16) {
    const at = Math.min(next, last);
    a = mix(a, words.getInt32(at, true));
    b = mix(b, words.getInt32(at + 4, true));
    c = mix(c, words.getInt32(at + 8, true));
    d = mix(d, words.getInt32(at + 12, true));
  }
  return mix(mix(mix(mix(0, a), b), c), d);
}

function mix(hash: number, word: number): number {
  return Math.imul(((hash << 13) | (hash >>> 19)) ^ word, 0x9e3779b1);
}
