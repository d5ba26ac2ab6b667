import { policerDrops } from '../../support/frames.js';
import { itemAt, present } from '../../support/present.js';
import { type Copy, type Frame, isPeriodic, type PeriodicPort } from '../model/types.js';
import { isGone } from './losses.js';
import type { Blamed, Code, Expectations, StudiedView } from './types.js';

// The rules about time, applied by brute force to frames whose identity is known. A finding is permitted where the
// network truly has the fault, and required where the stamps put it past the limit.

/** Splits copies where the clock stepped. */
const stretchesOf = (copies: Copy[]) =>
  [false, true].map((side) => copies.filter(({ afterStep }) => afterStep === side));

function expectRate(truth: Expectations, view: StudiedView) {
  const { link, recorder } = view;
  if (!link.rateFault) return;
  const bagUs = 1000 * link.bagMs * (1 - 200e-6);
  for (const bus of link.buses) {
    const drops = (copies: Copy[], timeOf: (copy: Copy) => number, jitterUs: number) =>
      policerDrops(copies.map(timeOf), bagUs, jitterUs) > 0;
    const limits: [Code, number][] = link.maxJitterMs
      ? [['bag-violation', link.maxJitterMs]]
      : [
          ['bag-violation', 10],
          ['bag-jitter', 0.5],
        ];
    for (const [code, jitterMs] of limits) {
      if (drops(view.seen[bus], ({ us }) => us, 1000 * jitterMs)) truth.permit(code, { link, bus });
      const shown = (copies: Copy[]) => drops(copies, ({ stampUs }) => stampUs, 1000 * jitterMs + recorder.tickUs + 1);
      if (
        stretchesOf(view.seen[bus].filter(({ seemingTickUs }) => seemingTickUs <= Math.ceil(recorder.tickUs))).some(
          shown,
        )
      )
        truth.require(code === 'bag-jitter' ? [code, 'bag-violation'] : [code], { link, bus }, link.rateFault);
    }
  }
}

function expectSkew(truth: Expectations, { link, pairs, losses }: StudiedView) {
  const tooLate = pairs.filter(([a, b]) => Math.abs(a.us - b.us) > link.skewMaxUs).length;
  const shown = pairs.filter(
    ([a, b]) =>
      a.afterStep === b.afterStep &&
      Math.abs(a.stampUs - b.stampUs) > link.skewMaxUs + Math.max(a.seemingTickUs, b.seemingTickUs) + 1,
  ).length;
  if (tooLate > 0) truth.permit('skew-max', { link });
  if (shown > 0 && !losses.ambiguous) truth.require('skew-max', { link, count: [shown, tooLate] }, link.skewFault);
}

/** Whether any two messages, k periods apart, are off k × P by more than is allowed. */
function breaksSchedule(view: StudiedView, copies: Copy[], periodUs: number, allowedUs: number) {
  // A frame that the capture lacks may have been one of the port's messages.
  const holesBefore = copies.map(({ frame }) => view.losses.holes.filter(({ index }) => index < frame.index).length);
  return copies.some((from, i) =>
    copies.slice(i + 1).some((to, j) => {
      if (from.afterStep !== to.afterStep || from.frame.life !== to.frame.life) return false;
      const elapsedUs = to.stampUs - from.stampUs;
      const [fewest, most] = [j + 1, j + 1 + itemAt(holesBefore, i + j + 1) - itemAt(holesBefore, i)];
      return elapsedUs > 1.01 * most * periodUs + allowedUs || elapsedUs < 0.99 * fewest * periodUs - allowedUs;
    }),
  );
}

