// What a recording has to do with the one before it, when their files state a pause that is long enough to change cables in. The rule:
// if they have a VL in common, either each card goes on as it was, or the bench has been rewired and each recording is judged by itself.
//
//     eth0  eth1          eth0  eth1
//     A     -      then   -     B        the same wiring: bus B was dead, and then bus A
//     A     B      then   B     A        rewired: no bus is missing from either card
import { COPY_WITHIN_US } from '../../capture/ordering/opening-traffic.js';
import { BUSES, type Bus } from '../../frame/addresses.js';
import { snDistance } from '../../frame/sequence.js';
import { groupBy } from '../../support/values.js';
import type { Interfaces, SeenInterface } from './interfaces.js';
import { atOnce } from './partners.js';
import { join, pausesBetween, ROTATION_US } from './series.js';
import type { TappedVl } from './tapped-vl.js';

/** One bus of a VL on one card. */
interface Cable {
  vl: number;
  bus: Bus;
  card: string;
}

/** Whether a bus of one VL has left its card for another, or a card has lost one bus and gained the other. */
function haveMoved(before: readonly Cable[], now: readonly Cable[]): boolean {
  const without = (some: readonly Cable[], others: readonly Cable[]): Cable[] =>
    some.filter((one) => !others.some(({ bus, card }) => bus === one.bus && card === one.card));
  const added = without(now, before);
  return without(before, now).some((gone) => added.some(({ bus, card }) => bus === gone.bus || card === gone.card));
}

/** The end of the recording that a long pause parts from that of `next`, if no other ran beside either. */
function endBeforePause(interfaces: Interfaces, next: SeenInterface): SeenInterface | undefined {
  const ends = [...interfaces.seriesEnds].sort((a, b) => b.toUs - a.toUs);
  const [last] = ends;
  if (!last?.givesWayTo(next)) return undefined;
  if (pausesBetween(interfaces, last, next).every(({ statedUs }) => statedUs < ROTATION_US)) return undefined;
  const { fromUs } = interfaces.fileSpanOf(last);
  const { recording, peers } = next.declared;
  const wasAlone = ends.every((end) => end.declared.recording === last.declared.recording || end.toUs <= fromUs);
  const isAlone = peers.every((peer) => peer.recording === recording || !peer.packets || !atOnce(peer, next.declared));
  return wasAlone && isAlone ? last : undefined;
}

/** Call it at the first packet of a recording, which came on `next`. */
export function meetRecording(interfaces: Interfaces, tappedVls: readonly TappedVl[], next: SeenInterface): void {
  const last = endBeforePause(interfaces, next);
  if (!last) return;
  const [oldCards, cards] = [last.declared.recording.interfaces, next.declared.recording.interfaces];
  const cablesOf = ({ vl, sides }: TappedVl): Cable[] =>
    BUSES.flatMap((bus) => (sides[bus].current ? { vl, bus, card: sides[bus].current.declared.identity } : []));
  const current = tappedVls.filter(({ taps }) => taps.wiring === interfaces.wiring);
  const before = groupBy(current.flatMap(cablesOf), ({ vl }) => vl);
  const now = cards.flatMap(({ opening, identity: card }) =>
    opening.vls.flatMap((vl) =>
      BUSES.flatMap((bus) => (before.has(vl) && opening.carries(vl, bus) ? { vl, bus, card } : [])),
    ),
  );
  if (now.length === 0) return;
  const hasMoved = [...groupBy(now, ({ vl }) => vl)].some(([vl, cables]) => haveMoved(before.get(vl) ?? [], cables));
  if (hasMoved) {
    const statedUs = pausesBetween(interfaces, last, next).reduce((sum, pause) => sum + pause.statedUs, 0);
    interfaces.rewirings.push({ atUs: next.fromUs, statedUs });
    interfaces.seriesEnds.clear();
    return;
  }
  for (const card of cards) {
    const old = oldCards.find(({ identity }) => identity === card.identity);
    if (!old) continue;
    join(interfaces, interfaces.of(old), interfaces.of(card));
    interfaces.seriesEnds.add(interfaces.of(card));
  }
}

/**
 * Whether one bus of a tapped VL has gone quiet on its card of a Linux cooked capture, so that `next` is its new card and no second
 * tap. A cable has been moved, or a USB adapter has been plugged in again and has a new index. A slow VL is quiet between
 * any two frames, so either its card must be quiet too, or `sn`, which has come on `next`, must show that frames were missed.
 */
export function isReplugged(
  interfaces: Interfaces,
  tappedVl: TappedVl,
  bus: Bus,
  sn: number,
  next: SeenInterface,
): boolean {
  const { parent, recording } = next.declared;
  const earlier = tappedVl.sides[bus].current;
  if (!parent || !earlier?.declared.parent) return false;
  if (earlier.declared.recording !== recording && !earlier.givesWayTo(next)) return false;
  tappedVl.catchUp();
  const nowUs = Math.max(next.fromUs, interfaces.fileSpanOf(next).toUs);
  const side = tappedVl.sides[bus];
  const { latest } = earlier.first;
  const isCardQuiet = latest.declared.identity !== earlier.declared.identity || nowUs - latest.toUs > COPY_WITHIN_US;
  return nowUs - side.timeUs > COPY_WITHIN_US && (isCardQuiet || snDistance(side.sn, sn) > 2);
}
