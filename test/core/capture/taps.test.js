import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { parseMoment } from '../../../src/core/analysis/pipeline/scope.js';
import { causesOf, findingsOf, framesOf, observe, sent, statisticsOf } from '../../support/analysis.js';
import { scratchFolder, tool } from '../../support/cli.js';
import { EPOCH_S, frame, hex, pcap, pcapng, withFcs } from '../../support/frames.js';
import { lacks } from '../../support/programs.js';
import { range } from '../../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

const byTime = (packets) => packets.toSorted((a, b) => a.us - b.us);
const analysisOf = async (input, options) => (await observe(input, () => [], options)).analysis;
const labelsOf = async (...args) =>
  (await analysisOf(...args)).interfaces.all.filter(({ packets }) => packets > 0).map(({ declared }) => declared.label);
const messagesIn = async (...args) => (await framesOf(...args)).frames.filter(({ message }) => message).length;
const tshark = (file, ...fields) =>
  execFileSync('tshark', ['-r', scratch.write('one.pcap', file), '-Tfields', ...fields.map((one) => `-e${one}`)], {
    encoding: 'utf8',
    stdio: 'pipe',
  })
    .split('\n')
    .slice(0, -1);

const STEADY = sent('='.repeat(60));
/** Each frame is seen on interface 0 or 1, and 250 µs later on 2 or 3. */
const TWO_TAPS = byTime([...STEADY, ...STEADY.map((one) => ({ ...one, us: one.us + 250, iface: one.iface + 2 }))]);

test('-w warns when it saves rotated files as separate taps, and not for two that ran at once', async () => {
  const save = (...parts) => {
    const paths = parts.map((packets, i) => scratch.write(`part${i}.pcap`, pcap(packets)));
    return tool().ok(['pcap', 'decode', ...paths, '-q', '-w', scratch.path('parts.pcapng')]);
  };
  expect((await save(STEADY.slice(0, 60), STEADY.slice(60))).stderr).toContain('saved as separate taps');
  const buses = [0, 1].map((bus) => STEADY.filter(({ iface }) => iface === bus));
  expect((await save(...buses)).stderr).not.toContain('separate taps');
});

