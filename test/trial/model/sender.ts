import { itemAt } from '../../support/present.js';
import { fragmentSize, framesFor } from './network.js';
import type { Random } from './random.js';
import { isPeriodic, type Link, type Message, type Network, type Port, type ShapedFrame, type Unit } from './types.js';

// What a unit sends on one VL. Times are those of the capture's clock, before any step or rounding.

/** Units send from this long before the capture to this long after it, so that its edges cut through traffic. */
const marginUs = (link: Link) => 40_000 * link.bagMs + Math.abs(link.skewUs) + link.jitterUs;

/** The times at which a port is given a message. */
function offersOf(random: Random, port: Port, { clock }: Unit, fromUs: number, toUs: number) {
  const offers: { us: number; port: Port }[] = [];
  const periodic = isPeriodic(port);
  let us = fromUs + random.next() * (periodic ? port.keptUs : port.meanGapUs);
  for (let cycle = 0; us < toUs; cycle++) {
    if (!port.misses?.(cycle, us)) offers.push({ us, port });
    us += periodic ? port.keptUs * clock : -port.meanGapUs * Math.log(1 - random.next());
  }
  return offers;
}

/** One life of a sender, from a start to a reboot: a frame a BAG, with its sub-VLs taking turns. */
function shape(random: Random, link: Link, fromUs: number, toUs: number) {
  const bagUs = link.sendingBagUs * link.unit.clock;
  const offers = link.ports.flatMap((port) => offersOf(random, port, link.unit, fromUs, toUs));
  offers.sort((a, b) => b.us - a.us);
  const queues = Array.from({ length: link.subVls }, (): Message[] => []);
  const frames: ShapedFrame[] = [];
  let turn = 0;
  for (let us = fromUs; us < toUs; us += bagUs) {
    if (queues.every((queue) => queue.length === 0)) {
      if (offers.length === 0) break;
      const idleUs = Math.max(0, itemAt(offers, -1).us - us);
      us += link.slotted ? Math.ceil(idleUs / bagUs) * bagUs : idleUs;
      if (us >= toUs) break;
    }
    while ((offers.at(-1)?.us ?? Infinity) <= us + 1e-6) {
      const { port } = itemAt(offers.splice(-1), 0);
      const queue = itemAt(queues, port.subVl - 1);
      if (queue.filter((message) => message.port === port).length >= port.depth) continue;
      const fixed = port.kind === 'periodic' || port.kind === 'sampling';
      const size = fixed ? port.size : random.integer(port.signalEnd, port.size);
      queue.push({ port, size, parts: framesFor(link, size), sent: 0 });
    }
    while (itemAt(queues, ++turn % queues.length).length === 0);
    const queue = itemAt(queues, turn % queues.length);
    const message = itemAt(queue, 0);
    frames.push({ us, message, part: message.sent, offset: message.sent * fragmentSize(link) });
    if (++message.sent === message.parts) queue.shift();
  }
  return frames;
}

/** Sets `link.frames`. */
export function send(random: Random, link: Link, { durationUs }: Network) {
  const { powerOn, reboots, stopsAtUs = Infinity } = link.unit;
  const starts = [powerOn ? 0 : -marginUs(link), ...reboots.map(({ atUs, pauseUs }) => atUs + pauseUs)];
  const ends = [...reboots.map(({ atUs }) => atUs), durationUs + marginUs(link)];
  const numbered = starts.flatMap((fromUs, life) => {
    const shaped = shape(random, link, fromUs, Math.min(itemAt(ends, life), stopsAtUs));
    const frames = link.beforeNumbering?.(shaped) ?? shaped;
    let sn = life === 0 && !powerOn ? link.nextSn(random.integer(0, 254)) : 0;
    return frames.map((frame, i) => {
      const own = Object.assign(frame, { life, sn, restarts: i === 0 && (life > 0 || powerOn), sender: link.unit.id });
      sn = link.nextSn(sn);
      return own;
    });
  });
  let zeros = 0;
  link.frames = numbered.map((frame, index) => {
    if (frame.sn === 0) zeros++;
    frame.message.number ??= index;
    frame.message.zeros ??= zeros;
    return Object.assign(frame, { index, zeros });
  });
}
