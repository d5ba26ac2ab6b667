import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { loadLibc, tuneThread } from '../../link/libc.js';
import { SendingCards } from '../../link/packet-socket.js';
import { createClock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import type { ThreadData, ThreadMessage } from './engine-thread.js';
import { Engine, type Wire } from './engine.js';
import { ReportRing } from './report-ring.js';

// The transmit thread. It never returns to an event loop, whose timers are a millisecond coarse.

const { boards, macPrefix, clockOffsetUs, sendSockets, ring: memory, postedCount } = workerData as ThreadData;
const clock = createClock(clockOffsetUs);
const ring = new ReportRing(memory);
const libc = sendSockets && loadLibc();
const cards = libc && new SendingCards(libc, sendSockets, clock);
const wire: Wire = cards?.send ?? (() => true);
const engine = new Engine(boards, macPrefix, wire, ring, clock);

// The first touch of each page would otherwise fall between two frames, and the IOM would grow until the ring had gone round.
new Uint8Array(memory).fill(0);

const WAKE_US = 900;

/** A core that sleeps for long is slow to wake, so on real Ethernet the last millisecond is slept in short naps. */
const NAP_US = 140;
function sleepUs(waitUs: number): number {
  if (!libc) return waitUs;
  return waitUs > 1000 + NAP_US ? waitUs - 1000 : Math.min(waitUs, NAP_US);
}

/** The virtual network keeps better time with priority too, but must also run where koffi does not. */
function takePriority(): string | undefined {
  try {
    return tuneThread(libc ?? loadLibc());
  } catch (error) {
    return messageOf(error);
  }
}

function serve(port: NonNullable<typeof parentPort>): void {
  port.postMessage(takePriority());
  let wokeUs = 0;
  for (let heard = 0; ;) {
    // The count goes up by one for each batch of orders. Taking one batch a turn keeps a flood of orders from holding
    // up frames.
    if (Atomics.load(postedCount, 0) !== heard) {
      heard = (heard + 1) | 0;
      const batch = receiveMessageOnPort(port)?.message as ThreadMessage;
      if (batch === 'stop') return;
      if (batch === 'settle') port.postMessage('settled');
      else for (const order of batch) engine.apply(order);
    }
    const dueUs = engine.run();
    // Waking the main thread costs as much as a frame, so in dense traffic it is done once in a while.
    if (Math.max(dueUs, clock()) - wokeUs > WAKE_US && ring.shouldWake()) {
      wokeUs = clock();
      port.postMessage('reports');
    }
    // In the last naps before a frame, there is time to ask for the link. The frame may be a nap late.
    if (dueUs > clock() + NAP_US && dueUs < clock() + 1000) cards?.prepareFor(dueUs + NAP_US);
    const waitUs = dueUs - clock();
    if (waitUs > 0) Atomics.wait(postedCount, 0, heard, sleepUs(waitUs) / 1000);
  }
}

if (parentPort) serve(parentPort);
