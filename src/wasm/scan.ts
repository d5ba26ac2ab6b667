// Cuts pcap and pcapng records into rows, and finds each frame's header number, digest and SN. See core/capture/scanner.ts.
//
// A sender repeats the same 42 bytes of Ethernet, IP and UDP header in frame after frame; only the IP id and its checksum
// change. So each header is numbered the first time that it comes, and whoever has decoded that frame has decoded them all:
//
//     frame    VL 1 on A   VL 1 on B   VL 2 on A   VL 1 on A   VL 1 on A, bad checksum
//     header   0           1           2           0           none
//
// This code judges nothing. A frame with a checksum that is wrong, or that is not tested here, gets no number.

// The places in a row, in bytes. core/capture/rows.ts has the same.
const ROW: i32 = 64;
const SEC: i32 = 0;
const NUMBER: i32 = 8;
const STAMP: i32 = 16;
const NSEC: i32 = 24;
const START: i32 = 28;
const CAPTURED: i32 = 32;
const LENGTH: i32 = 36;
const INTERFACE: i32 = 40;
const MARKS: i32 = 44;
const QUEUE: i32 = 48;
const HEADER: i32 = 52;
const DIGEST: i32 = 56;
const SN_AND_ID: i32 = 60;

const MOST_ROWS: i32 = 4096;
const MOST_BYTES: i32 = 1 << 20;
const MOST_HEADERS: i32 = 1 << 15;
const SLOTS: i32 = 2 * MOST_HEADERS;
const KEY: i32 = 48;
const NO_HEADER: i32 = -1;

const SHORTEST_FRAME: i32 = 60;
const IP_AT: i32 = 14;
const UDP: i32 = 17;
const GRE: i32 = 47;
const BY_BUS: i32 = -1;
const MIX: i32 = 0x9e3779b1 as i32;

// Memory is laid out by hand from 1 kB on, so that the module holds no data.
const CRC_TABLES: i32 = 1024;
/** For each of a file's first interfaces: its id, its queue, the nanoseconds in its tick, and how many rows it got. */
const SOURCES: i32 = CRC_TABLES + 16 * 1024;
const MOST_SOURCES: i32 = 64;
/** For each queue, the timestamp of its latest packet. */
const LATEST: i32 = SOURCES + 16 * MOST_SOURCES;
/** By VL, 0 for those that may be skipped. */
const VLS: i32 = LATEST + 8 * MOST_SOURCES;
const ROWS: i32 = VLS + 0x10000;
const TABLE: i32 = ROWS + MOST_ROWS * ROW;
const KEYS: i32 = TABLE + 2 * SLOTS;
const BYTES: i32 = KEYS + MOST_HEADERS * KEY;

export const sourcesAt: i32 = SOURCES;
export const mostSources: i32 = MOST_SOURCES;
export const latestAt: i32 = LATEST;
export const vlsAt: i32 = VLS;
export const rowsAt: i32 = ROWS;
export const bytesAt: i32 = BYTES;
export const mostRows: i32 = MOST_ROWS;
export const mostBytes: i32 = MOST_BYTES;

let headers: i32 = 0;
/** When the table is full, it is emptied, and the numbers go on from here. */
let firstNumber: i32 = 0;

/** Call it once, before any other. */
export function start(): void {
  // Table k advances the CRC over a byte that is followed by k zero bytes.
  for (let i: i32 = 0; i < 16 * 256; i++) {
    let crc: u32 = i < 256 ? i : load<u32>(4 * (i - 256), CRC_TABLES);
    if (i >= 256) crc = (crc >> 8) ^ load<u32>(4 * (crc & 255), CRC_TABLES);
    else for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    store<u32>(4 * i, crc, CRC_TABLES);
  }
}

function crcOfWord(word: u32, table: i32): u32 {
  const at = CRC_TABLES + 1024 * table;
  return (
    load<u32>(at + ((word << 2) & 1020), 3072) ^
    load<u32>(at + ((word >> 6) & 1020), 2048) ^
    load<u32>(at + ((word >> 14) & 1020), 1024) ^
    load<u32>(at + ((word >> 22) & 1020))
  );
}