describe.each([
  ['SLL', 113, ['incoming', 'outgoing']],
  ['SLL2', 276, ['ifindex 2', 'ifindex 3', 'ifindex 4', 'ifindex 5']],
])('Linux cooked, %s', (_, linkType, labels) => {
  /** Interfaces 2 and 3 send. */
  const cook = ({ bytes, iface, ...rest }) => {
    const [type, address] = [iface === 2 || iface === 3 ? 4 : 2, [...bytes.subarray(6, 12), 0, 0]];
    const header =
      linkType === 113
        ? [0, type, 0, 1, 0, 6, ...address, 8, 0]
        : [8, 0, 0, 0, 0, 0, 0, iface + 2, 0, 1, type, 6, ...address];
    return { ...rest, bytes: Buffer.concat([Buffer.from(header), bytes.subarray(14)]) };
  };
  const cooked = (packets) => pcap(byTime(packets).map(cook), { linkType });
  const cookedPcapng = (packets, stated) => {
    const file = pcapng(byTime(packets).map(cook), { interfaces: [{ name: 'any', stated }] });
    file.writeUInt16LE(linkType, file.readUInt32LE(4) + 8);
    return file;
  };
  const saved = async (file) => {
    const path = scratch.path(`saved-${linkType}-${file.length}.pcapng`);
    await tool().ok(['pcap', 'decode', scratch.write('in', file), '-w', path]);
    return readFileSync(path);
  };

  test('a host that forwards is two taps, also after -w', async () => {
    for (const file of [cooked(TWO_TAPS), await saved(cooked(TWO_TAPS))])
      expect([await labelsOf(file), await causesOf(file), await messagesIn(file)]).toEqual([labels, [], 60]);
  });

  test('a loss is put on its own tap, wherever the capture starts', async () => {
    const lossy = TWO_TAPS.filter(({ iface, us }) => iface !== 3 || us !== 80_253);
    const tap = labels.slice(labels.length / 2).join(' + ');
    for (const start of [0, 1, 2, 3])
      expect(await causesOf(cooked(lossy.slice(start))), `from ${start}`).toEqual([`frame-missing [100 B ${tap}]`]);
  });

  test('--interface chooses a card, or all of them', async () => {
    const chosen = (...interfaces) => labelsOf(cooked(TWO_TAPS), { interfaces });
    expect([await chosen(labels[1]), await chosen('0')]).toEqual([[labels[1]], labels]);
    if (linkType === 276) expect(await chosen('4', '5')).toEqual(labels.slice(2));
    await expect(chosen('9')).rejects.toMatchObject({ hint: expect.stringContaining(labels[1]) });
  });

  test.each([
    '====================',
    '=====A====B=====',
    '====AAAAAAAAAAAA',
    'AAAAAAAA========',
    '=====...========',
    'AAAAAAAA',
  ])(
    'two cards that carry %s give the findings of one Ethernet interface, whatever else the host hears',
    async (pattern) => {
      const other = {
        us: 1,
        iface: 7,
        bytes: frame({ prefix: '00112233', srcMac: '001122334455', dst: '192.0.2.2', sn: null }),
      };
      const packets = byTime([other, ...sent(pattern)]);
      expect(await findingsOf(cooked(packets))).toEqual(await findingsOf(pcap(packets)));
    },
  );

  test('rotated files are one tap, whichever card each begins with', async () => {
    for (const [packets, taps] of [
      [STEADY, 1],
      [TWO_TAPS, 2],
    ])
      for (const at of [40, 41, 42, 43]) {
        const files = [packets.slice(0, at), packets.slice(at)].map(cooked);
        const { tappedVls } = await analysisOf(files);
        expect([tappedVls.length, await causesOf(files)], `parted at ${at}`).toEqual([taps, []]);
      }
  });

  test.each([`${'='.repeat(40)}${'A'.repeat(50)}`, `${'A'.repeat(50)}${'='.repeat(40)}`])(
    'a card with no packet in some rotated files was listening in them: %s',
    async (pattern) => {
      const packets = sent(pattern);
      const files = [0, 1, 2].map((i) => cooked(packets.filter(({ us }) => Math.floor(us / 240_000) === i)));
      expect(await findingsOf(files)).toEqual(await findingsOf(pcap(packets)));
    },
  );

  test.skipIf(linkType === 113).each([1, 2, 3])(
    'a card that comes back under a new index is the same tap, in %i files',
    async (count) => {
      const packets = sent(`${'='.repeat(30)}${'A'.repeat(30)}${'='.repeat(30)}`);
      const replugged = packets.map((one) => (one.iface === 1 && one.us > 400_000 ? { ...one, iface: 5 } : one));
      const files = range(count, (i) => cooked(replugged.filter(({ us }) => Math.floor((count * us) / 720_000) === i)));
      expect(await findingsOf(files)).toEqual(await findingsOf(pcap(packets)));
    },
  );

  test.skipIf(linkType === 113)('a cable may move to a card that is in use, and back', async () => {
    const [up, down] = ['='.repeat(30), 'A'.repeat(30)];
    const packets = sent(`${up}${down}${up}${down}${up}`);
    const other = { us: 1, iface: 5, bytes: frame({ prefix: '00112233', dst: '192.0.2.2', sn: null }) };
    const moved = packets.map((one) =>
      one.iface === 1 && one.us > 400_000 && one.us < 800_000 ? { ...one, iface: 5 } : one,
    );
    expect(await findingsOf(cooked([other, ...moved]))).toEqual(await findingsOf(pcap(byTime([other, ...packets]))));
  });

  test.skipIf(linkType === 113)(
    'a VL that moves to other cards keeps its losses, while the old ones stay busy',
    async () => {
      const packets = [
        ...sent(`${'='.repeat(30)}${'.'.repeat(25)}${'='.repeat(15)}`),
        ...sent('='.repeat(70), { vl: 101, startMs: 4 }),
      ];
      const moved = packets.map((one) =>
        one.bytes[5] === 100 && one.us > 300_000 ? { ...one, iface: one.iface + 4 } : one,
      );
      expect(await findingsOf(cooked(moved))).toEqual(await findingsOf(pcap(byTime(packets))));
    },
  );

  test.skipIf(linkType === 113)(
    'a tap that is plugged in late is another, though it hears each frame first',
    async () => {
      const late = STEADY.filter(({ us }) => us > 200_000).map((one) => ({
        ...one,
        us: one.us - 250,
        iface: one.iface + 4,
      }));
      const { vls } = await statisticsOf(cooked([...STEADY, ...late]));
      expect(vls.map(({ A }) => A.frames)).toEqual([60, 34]);
    },
  );

  test.skipIf(linkType === 113)('a slow VL that comes late to the nearer of two taps has not moved', async () => {
    const far = [...sent('='.repeat(300)), ...sent('=====', { vl: 101, gapMs: 500, startMs: 4 })];
    const near = far
      .filter(({ bytes, us }) => bytes[5] === 100 || us > 1_000_000)
      .map((one) => ({ ...one, us: one.us - 3, iface: one.iface + 4 }));
    const { vls } = await statisticsOf(
      cooked([...far.map((one) => ({ ...one, us: one.us + 250 })), ...near.filter(({ us }) => us >= 0)]),
    );
    const slow = vls.filter(({ vl }) => vl === 101).map(({ tap, A }) => [tap, A.frames]);
    expect(Object.fromEntries(slow)).toEqual({ 'ifindex 2 + ifindex 3': 5, 'ifindex 6 + ifindex 7': 3 });
  });

  test.skipIf(linkType === 113)('a slow VL follows a card that was plugged in again since its last file', async () => {
    const fast = sent(`${'='.repeat(150)}${'A'.repeat(40)}${'='.repeat(310)}`);
    const packets = byTime([...fast, ...sent('====', { vl: 101, gapMs: 1000, startMs: 900 })]);
    const replugged = packets.map((one) => (one.iface === 1 && one.us > 1_400_000 ? { ...one, iface: 5 } : one));
    const files = range(4, (s) => cooked(replugged.filter(({ us }) => Math.floor(us / 1e6) === s)));
    expect(await findingsOf(files)).toEqual(await findingsOf(pcap(packets)));
  });

  test('the drops that the file states are counted once and cover every card, also after -w', async () => {
    const packets = sent('=====...========');
    const file = cookedPcapng(packets, { drops: 6 });
    for (const each of [file, await saved(file)])
      expect([await causesOf(each), (await statisticsOf(each)).captureDrops]).toEqual([['capture-drops []'], 6]);
    expect(await causesOf(cookedPcapng(packets, { drops: 5 }))).toContain('frame-lost [100]');
    expect(await causesOf(file, undefined, { interfaces: [labels[0]] })).toEqual(['capture-drops []']);
  });

  test('--from does not change what drops excuse', async () => {
    const file = cookedPcapng(sent('==========.=====').map((one, i) => ({ ...one, dropped: i === 2 ? 9 : undefined })));
    expect(await causesOf(file)).toEqual(['capture-drops []']);
    expect(await causesOf(file, undefined, { from: parseMoment('30ms') })).toEqual(['capture-drops []']);
  });
});

