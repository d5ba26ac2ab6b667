import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { seededRandom } from '../src/core/support/random.js';
import { frame, nextSn, pcap } from '../test/support/frames.js';
import { port, range, vl, xml } from '../test/support/xml.js';
import { AFDX, peak, race, seconds, show } from './measure.js';

const VLS = 100;
const BAG_US = 8000;

/** 100 VLs on both buses. Payloads run from 17 to 512 bytes, most of them short, as on a real bus. */
export function generate(path, frames, spoil = () => {}) {
  const random = seededRandom(1);
  const sizes = range(VLS, (i) => Math.round(17 + 495 * (i / (VLS - 1)) ** 5));
  const payloads = sizes.map((size) => Buffer.alloc(size).map(() => random() * 256));
  const templates = payloads.map((data, i) => ['A', 'B'].map((bus) => frame({ vl: i + 1, bus, data })));
  const fd = openSync(path, 'w');
  writeSync(fd, pcap([]));
  for (let cycle = 0, sn = 0; cycle < frames / (2 * VLS); cycle++, sn = nextSn(sn)) {
    const packets = templates.flatMap((copies, i) => {
      const us = cycle * BAG_US + i * 80 + Math.floor(random() * 40);
      return copies.map((bytes, bus) => {
        bytes.writeUInt32BE(cycle, 46);
        bytes[bytes.length - 1] = sn;
        spoil(bytes, random);
        return { us: us + bus * 12, bytes };
      });
    });
    writeSync(fd, pcap(packets).subarray(24));
  }
  closeSync(fd);
}

/** Gives a frame a wrong TTL, which also spoils its checksum, and an SN and a payload that its copy does not share. */
function spoilEverything(bytes, random) {
  bytes[22] = 9;
  bytes[50] = random() * 256;
  bytes[bytes.length - 1] = random() * 256;
}

function writeConfiguration(scratch) {
  const ports = port({ port_type: 'Sampling', d_size: 512, period: 8 });
  return scratch.write('bench.xml', xml(range(VLS, (i) => vl({ vlid: i + 1, bag: 8, LMax: 600 }, ports))));
}

const FIELDS = [
  'frame.number',
  'frame.time_epoch',
  'eth.dst',
  'eth.src',
  'eth.trailer',
  'ip.src',
  'udp.srcport',
  'ip.dst',
  'udp.dstport',
  'udp.length',
  'frame.len',
  'udp.payload',
];

export async function captures(scratch) {
  const path = scratch.path('1m.pcap');
  generate(path, 1e6);
  const config = writeConfiguration(scratch);
  show('capture', `1 M frames, ${Math.round(statSync(path).size / 1e6)} MB`);
  const time = race(
    {
      tcpdump: ['tcpdump', '-nn', '-e', '-r', path],
      // With TZ unset, as it usually is, tcpdump looks at /etc/localtime for every packet.
      zoned: ['env', 'TZ=UTC', 'tcpdump', '-nn', '-e', '-r', path],
      decode: [...AFDX, 'pcap', 'decode', path, '--json'],
      stats: [...AFDX, 'pcap', 'stats', path],
      library: [
        process.execPath,
        '--input-type=module',
        '-e',
        `import { readCapture } from 'afdx'; for await (const _ of readCapture(process.argv[1]));`,
        path,
      ],
      check: [...AFDX, 'pcap', 'check', path],
      configured: [...AFDX, 'pcap', 'check', path, '--config', config],
    },
    5,
  );
  const fields = seconds(['tshark', '-r', path, '-T', 'fields', ...FIELDS.flatMap((field) => ['-e', field])]);
  const conversations = seconds(['tshark', '-r', path, '-q', '-z', 'conv,udp']);
  show('tcpdump -nn -e -r', `${time.tcpdump.toFixed(2)} s`);
  show('the same with TZ=UTC', `${time.zoned.toFixed(2)} s`);
  show('readCapture, a record for each frame', `${time.library.toFixed(2)} s`);
  show('tshark -T fields', `${fields.toFixed(1)} s`);
  show('tshark -q -z conv,udp', `${conversations.toFixed(1)} s`);
  for (const [name, own, peer, least] of [
    ['decode --json', time.decode, fields, 2],
    ['stats', time.stats, conversations, 4],
    ['check', time.check, conversations, 4],
    ['check --config', time.configured, conversations, 4],
  ]) {
    const [overTcpdump, overTshark] = [time.tcpdump / own, peer / own];
    show(
      `pcap ${name}: time, × tcpdump`,
      `${own.toFixed(2)} s, ${overTcpdump.toFixed(1)}×`,
      `${least}×`,
      overTcpdump >= least,
    );
    show(`pcap ${name}: × tshark`, `${overTshark.toFixed(0)}×`, '25×', overTshark >= 25);
  }
}

export async function scaling(scratch) {
  const [small, large] = [scratch.path('1m.pcap'), scratch.path('10m.pcap')];
  generate(small, 1e6);
  generate(large, 1e7);
  for (const args of [['decode', '--json'], ['stats'], ['check']]) {
    const [one, ten] = [await peak(['pcap', ...args, small]), await peak(['pcap', ...args, large])];
    show(
      `pcap ${args.join(' ')}, 10 M frames: memory, time over 1 M`,
      `${ten.megabytes} MB, ${ten.time} s, ${(ten.time / one.time).toFixed(1)}×`,
      'under 200 MB, and linear',
      ten.megabytes < 200 && ten.time < 11 * one.time,
    );
  }
  const slow = await peak(['pcap', 'decode', '--json', large], '{ sleep 10; gzip -1 >/dev/null; }');
  show(
    'pcap decode --json, 10 M frames, behind a slow pipe',
    `${slow.megabytes} MB, ${slow.time} s`,
    'under 200 MB',
    slow.megabytes < 200,
  );
  generate(small, 1e6, spoilEverything);
  generate(large, 1e7, spoilEverything);
  const check = (path) => peak(['pcap', 'check', path, '--config', writeConfiguration(scratch)], undefined, 1);
  const [one, ten] = [await check(small), await check(large)];
  show(
    'pcap check --config, every frame faulty: memory at 1 M, 10 M',
    `${one.megabytes} MB, ${ten.megabytes} MB, ${ten.time} s, ${(ten.time / one.time).toFixed(1)}×`,
    'under 200 MB',
    ten.megabytes < 200,
  );
}
