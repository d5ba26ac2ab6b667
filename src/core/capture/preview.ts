// Looks into a file apart from the reading itself, where the merging of files must know something ahead.
import { digest } from '../frame/checksums.js';
import { nextSn } from '../frame/sequence.js';
import { CHUNK } from './byte-source.js';
import type { CaptureFile } from './capture-file.js';
import { STEP_US, WINDOW_US } from './ordering/clock-steps.js';
import { COPY_WITHIN_US, markOf } from './ordering/opening-traffic.js';
import { type Packet, unixUs } from './packet.js';

/** Enough of a file to find its first packets, and enough packets to show which VLs and buses it has. */
const GLANCE_BYTES = 4096;
const OPENING_PACKETS = 1000;
/** A file that starts this long after another's end may be of another recorder. */
const LONGEST_SEAM_US = 10_000_000;
/** A host with several receive queues may write packets this far out of order, and so on either side of a cut. */
const MOST_DISORDER_US = 50_000;

/** A Unix time that none of a file's packets comes before. It is -Infinity for a file with a fault, or with no packet. */
export async function earliestIn(file: CaptureFile): Promise<number> {
  const { reorderer, recordings } = file.sink;
  for (let most = GLANCE_BYTES; !file.ended && reorderer.rows.count === 0; most = CHUNK) await file.fill(most);
  const isSure = file.ended || (reorderer.hasEveryQueue && !recordings[0]?.findsInterfaces);
  await file.close();
  if (reorderer.rows.count === 0) return -Infinity;
  const firstUs = reorderer.timesUs.subarray(0, reorderer.rows.count).reduce((a, b) => Math.min(a, b));
  return file.timeline.baseSec * 1e6 + firstUs - (isSure ? STEP_US : WINDOW_US);
}

/** Reads until `isEnough` holds for the rows that have been released, and closes the file. */
async function readUntil(file: CaptureFile, isEnough: (released: Int32Array) => boolean): Promise<void> {
  const { reorderer } = file.sink;
  for (let isDone = false; !isDone && !file.ended; reorderer.taken = reorderer.released) {
    await file.fill();
    isDone = isEnough(reorderer.order.subarray(reorderer.taken, reorderer.released));
  }
  await file.close();
}

/** pcapng states its start at its end. That tells a pause between two recordings from a silence within one. */
export async function statedStartOf(file: CaptureFile): Promise<number | undefined> {
  const { reorderer, recordings } = file.sink;
  await readUntil(file, () => {
    reorderer.rows.kept.clear();
    return recordings.length > 1;
  });
  return recordings[0]?.interfaces.find(({ statedStartUs }) => statedStartUs)?.statedStartUs;
}

/** Shows `take` each packet with its `markOf`, until that returns true. */
const readPackets = (file: CaptureFile, take: (packet: Packet, mark: number) => boolean): Promise<void> =>
  readUntil(file, (released) =>
    released.some((row) => {
      const packet = file.sink.reorderer.rows.takePacket(row);
      return take(packet, markOf(packet.linkType, packet.bytes, packet.start, packet.captured));
    }),
  );

const digestOf = ({ bytes, start, captured }: Packet): number => digest(bytes, start, start + captured);

/**
 * Whether `later` carries `earlier` on: it starts just after that one's last timestamp, or else every VL's SNs go on. They also do so by
 * chance, once in 255 times, so SNs show a step of the clock between the two only if the names `seemInOrder`.
 */
export async function carriesOn(earlier: CaptureFile, later: CaptureFile, seemInOrder: boolean): Promise<boolean> {
  // By VL and bus: the later file's first frame, and the earlier file's last.
  const firsts = new Map<number, { sn: number; digest: number; atUs: number; before?: { sn: number; atUs: number } }>();
  let [startUs, endUs, count, isShared] = [Infinity, NaN, 0, false];
  await readPackets(later, (packet, mark) => {
    const atUs = unixUs(packet);
    if (count === 0) startUs = atUs;
    if (mark >= 0 && !firsts.has(mark >> 8)) firsts.set(mark >> 8, { sn: mark & 255, digest: digestOf(packet), atUs });
    return ++count === OPENING_PACKETS;
  });
  count = 0;
  await readPackets(earlier, (packet, mark) => {
    const first = firsts.get(mark >> 8);
    if (first) [first.before, isShared] = [{ sn: mark & 255, atUs: unixUs(packet) }, true];
    const isNear = first?.sn === (mark & 255) && Math.abs(unixUs(packet) - first.atUs) < COPY_WITHIN_US;
    // Another tap has the same frame at the same time, and another cable has nothing in common.
    const isOther = (isNear && first.digest === digestOf(packet)) || (++count > OPENING_PACKETS && !isShared);
    endUs = isOther ? NaN : unixUs(packet);
    return isOther;
  });
  const gapUs = startUs - endUs;
  if (!(gapUs < 0)) return gapUs < LONGEST_SEAM_US;
  const shared = [...firsts.values()].flatMap(({ before, ...first }) => (before ? { ...first, before } : []));
  const goingOn = shared.filter(({ sn, before }) => sn === nextSn(before.sn));
  // A VL that moves to another cable goes on there too, but its time does not run back.
  const stepsBack = seemInOrder && goingOn.some(({ atUs, before }) => atUs < before.atUs);
  return goingOn.length > 0 && goingOn.length === shared.length && (stepsBack || gapUs > -MOST_DISORDER_US);
}