/** Whether the four bytes at `end` are the CRC-32 of those before them. */
function hasGoodFcs(from: i32, end: i32): boolean {
  let crc: u32 = 0xffffffff;
  let at = from;
  for (; at + 16 <= end; at += 16)
    crc =
      crcOfWord(load<u32>(at, 4), 8) ^
      crcOfWord(load<u32>(at, 8), 4) ^
      crcOfWord(load<u32>(at, 12), 0) ^
      crcOfWord(load<u32>(at) ^ crc, 12);
  for (; at + 4 <= end; at += 4) crc = crcOfWord(load<u32>(at) ^ crc, 0);
  for (; at < end; at++) crc = (crc >> 8) ^ load<u32>(4 * ((crc ^ load<u8>(at)) & 255), CRC_TABLES);
  return ~crc === load<u32>(end);
}

function mix(hash: i32, word: i32): i32 {
  return (rotl<i32>(hash, 13) ^ word) * MIX;
}

function mixLanes(lanes: v128, at: i32): v128 {
  const rotated = v128.or(i32x4.shl(lanes, 13), i32x4.shr_u(lanes, 19));
  return i32x4.mul(v128.xor(rotated, v128.load(at)), i32x4.splat(MIX));
}

function mixTogether(lanes: v128): i32 {
  const two = mix(mix(0, i32x4.extract_lane(lanes, 0)), i32x4.extract_lane(lanes, 1));
  return mix(mix(two, i32x4.extract_lane(lanes, 2)), i32x4.extract_lane(lanes, 3));
}

/** The same as `digest` in core/frame/checksums.ts, for 16 bytes or more. */
function digestOf(from: i32, end: i32): i32 {
  let lanes = i32x4.replace_lane(i32x4.splat(0), 0, end - from);
  for (let at = from; at < end - 16; at += 16) lanes = mixLanes(lanes, at);
  return mixTogether(mixLanes(lanes, end - 16));
}

function isAllOnes(sum: u64): boolean {
  const halves = u32(sum & 0xffff) + u32(sum >> 16);
  const folded = (halves & 0xffff) + (halves >> 16);
  return (folded & 0xffff) + (folded >> 16) === 0xffff;
}

/** The one's-complement sum of 16-bit words is the same in either byte order. A right checksum makes it 0xffff. */
function sumsToOnes(from: i32, size: i32, initial: u32): boolean {
  let sum: u64 = initial;
  let at = from;
  for (; at + 4 <= from + size; at += 4) sum += load<u32>(at);
  if (size & 2) sum += load<u16>(at);
  if (size & 1) sum += load<u8>(from + size - 1);
  return isAllOnes(sum);
}

function hasGoodUdpChecksum(ip: i32, size: i32): boolean {
  const addresses: u32 = (load<u16>(ip, 12) as u32) + load<u16>(ip, 14) + load<u16>(ip, 16) + load<u16>(ip, 18);
  return sumsToOnes(ip + 20, size, addresses + (UDP << 8) + (bswap<u16>(size as u16) as u32));
}

function numberOf(first: v128, second: v128, third: v128): i32 {
  const spread = i32x4.add(i32x4.mul(i32x4.add(i32x4.mul(first, i32x4.splat(MIX)), second), i32x4.splat(MIX)), third);
  for (let slot = mixTogether(spread) >>> 16; ; slot = (slot + 1) & (SLOTS - 1)) {
    const number: i32 = (load<u16>(2 * slot, TABLE) as i32) - 1;
    if (number < 0) {
      if (headers === MOST_HEADERS) {
        memory.fill(TABLE, 0, 2 * SLOTS);
        firstNumber = (firstNumber + MOST_HEADERS) & 0x3fffffff;
        headers = 0;
        return NO_HEADER;
      }
      store<u16>(2 * slot, headers + 1, TABLE);
      break;
    }
    const at = KEYS + KEY * number;
    const early = v128.or(v128.xor(v128.load(at), first), v128.xor(v128.load(at, 16), second));
    if (!v128.any_true(v128.or(early, v128.xor(v128.load(at, 32), third)))) return firstNumber + number;
  }
  v128.store(KEY * headers, first, KEYS);
  v128.store(KEY * headers, second, KEYS + 16);
  v128.store(KEY * headers, third, KEYS + 32);
  return firstNumber + headers++;
}

