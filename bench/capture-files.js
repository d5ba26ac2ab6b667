import { closeSync, openSync, writeSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { seededRandom } from '../src/core/support/random.js';
import { EPOCH_S, fragments, frame, nextSn, pcap, pcapng } from '../test/support/frames.js';
import { chapter10Packet, chapter10Start } from '../test/support/recorders.js';
import { port, range, signal, vl, xml } from '../test/support/xml.js';

const VLS = 100;
const BAG_US = 8000;

/** Writes each word at `at`, and returns where they end. */
const putWords = (bytes, at, ...words) => words.reduce((end, word) => bytes.writeInt32LE(word | 0, end), at);

/** For each format: what starts a file, and what stands around a frame. Each writer returns where it ended. */
const FORMATS = {
  pcap: {
    head: pcap([]),
    write(out, at, us, bytes) {
      const start = putWords(out, at, EPOCH_S + Math.floor(us / 1e6), us % 1e6, bytes.length, bytes.length);
      return start + bytes.copy(out, start);
    },
  },
  pcapng: {
    head: pcapng([]),
    write(out, at, us, bytes) {
      const [size, ticks] = [32 + ((bytes.length + 3) & ~3), EPOCH_S * 1e6 + us];
      bytes.copy(out, putWords(out, at, 6, size, 0, ticks / 2 ** 32, ticks % 2 ** 32, bytes.length, bytes.length));
      return putWords(out, at + size - 4, size);
    },
  },
  erf: {
    head: pcap([], { linkType: 197 }),
    hasFcs: true,
    write(out, at, us, bytes) {
      const [sec, size] = [EPOCH_S + Math.floor(us / 1e6), bytes.length + 18];
      const start = putWords(out, at, sec, us % 1e6, size, size, ((us % 1e6) / 1e6) * 2 ** 32, sec, 0x0402, 0);
      out.writeUInt16BE(bytes.length, start - 2);
      return start + 2 + bytes.copy(out, start + 2);
    },
  },
  chapter10: {
    head: Buffer.concat(chapter10Start()),
    hasFcs: true,
    write(out, at, us, bytes) {
      const start = putWords(out, at, (us * 10) % 2 ** 32, (us * 10) / 2 ** 32, bytes.length);
      return start + ((bytes.copy(out, start) + 1) & ~1);
    },
    wrap: (items, count, cycle) =>
      chapter10Packet(
        { channel: 5, type: 0x68, count: cycle },
        Buffer.concat([Buffer.from(Uint32Array.of(count).buffer), items]),
      ),
  },
};

/** The fields of a cycle's frames. Payloads run from 17 to 512 bytes, most of them short, as on a real bus. */
function cycleOf(kind, random) {
  const payload = (size) => Buffer.alloc(size).map(() => random() * 256);
  const usual = range(VLS, (i) => ({ vl: i + 1, data: payload(Math.round(17 + 495 * (i / (VLS - 1)) ** 5)) }));
  if (kind === 'heavy') return usual.map((one, i) => ({ ...one, vl: i % 10 === 0 ? one.vl : 2 }));
  if (kind !== 'fragments') return usual;
  return range(VLS / 4).flatMap((i) => fragments(payload(400), 104, { vl: i + 1 }));
}

/**
 * 100 VLs on both buses. `kind` is a format, or for pcap: `fcs`; `fragments`, where every message has four; `heavy`, where
 * one VL has nine frames in ten; `faulty`, where one frame in a hundred is lost; or `ruined`, where every frame is wrong.
 * With several `files`, each has the path and its number.
 */
export function generate(path, frames, kind = 'plain', files = 1) {
  const random = seededRandom(1);
  const { head, write, wrap, hasFcs = kind === 'fcs' } = FORMATS[kind] ?? FORMATS.pcap;
  const cycle = cycleOf(kind, random).map((fields) => ({
    id: fields.vl,
    copies: ['A', 'B'].map((bus) => Buffer.concat([frame({ ...fields, bus }), Buffer.alloc(hasFcs ? 4 : 0)])),
  }));
  const [sns, out, turns] = [new Uint8Array(VLS + 1), Buffer.alloc(1 << 20), frames / (2 * cycle.length)];
  let fd;
  for (let turn = 0; turn < turns; turn++) {
    if (turn % (turns / files) === 0) {
      if (fd) closeSync(fd);
      fd = openSync(files > 1 ? `${path}${(turn * files) / turns}` : path, 'w');
      writeSync(fd, head);
    }
    let at = 0;
    for (const [i, { id, copies }] of cycle.entries()) {
      const us = turn * BAG_US + i * 80 + Math.floor(random() * 40);
      for (const [bus, bytes] of copies.entries()) {
        const end = bytes.length - (hasFcs ? 4 : 0);
        bytes.writeUInt32BE(turn, 46);
        bytes[end - 1] = sns[id];
        // A wrong TTL also spoils the checksum. The SN and the payload are not those of the other copy.
        if (kind === 'ruined') [bytes[22], bytes[50], bytes[end - 1]] = [9, random() * 256, random() * 256];
        if (hasFcs) bytes.writeUInt32LE(crc32(bytes.subarray(0, end)), end);
        if (kind !== 'faulty' || random() > 0.01) at = write(out, at, us + bus * 12, bytes);
      }
      sns[id] = nextSn(sns[id]);
    }
    writeSync(fd, wrap?.(out.subarray(0, at), 2 * cycle.length, turn) ?? out.subarray(0, at));
  }
  closeSync(fd);
}

/** So many VLs on both buses, each of which sends 150 short frames, 128 ms apart. */
export function generateManyVls(path, vls) {
  const { head, write } = FORMATS.pcap;
  const copies = range(vls).flatMap((i) => ['A', 'B'].map((bus) => frame({ vl: i + 1, bus })));
  const [fd, out] = [openSync(path, 'w'), Buffer.alloc(100 * copies.length)];
  writeSync(fd, head);
  for (let turn = 0; turn < 150; turn++) {
    const end = copies.reduce((at, bytes, i) => {
      bytes[bytes.length - 1] = turn;
      return write(out, at, turn * 128_000 + 6 * i, bytes);
    }, 0);
    writeSync(fd, out.subarray(0, end));
  }
  closeSync(fd);
}

export function writeConfiguration(scratch, signals = 0) {
  const own = range(signals, (i) => signal({ name: `s${i}`, type: i % 2 ? 'uint32' : 'float32', offset: 4 * i }));
  const ports = (i) => port({ name: `P${i}`, port_type: 'Sampling', d_size: 512, period: 8 }, ...own);
  return scratch.write(`${signals}.xml`, xml(range(VLS, (i) => vl({ vlid: i + 1, bag: 8, LMax: 600 }, ports(i + 1)))));
}
