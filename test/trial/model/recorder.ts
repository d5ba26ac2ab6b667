import { pcap, pcapng, type PcapngPacket } from '../../support/frames.js';
import { itemAt } from '../../support/present.js';
import { encode } from './encode.js';
import type { Random } from './random.js';
import type { Card, Copy, HeardCopy, Layout, Network, RecordedFile, Recorder, Trouble } from './types.js';

// How the network is captured: on which cards, into which files, over what time, and how badly.

/** For each file, its cards; for each card, its tap and the cables that it hears. */
const LAYOUTS: Record<Layout, string[][]> = {
  'one card': [['0AB']],
  'two cards': [['0A', '0B']],
  'two files': [['0A'], ['0B']],
  'one bus': [['0A']],
  'other bus': [['0B']],
  'two taps': [['1AB', '0AB']],
  'four cards': [['1A', '1B', '0A', '0B']],
};
const CHOICES: Layout[] = [...(Object.keys(LAYOUTS) as Layout[]), 'one card', 'two cards', 'two cards', 'two cards'];
const TROUBLES: Trouble[] = ['drops', 'drops', 'step', 'turns', 'rotates', 'mirror', ...Array<Trouble>(8).fill('none')];
/** The clock starts here, so that it can step back. */
const CLOCK_START_US = 1000e6;

export function drawRecorder(random: Random, { durationUs, units }: Network): Recorder {
  const layout = random.pickOne(CHOICES);
  const files = LAYOUTS[layout].map((cards) => {
    const modern = cards.length > 1 || random.chance(0.5);
    const file: RecordedFile = {
      modern,
      states: modern && random.chance(0.6),
      fromUs: itemAt(units, 0).powerOn ? -1000 : 0,
      toUs: durationUs,
      cards: [],
    };
    file.cards = cards.map((name) => ({ file, tap: Number(name[0]), cables: name.slice(1), drops: 0 }));
    return file;
  });
  const staggered = files.length > 1 && random.chance(0.4);
  if (staggered) {
    random.pickOne(files).fromUs += durationUs * random.between(0, 0.2);
    random.pickOne(files).toUs -= durationUs * random.between(0, 0.4);
  }
  const cards = files.flatMap((file) => file.cards);
  const cables = ['A', 'B'].filter((cable) => cards.some((card) => card.cables.includes(cable))).join('');
  const trouble = random.pickOne(TROUBLES);
  const possible: Record<Trouble, boolean> = {
    none: true,
    drops: files.every(({ modern }) => modern),
    step: files.length === 1,
    turns: layout === 'two cards',
    rotates: files.length === 1 && !itemAt(files, 0).states,
    mirror: true,
  };
  return {
    layout,
    files,
    cards,
    taps: Math.max(...cards.map(({ tap }) => tap)) + 1,
    trouble: possible[trouble] ? trouble : 'none',
    tickUs: random.pick([0.001, 1, 1, 1, 1, 100, 1000]),
    withFcs: random.chance(0.2),
    named: layout === 'two cards' && random.chance(0.3),
    declared: !staggered && random.chance(0.2) ? cables : undefined,
    packets: [],
  };
}

/** Has a card miss some of its packets: one here and there, or a burst. */
function drop(random: Random, card: Card, packets: Copy[], burstUs: readonly [number, number]) {
  const share = random.pick([0, 0.005, 0.03]);
  for (const copy of packets.filter((one) => one.card === card)) {
    copy.dropped = (copy.us >= burstUs[0] && copy.us < burstUs[1]) || random.chance(share);
    if (copy.dropped) card.drops++;
  }
}

/** Sets the clock back at some packet, by more than any card's gap there, so that the file shows it. */
function stepBack(random: Random, recorder: Recorder, packets: Copy[]) {
  const at = packets[Math.floor(packets.length * random.between(0.2, 0.8))];
  if (!at) return;
  const before = packets.findLast(({ us, card, bus }) => us < at.us && card === at.card && bus === at.bus);
  if (!before) return;
  const hiddenUs = at.us - before.us;
  recorder.step = { atUs: at.us, hiddenUs, backUs: hiddenUs + random.pick([15_000, 300_000, 2e6, 600e6]) };
}