function scanRow(row: i32, frame: i32): i32 {
  const length = load<i32>(row, LENGTH);
  if (length < SHORTEST_FRAME || length !== load<i32>(row, CAPTURED) || load<i32>(row, MARKS) !== 0) return NO_HEADER;
  const ip = frame + IP_AT;
  // IPv4 with no options and no VLAN tag, and UDP.
  if (load<u32>(frame, 12) !== 0x00450008 || load<u8>(ip, 9) !== UDP) return NO_HEADER;
  const ipSum: u64 =
    (load<u32>(ip) as u64) + load<u32>(ip, 4) + load<u32>(ip, 8) + load<u32>(ip, 12) + load<u32>(ip, 16);
  const total: i32 = bswap<u16>(load<u16>(ip, 2));
  // The SN follows the datagram or its padding, and then there is an FCS or nothing.
  const end = frame + max(SHORTEST_FRAME, IP_AT + total + 1);
  const after = frame + length - end;
  if (!isAllOnes(ipSum) || total <= 20 || (after !== 0 && !(after === 4 && hasGoodFcs(frame, end)))) return NO_HEADER;
  const fragment: i32 = bswap<u16>(load<u16>(ip, 6));
  const hasPorts = (fragment & 0x1fff) === 0;
  if (hasPorts && total < 28) return NO_HEADER;
  if ((fragment & 0x3fff) === 0 && load<u16>(ip, 26) !== 0 && !hasGoodUdpChecksum(ip, total - 20)) return NO_HEADER;

  store<i32>(row, inline.always(digestOf(ip, end)), DIGEST);
  store<i32>(row, ((bswap<u16>(load<u16>(ip, 4)) as i32) << 8) | load<u8>(end - 1), SN_AND_ID);
  // The key leaves out the IP id and both checksums, and takes in the interface and the frame's length.
  const second = v128.and(v128.load(frame, 16), i16x8(-1, 0, -1, -1, 0, -1, -1, -1));
  const udp = v128.and(
    v128.load(frame, 32),
    hasPorts ? i16x8(-1, -1, -1, -1, 0, 0, 0, 0) : i16x8(-1, 0, 0, 0, 0, 0, 0, 0),
  );
  const third = i32x4.replace_lane(i32x4.replace_lane(udp, 2, length), 3, load<i32>(row, INTERFACE));
  return inline.always(numberOf(v128.load(frame), second, third));
}

/** What `cut` has been told, and what it has done. */
let moved: i32 = 0;
let baseSec: f64 = 0;
let skippedPrefix: i64 = -1;
export let rowCount: i32 = 0;
export let records: i32 = 0;
/** While skipping, a record was earlier than the one before it in its queue. */
export let ranBack: i32 = 0;

function addRow(source: i32, queue: i32, frame: i32, captured: i32, length: i32, sec: u32, nsec: i32): void {
  const row = ROWS + ROW * rowCount++;
  store<f64>(row, sec as f64, SEC);
  store<f64>(row, records as f64, NUMBER);
  store<f64>(row, ((sec as f64) - baseSec) * 1e6 + (nsec as f64) / 1000, STAMP);
  store<i32>(row, nsec, NSEC);
  store<i32>(row, frame - moved, START);
  store<i32>(row, captured, CAPTURED);
  store<i32>(row, max(captured, length), LENGTH);
  store<i32>(row, load<i32>(source), INTERFACE);
  store<i32>(row, 0, MARKS);
  store<i32>(row, queue, QUEUE);
  store<i32>(row, inline.always(scanRow(row, frame)), HEADER);
  store<i32>(source, load<i32>(source, 12) + 1, 12);
}