describe('ERF', () => {
  const record = ({ us, bytes }, { type = 2, flags = 0, lost = 0, extension = '' }) => {
    const [header, rest] = [Buffer.alloc(16), Buffer.concat([hex(`${extension} 0000`), withFcs(bytes)])];
    header.writeUInt32LE(Math.round((us / 1e6) * 2 ** 32));
    header.writeUInt32LE(EPOCH_S, 4);
    header.set([type | (extension ? 0x80 : 0), flags | 4], 8);
    [16 + rest.length, lost, bytes.length + 4].forEach((value, i) => header.writeUInt16BE(value, 10 + 2 * i));
    return { us, bytes: Buffer.concat([header, rest]) };
  };
  const erf = (packets, fields) =>
    pcap(
      packets.map((one) => record(one, fields(one))),
      { linkType: 197 },
    );
  const highPorts = ({ iface }) => ({ flags: [0, 1, 0x40, 0x41][iface] });

  test('ports 4 to 7 are not ports 0 to 3', async () => {
    const file = erf(TWO_TAPS, highPorts);
    expect([await labelsOf(file), await causesOf(file)]).toEqual([[0, 1, 4, 5].map((n) => `ERF port ${n}`), []]);
  });

  test('rotated files keep their taps, whichever port each begins with', async () => {
    for (const at of [40, 41, 42, 43]) {
      const files = [TWO_TAPS.slice(0, at), TWO_TAPS.slice(at)].map((part) => erf(part, highPorts));
      const { tappedVls } = await analysisOf(files);
      expect([tappedVls.length, await causesOf(files)], `parted at ${at}`).toEqual([2, []]);
    }
  });

  test('the same port of two cards is two interfaces', async () => {
    const extensions = ['1001 0000 00000000', '9000 0000 00000000 1102 0000 00000abc'];
    const file = erf(TWO_TAPS, ({ iface }) => ({ flags: iface & 1, extension: extensions[iface >> 1] }));
    expect([(await labelsOf(file)).slice(1, 3), await causesOf(file)]).toEqual([
      ['ERF port 1 of source 1', 'ERF port 0 of source 2 on host abc'],
      [],
    ]);
    if (!lacks('tshark')) expect(tshark(file, 'erf.ehdr.hostid.sourceid', 'udp.dstport')[2]).toBe('2\t3000');
  });

  test.each([
    ['Ethernet', 2, 14],
    ['padding', 48, 14],
    ['metadata', 27, 14],
    ['coloured Ethernet', 11, 0],
  ])('the loss counter of a record of %s (%i) gives %i drops', async (_, type, drops) => {
    const file = erf(STEADY, ({ iface, us }) => ({
      flags: iface,
      ...(us === 0 || us === 80_000 ? { type, lost: 7 } : {}),
    }));
    expect((await statisticsOf(file)).captureDrops).toBe(drops);
  });
});