/** What the recorder's clock shows at a time. */
const stampOf = ({ step, tickUs }: Recorder, us: number) =>
  Math.floor((CLOCK_START_US + us - (step && us >= step.atUs ? step.backUs : 0)) / tickUs) * tickUs;

/** A file's packets. A recorder that rotates its files has two lots. */
function partsOf({ packets, trouble }: Recorder, file: RecordedFile) {
  const own = packets.filter(({ card }) => card.file === file);
  return trouble === 'rotates' ? [own.slice(0, own.length >> 1), own.slice(own.length >> 1)] : [own];
}

/** Until a file has shown a finer step, its stamps may be those of a coarse clock. Sets how coarse, for each packet. */
function markSeemingTicks(packets: Copy[]) {
  let ticksUs = [Infinity, 15_625, 10_000, 1000, 100, 10];
  for (const copy of packets) {
    ticksUs = ticksUs.filter((tickUs) => (copy.stampUs - itemAt(packets, 0).stampUs) % tickUs === 0);
    copy.seemingTickUs = ticksUs[0] ?? 1;
  }
}

/** Marks the copies that are `seen`, stamps them, and sets `recorder.packets` to them, in the order that they came. */
export function record(random: Random, recorder: Recorder, { vls, durationUs }: Network) {
  const { cards, trouble } = recorder;
  const copies = vls.flatMap(({ tracks }) => tracks.flatMap(({ A, B, extras }) => [...A, ...B, ...extras]));
  for (const copy of copies)
    copy.card = cards.find(({ tap, cables }) => tap === copy.tap && cables.includes(copy.cable));
  const heard = copies
    .filter(({ lostBy, repeats }) => !lostBy && !repeats?.lostBy)
    .filter((copy): copy is HeardCopy => copy.card !== undefined)
    .filter(({ card, us }) => us >= card.file.fromUs && us <= card.file.toUs)
    .sort((a, b) => a.us - b.us);
  if (trouble === 'drops') {
    const fromUs = durationUs * random.between(0, 1);
    const burstUs = [fromUs, fromUs + durationUs * random.pick([0, 0.01, 0.1])] as const;
    for (const card of cards) if (random.chance(0.7)) drop(random, card, heard, burstUs);
  }
  recorder.packets = heard.filter(({ dropped }) => !dropped);
  if (trouble === 'step') stepBack(random, recorder, recorder.packets);
  for (const copy of recorder.packets) {
    copy.seen = true;
    copy.stampUs = stampOf(recorder, copy.us);
    copy.afterStep = copy.us >= (recorder.step?.atUs ?? Infinity);
  }
  for (const file of recorder.files) partsOf(recorder, file).forEach(markSeemingTicks);
}

function write(recorder: Recorder, file: RecordedFile, packets: PcapngPacket[]) {
  const nano = recorder.tickUs < 1;
  if (!file.modern) return pcap(packets, { nano });
  const interfaces = file.cards.map(({ cables, drops }, i) => {
    const times = file.states ? { startUs: stampOf(recorder, file.fromUs), endUs: stampOf(recorder, file.toUs) } : {};
    return {
      name: recorder.named ? `afdx-${cables}` : `eth${i}`,
      resolution: nano ? 9 : 6,
      stated: file.states || drops > 0 ? { ...times, drops } : undefined,
    };
  });
  return pcapng(packets, { interfaces });
}

function packetsOf(recorder: Recorder, file: RecordedFile, copies: HeardCopy[]) {
  const { trouble, withFcs } = recorder;
  // Some recorders empty one card's buffer and then the other's.
  const lot = ({ us, card }: HeardCopy) => 2 * Math.floor(us / 250_000) + file.cards.indexOf(card);
  return (trouble === 'turns' ? copies.toSorted((a, b) => lot(a) - lot(b)) : copies).flatMap((copy) => {
    const packet: PcapngPacket = {
      us: copy.stampUs,
      bytes: encode(copy, withFcs),
      iface: file.cards.indexOf(copy.card),
    };
    if (copy.damage === 'link') packet.flags = 2 ** 31;
    return trouble === 'mirror' ? [packet, { ...packet, us: stampOf(recorder, copy.us + 2) }] : packet;
  });
}

/** The bytes of each file. */
export const filesOf = (recorder: Recorder) =>
  recorder.files.flatMap((file) =>
    partsOf(recorder, file).map((copies) => write(recorder, file, packetsOf(recorder, file, copies))),
  );