/** Makes a row of a record, or skips it. False for one that may be a tunnel or show a step of the clock, and so is the caller's. */
function take(source: i32, frame: i32, captured: i32, length: i32, sec: u32, nsec: i32): boolean {
  if (captured < 24 || load<i32>(source) < 0 || rowCount === MOST_ROWS) return false;
  const type = load<u16>(frame, 12);
  if (type === 0x0008 ? load<u8>(frame, 23) === GRE : type === 0x0081 || type === 0xa888 || type === 0x0091)
    return false;
  const queue = load<i32>(source, 4) === BY_BUS ? i32(load<u8>(frame, 11) === 0x40) : load<i32>(source, 4);
  if (skippedPrefix >= 0) {
    const stampUs = ((sec as f64) - baseSec) * 1e6 + (nsec as f64) / 1000;
    const latestUs = load<f64>(8 * queue, LATEST);
    if (!(stampUs >= latestUs)) {
      ranBack = i32(stampUs < latestUs);
      return false;
    }
    store<f64>(8 * queue, stampUs, LATEST);
  }
  records++;
  const vl = bswap<u16>(load<u16>(frame, 4)) as i32;
  if ((load<u32>(frame) as i64) !== skippedPrefix || type !== 0x0008 || load<u8>(vl, VLS) !== 0)
    addRow(source, queue, frame, captured, length, sec, nsec);
  return true;
}

function cutPcap(at: i32, end: i32): i32 {
  const nsPerTick = load<u32>(SOURCES, 8);
  while (at + 16 <= end) {
    const captured = load<u32>(at, 8);
    const next = at + 16 + (captured as i32);
    const ticks = load<u32>(at, 4);
    if (captured > 0xffff || next > end || (ticks as u64) * nsPerTick >= 1000000000) break;
    // It may run into a tail of zeros.
    if (load<u8>(next - 1) === 0 && (next + 16 > end || load<u32>(next, 8) === 0)) break;
    if (!inline.always(take(SOURCES, at + 16, captured, load<i32>(at, 12), load<u32>(at), ticks * nsPerTick))) break;
    at = next;
  }
  return at;
}

/** Only enhanced packet blocks with no options. */
function cutPcapng(at: i32, end: i32, sources: u32): i32 {
  while (at + 32 <= end && load<i32>(at) === 6 && load<u32>(at, 8) < sources) {
    const size = load<i32>(at, 4);
    const captured = load<u32>(at, 20);
    if (captured > 0xffff || size !== 32 + (((captured as i32) + 3) & ~3) || at + size > end) break;
    const source = SOURCES + 16 * load<i32>(at, 8);
    const ticks = ((load<u32>(at, 12) as u64) << 32) | load<u32>(at, 16);
    const isMicro = load<i32>(source, 8) === 1000;
    const sec = isMicro ? ticks / 1000000 : ticks / 1000000000;
    const nsec = (isMicro ? 1000 * (ticks - sec * 1000000) : ticks - sec * 1000000000) as i32;
    if (load<i32>(at + size - 4) !== size || sec > 0xffffffff) break;
    if (!inline.always(take(source, at + 28, captured, load<i32>(at, 24), sec as u32, nsec))) break;
    at += size;
  }
  return at;
}

/**
 * Makes rows of little-endian records, for as long as they are ordinary, and returns where it stopped. `sources` is 0 for pcap.
 * The bytes that were copied in start at `from` in the caller's buffer.
 */
export function cut(from: i32, at: i32, end: i32, sources: i32, base: f64, skips: boolean, macPrefix: u32): i32 {
  moved = BYTES - from;
  baseSec = base;
  skippedPrefix = skips ? (bswap<u32>(macPrefix) as i64) : -1;
  rowCount = records = ranBack = 0;
  return (sources > 0 ? cutPcapng(at + moved, end + moved, sources) : cutPcap(at + moved, end + moved)) - moved;
}

/** For rows that the caller made. The bytes that were copied in are those from `from` to `to` of the buffer that the rows refer to. */
export function scan(count: i32, from: i32, to: i32): void {
  for (let row = ROWS; row < ROWS + count * ROW; row += ROW) {
    const start = load<i32>(row, START);
    const isAtHand = start >= from && start + load<i32>(row, CAPTURED) <= to;
    store<i32>(row, isAtHand ? scanRow(row, BYTES + start - from) : NO_HEADER, HEADER);
  }
}