describe('netANALYZER', () => {
  const record = (us, { version = 2, kind = 0, port = 0, low = 0 }, body = Buffer.alloc(0)) => {
    const header = Buffer.alloc(4);
    header.writeUInt32LE(kind * 2 ** 28 + (body.length << 16) + (port << 14) + (version << 10) + low);
    return { us, bytes: Buffer.concat([header, body]) };
  };
  const file = (packets, others, fields) =>
    pcap(
      byTime([
        ...packets.map(({ us, iface, bytes }) => record(us, { port: iface, ...fields }, withFcs(bytes))),
        ...others,
      ]),
      { linkType: 240 },
    );
  const overflows = [0, 1].flatMap((port) => [
    record(39_000, { kind: 2, port, low: 0x30 }),
    record(47_000, { kind: 2, port, low: 0x31 }),
  ]);

  test('an overflow is a drop, which explains one missing frame and no more', async () => {
    const [one, many] = ['=====.=====', '=====.===....=='].map((pattern) => file(sent(pattern), overflows));
    expect([...new Set(await causesOf(one))]).toEqual(['capture-drops []']);
    expect((await statisticsOf(one)).captureDrops).toBe(2);
    expect(await causesOf(many)).toEqual(expect.arrayContaining(['capture-drops []', 'frame-lost [100]']));
    if (!lacks('tshark')) expect(tshark(one, 'netanalyzer.buffer.state').join('')).toBe('0011');
  });

  test('an overflow on an idle port makes no dead bus, and one on a port that is left out says nothing', async () => {
    expect(await causesOf(file(sent('AAAAAAAAAA'), overflows.slice(2)))).toEqual(['capture-drops []']);
    expect(await causesOf(file(STEADY, overflows.slice(2)), undefined, { interfaces: ['0'] })).toEqual([]);
  });

  test.each([
    ['a time tick', { kind: 3 }, []],
    ['a GPIO event', { low: 0x100 }, []],
    ['PROFIBUS', { kind: 1 }, ['capture-unread []']],
    ['a reserved type', { kind: 9 }, ['capture-unread []']],
    ['an unknown version', { version: 3 }, ['capture-unread []']],
  ])('%s is no frame', async (_, fields, causes) => {
    expect(await causesOf(file(STEADY, [record(5, fields, Buffer.alloc(64))]))).toEqual(causes);
  });

  test('version 1 has no record types', async () => {
    const old = file(STEADY, [], { version: 1, kind: 2 });
    expect(await messagesIn(old)).toBe(60);
    if (!lacks('tshark')) expect(tshark(old, 'udp.dstport')[0]).toBe('3000');
  });
});
