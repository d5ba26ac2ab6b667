// Rotated files that are so short that neighbours have few VLs in common, or none. The uncut capture gives the answer.
import { expect, test } from 'vitest';
import { judgeCapture } from '../../../src/core/analysis/verdict/check-capture.js';
import { seededRandom } from '../../../src/core/support/random.js';
import { inPieces, optionsOf, read, recorded, sent } from '../../support/analysis.js';
import { pcap, pcapng } from '../../support/frames.js';
import { runs } from '../../support/runs.js';
import { port, range, vl, xml } from '../../support/xml.js';

const [VLS, FRAMES, PERIOD_MS] = [8, 12, 128];
const periodic = (i) => port({ name: `P${i}`, port_type: 'Sampling', d_size: 2, period: PERIOD_MS });
const CONFIG = xml(range(VLS, (i) => vl({ vlid: 100 + i, bag: PERIOD_MS, skew_max: 5 }, periodic(i))));

/** The VLs take turns. Some lose a frame or a copy, start late or stop early. */
function trafficOf(below) {
  const packets = range(VLS).flatMap((i) => {
    const letters = range(FRAMES, () => '=');
    const [fault, at] = [below(8), 2 + below(FRAMES - 4)];
    if (fault < 3) letters[at] = '.AB'[fault];
    if (fault === 3) letters.fill('.', at);
    if (fault === 4) letters.fill('.', 0, at);
    return sent(letters, { vl: 100 + i, gapMs: PERIOD_MS, startMs: (i * PERIOD_MS) / VLS + i / 1000 });
  });
  return packets.sort((a, b) => a.us - b.us);
}

function cut(packets, below) {
  // The first files of two taps are long enough to overlap.
  const [parts, most] = [[packets.slice(0, 4)], 2 + below(2 * VLS)];
  for (let at = 4; at < packets.length; at += parts.at(-1).length) parts.push(packets.slice(at, at + 1 + below(most)));
  return parts;
}

const onOneCard = (packets) => pcap(packets);
const onTwoCards = (packets) => pcapng(packets, { interfaces: [{ name: 'eth0' }, { name: 'eth1' }] });
const inLetters = (i) => `x${[Math.floor(i / 26), i % 26].map((digit) => String.fromCharCode(97 + digit)).join('')}`;

/** Each file starts when the one before it ends. */
const stating = (packets, next) =>
  recorded(packets, { startUs: packets[0].us, endUs: next?.[0].us ?? packets.at(-1).us, drops: 0 });

const further = (packets) => packets.map((one) => ({ ...one, us: one.us + 200 }));
const later = (packets) => further(packets).filter(({ us }) => us > 500_000);
const ofBus = (bus) => (packets) => packets.filter(({ iface }) => iface === bus);
const ofCable = (cable) => (packets) =>
  packets.filter(({ iface, bytes }) => (iface === cable) !== (bytes[5] === 104)).map((one) => ({ ...one, iface: 0 }));
const ofVls = (rest) => (packets) => packets.filter(({ bytes }) => bytes[5] % 2 === rest);

/** For each recorder: its files' names, with # for their number, and what it hears. */
const BENCHES = {
  'one card': [[onOneCard, 'run.pcap#']],
  'two cards': [[onTwoCards, 'run_#.pcapng']],
  'stated times': [[stating, 'run_#.pcapng']],
  'names with no number': [[onOneCard, inLetters]],
  'a ring': [[onOneCard, (i, count) => `ring${(i + 3) % count}`]],
  'two taps': [
    [onOneCard, 'near-#'],
    [onOneCard, 'far-#', further],
  ],
  'two numbered taps': [
    [onOneCard, 'eth0-#'],
    [onOneCard, 'eth1-#', further],
  ],
  'taps whose number comes last': [
    [onOneCard, '#-eth0'],
    [onOneCard, '#-eth1', further],
  ],
  'a tap that starts late': [
    [onOneCard, 'near-#'],
    [onOneCard, 'far-#', later],
  ],
  'a recorder for each bus': [
    [onOneCard, 'bus1-#', ofBus(0)],
    [onOneCard, 'bus2-#', ofBus(1)],
  ],
  'a recorder for each bus, and a unit with crossed cables': [
    [onOneCard, 'bus1-#', ofCable(0)],
    [onOneCard, 'bus2-#', ofCable(1)],
  ],
  'the same, with stated times': [
    [stating, 'busA-#', ofCable(0)],
    [stating, 'busB-#', ofCable(1)],
  ],
  'a recorder for each unit': [
    [onOneCard, 'left-#', ofVls(0)],
    [onOneCard, 'right-#', ofVls(1)],
  ],
};

async function findingsIn(files) {
  const { violations } = await judgeCapture(files, optionsOf({ config: CONFIG }), read);
  return violations.map(({ code, vl, bus = '', count }) => `${code} ${vl} ${bus} ×${count}`).sort();
}

test.for(Object.keys(BENCHES))('short files of %s give the findings of the uncut capture', async (bench) => {
  for (const seed of range(runs(20), (i) => i + 1)) {
    const random = seededRandom(seed);
    const below = (count) => Math.floor(random() * count);
    const packets = trafficOf(below);
    const filesOf = (split) =>
      BENCHES[bench].flatMap(([write, name, hear = (all) => all]) =>
        split(hear(packets)).map((part, i, parts) =>
          inPieces(write(part, parts[i + 1]), 4096, name.replace?.('#', i) ?? name(i, parts.length)),
        ),
      );
    const whole = await findingsIn(filesOf((all) => [all]));
    expect(await findingsIn(filesOf((all) => cut(all, below))), `seed ${seed}`).toEqual(whole);
  }
});