function expectPort(truth: Expectations, view: StudiedView, port: PeriodicPort) {
  const { link, recorder } = view;
  const place = { link, port };
  const fault = port.fault ?? port.stopFault;
  if (port.fault || link.heldUp) for (const code of ['period', 'port-late'] as const) truth.permit(code, place);
  if (fault) truth.permit('port-silent', place);

  const copies = view.seenFrames.filter(({ message }) => message.port === port).map((frame) => view.firstCopy(frame));
  const unpaired = view.pairs.length === 0 && view.seen.A.length > 0 && view.seen.B.length > 0;
  const lagUs = unpaired ? link.skewMaxUs : view.lagUs;
  const allowedUs = 1000 * ((link.maxJitterMs ?? 10) + port.slots * link.bagMs) + lagUs + recorder.tickUs + 1;
  // A recorder that dropped packets may have dropped any message that no SN accounts for.
  const trusted = !view.losses.ambiguous && link.buses.every((bus) => !view.cardOf(bus)?.drops);
  if (!trusted || link.stranger === 'instead') return;
  const periodsUs = [port.periodMs, port.roundedMs].map((ms) => 1000 * ms);
  if (port.fault && periodsUs.every((periodUs) => breaksSchedule(view, copies, periodUs, allowedUs)))
    truth.require('period', place, fault);

  const windows = link.buses.flatMap((bus) => (view.windows[bus] ? [view.windows[bus]] : []));
  // A switch need not send every VL to every tap.
  const elsewhere = view.seenFrames.length === 0 && link.tracks.length > 1;
  if (windows.length === 0 || elsewhere || recorder.packets.length === 0) return;
  const restart = view.seenFrames.findLast(({ sn }) => sn === 0);
  const sinceUs = Math.max(
    copies.at(-1)?.us ?? Math.max(...windows.map(([from]) => from)),
    restart ? view.firstCopy(restart).us : -Infinity,
  );
  const silentUs = Math.min(...windows.map(([, to]) => to)) - sinceUs - (recorder.step?.hiddenUs ?? 0);
  const holes = view.losses.holes.filter(({ index }) => index > (copies.at(-1)?.frame.index ?? -1)).length;
  const lostBy = link.buses.map((bus) => view.track[bus].findLast((copy) => copy.lostBy)?.lostBy).find(Boolean);
  if (silentUs > (2 + holes) * itemAt(periodsUs, 0) + allowedUs + 2 * recorder.tickUs)
    truth.require('port-silent', place, fault ?? lostBy);
}

/** A VL is truly quiet at the capture's start or end if its frames were lost there, or its unit was rebooting. */
function permitQuietEdges(truth: Expectations, view: StudiedView, blamed: Blamed) {
  const { link, span, seenFrames } = view;
  const [first, last] = [span[0]?.index ?? Infinity, span.at(-1)?.index ?? -1];
  const isLost = (frame: Frame) =>
    view.copiesOf(frame).some((copy) => isGone(copy) && (copy.lostBy || blamed[copy.bus] !== 'no'));
  const { reboots, stopsAtUs } = link.unit;
  const cutShort = reboots.length > (span.at(-1)?.life ?? 0) || stopsAtUs !== undefined;
  if (cutShort || link.frames.some((frame) => frame.index > last && isLost(frame)))
    for (const code of ['port-silent', 'broken-fragment'] as const) truth.permit(code, { link });
  const comesLate = link.unit.powerOn && Math.abs(link.skewUs) > 1000 * link.bagMs;
  if (comesLate || (seenFrames[0]?.life ?? 0) > 0 || link.frames.some((frame) => frame.index < first && isLost(frame)))
    truth.permit('port-late', { link });
  // Frames that were lost just before a reboot leave no gap in the SNs, only a silence.
  if (
    view.losses.holes.some(
      (frame) =>
        isLost(frame) &&
        present(
          seenFrames.find(({ index }) => index > frame.index),
          'a frame after',
        ).life > frame.life,
    )
  )
    for (const code of ['port-silent', 'port-late'] as const) truth.permit(code, { link });
}

export function expectTiming(truth: Expectations, view: StudiedView, blamed: Blamed) {
  permitQuietEdges(truth, view, blamed);
  if (!view.described) return;
  if (view.link.stranger !== 'instead') {
    expectRate(truth, view);
    expectSkew(truth, view);
  }
  for (const port of view.link.ports.filter(isPeriodic)) expectPort(truth, view, port);
}
