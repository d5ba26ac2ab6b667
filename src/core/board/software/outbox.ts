import { effectivePeriodMs, JITTER_LIMIT_US, sourceIp } from '../../config/model.js';
import { Schedule } from '../../end-system/schedule.js';
import { type HandleTable, inDirection, type RunningPort, type RunningVl } from '../../end-system/table.js';
import type { TransmitOrder } from '../../end-system/transmitter.js';
import { dataOf, UNKNOWN, type Datagram } from '../../frame/datagram.js';
import type { Addressing } from '../../frame/encode.js';
import { ECHO_REQUEST } from '../../frame/sizes.js';
import { AfdxError } from '../../support/errors.js';
import { copyOf } from '../../support/values.js';
import { Wakeup } from '../../support/waiting.js';
import { plural } from '../../support/words.js';
import type { SendRequest } from '../board.js';
import { initialValue, payloadFor, queueFull } from '../payload.js';
import type { Departure, SimulatedPort } from '../reports.js';
import type { SimulationChange } from '../schemas.js';
import { Simulation } from '../simulation.js';
import { echoReplyAddressing } from './echo.js';
import type { ReplayedVls } from './replayed-vls.js';
import { SendCounts } from './send-counts.js';

/** The share of a VL's allowed jitter that the transmitter uses; the rest covers the way to the switch. */
const TOLERANCE_SHARE = 0.8;
const ECHO_DEPTH = 16;
/** The transmit thread sends nothing while it takes in an order. */
const GENERATORS_AN_ORDER = 64;

function leftOnNoBus({ name }: RunningPort, count: number): AfdxError {
  return new AfdxError(
    'messages-lost',
    `${plural(count, 'message')} of port ${name} left on no bus`,
    'unless "afdx sim stop" took it back, check the cables; "afdx stats" shows each link, and counts such frames as snd_err',
  );
}

function addressing({ spec }: RunningPort): Addressing {
  const echoType = spec.type === 'icmp' ? ECHO_REQUEST : UNKNOWN;
  return { src: sourceIp(spec) ?? 0, dst: spec.dst, srcPort: spec.srcPort ?? 0, dstPort: spec.dstPort ?? 0, echoType };
}

/**
 * The write ports as clients see them. The queues themselves are on the transmit thread. Each message gets the next
 * number of its port, its *ticket*, and the thread reports each ticket that has left. So a queue's length is known
 * here, and no send waits for the thread.
 */
export class Outbox {
  schedule = new Schedule([], 100);
  /** By port handle; a VL's own handle is used for its echo replies. */
  private readonly countsByHandle = new Map<number, SendCounts>();
  private readonly progress = new Wakeup();
  private readonly simulation: Simulation;

  constructor(
    private readonly table: HandleTable,
    private readonly post: (order: TransmitOrder) => void,
    /** Resolves once the transmitter has obeyed every order so far. */
    private readonly settle: () => Promise<void> | undefined,
    private readonly replayed: ReplayedVls,
  ) {
    this.simulation = new Simulation(table);
  }

  /** Computes the table of bins afresh. */
  reschedule(speedMbps: number): void {
    const vls = this.table.vls.filter((vl) => vl.enabled && vl.spec.direction === 'write');
    this.schedule = new Schedule(
      vls.map((vl) => vl.spec),
      speedMbps,
    );
    this.post({ op: 'speed', speedMbps });
  }

  /** Tells the transmitter what has been added to the table, enabled or disabled. */
  refresh(): void {
    for (const vl of this.table.vls) {
      if (vl.spec.direction !== 'write') continue;
      if (!this.countsByHandle.has(vl.handle)) this.addVl(vl);
      for (const port of vl.ports) {
        if (!this.countsByHandle.has(port.handle)) this.addPort(port);
        this.update({ op: 'set-port', handle: port.handle, enabled: port.enabled });
      }
      const { firstBin = 0, offsetUs = 0 } = vl.enabled ? this.schedule.place(vl.spec) : {};
      this.update({
        op: 'set-vl',
        handle: vl.handle,
        buses: this.replayed.isPaused(vl) ? 0 : this.table.activeBuses(vl),
        phaseUs: firstBin * 1000 + offsetUs,
      });
    }
    this.progress.notify();
  }

  /** Wakes those who wait, to find that the table has been replaced. */
  unload(): void {
    this.progress.notify();
  }

  /** How many of a port's messages have left, and how many wait. */
  counts(port: RunningPort): { messages: number; waiting: number } {
    const { accepted, done } = this.sendCounts(port.handle);
    return { messages: accepted, waiting: port.spec.type === 'sampling' ? Number(accepted > done) : accepted - done };
  }

  readonly lastWritten = (handle: number): Uint8Array | undefined => this.sendCounts(handle).last;

  hasRoom(port: RunningPort): boolean {
    const { accepted, done } = this.sendCounts(port.handle);
    return port.spec.type === 'sampling' || accepted - done < port.spec.depth;
  }

  async send(request: SendRequest): Promise<number> {
    const port = this.table.port(request.handle, 'write');
    const to = this.destination(port, request);
    const initial = request.mask && !this.lastWritten(port.handle) ? await initialValue(port) : undefined;
    const deadline = performance.now() + request.waitMs;
    for (;;) {
      this.requireRunning(port);
      this.requireFree(port);
      const payload = payloadFor(port, request, this.lastWritten(port.handle) ?? initial);
      if (this.hasRoom(port)) return this.write(port, payload, to, request.mask);
      if (performance.now() >= deadline) throw queueFull(port);
      await this.progress.wait(deadline - performance.now());
    }
  }

  /** For a port that is running and has room. */
  write(port: RunningPort, data: Uint8Array, to?: Addressing, mask?: Uint8Array): number {
    const sendCounts = this.sendCounts(port.handle);
    const stop = this.simulation.noteWritten(port, mask);
    const { repeating, last, accepted } = sendCounts;
    if (repeating && last && !stop?.length && Buffer.compare(last, data) === 0)
      sendCounts.unchangedTicket = accepted + 1;
    sendCounts.repeating = Boolean(effectivePeriodMs(port.vl.spec, port.spec));
    return this.postMessage(port.handle, data, to, stop);
  }

  async simulate(change: SimulationChange): Promise<SimulatedPort[]> {
    const { simulation } = this;
    const { tables, starts, stops } = (await simulation.prepare(change))(this.lastWritten);
    for (const { port } of starts) this.requireRunning(port);
    for (const { port } of starts) this.requireFree(port);
    for (const table of tables) this.post({ op: 'add-table', table });
    for (const planned of starts) {
      const { handle } = planned.port;
      const { start, stop } = planned.generators;
      simulation.noteStarted(planned);
      this.sendCounts(handle).repeating = true;
      for (let at = 0; at < start.length; at += GENERATORS_AN_ORDER)
        this.post({ op: 'stage', handle, start: start.slice(at, at + GENERATORS_AN_ORDER) });
      this.postMessage(handle, planned.data, undefined, stop);
    }
    const reading = this.readGenerated(stops);
    for (const port of stops) {
      simulation.noteStopped(port);
      this.sendCounts(port.handle).repeating = false;
      this.post({ op: 'stop-port', handle: port.handle });
    }
    await Promise.all([reading, this.settle()]);
    return simulation.list();
  }

  /**
   * Brings the ports' last values up to date with their generators, which only the transmitter works out. Otherwise a ramp
   * that was stopped at 500 would jump back to its initial value when another signal of its port was set.
   */
  async readGenerated(ports: readonly RunningPort[]): Promise<void> {
    const readings = ports.flatMap((port) => {
      const sendCounts = this.sendCounts(port.handle);
      const { last, accepted } = sendCounts;
      if (!last || !this.simulation.hasGenerators(port)) return [];
      const into = new Uint8Array(new SharedArrayBuffer(last.length));
      into.set(last);
      this.post({ op: 'read-generated', handle: port.handle, into });
      return { sendCounts, accepted, into };
    });
    if (readings.length > 0) await this.settle();
    for (const { sendCounts, accepted, into } of readings)
      if (sendCounts.accepted === accepted) sendCounts.last = copyOf(into);
  }

  private postMessage(handle: number, data: Uint8Array, to?: Addressing, stop?: string[]): number {
    const sendCounts = this.sendCounts(handle);
    sendCounts.last = data;
    this.post({ op: 'write', handle, ticket: ++sendCounts.accepted, data, to, stop });
    return sendCounts.accepted;
  }

  async sent(handle: number, ticket: number, waitMs: number, firstTicket = ticket): Promise<number | undefined> {
    const port = this.table.port(handle, 'write');
    const sendCounts = this.sendCounts(handle);
    await this.progress.until(
      () => sendCounts.done >= ticket || this.table.isReplaced || this.table.state(port) !== 'running',
      waitMs,
    );
    if (sendCounts.done >= ticket) {
      const failed = sendCounts.failures.reduce(
        (count, [first, last]) => count + Math.max(0, Math.min(last, ticket) - Math.max(first, firstTicket) + 1),
        0,
      );
      if (failed > 0) throw leftOnNoBus(port, failed);
      return sendCounts.doneUs;
    }
    this.requireRunning(port);
    return undefined;
  }

  async departure(handle: number, ticket: number, waitMs: number): Promise<Departure> {
    if ((await this.sent(handle, ticket, waitMs)) === undefined) return {};
    const { departures, unchangedTicket } = this.sendCounts(handle);
    const timeUs = departures.get(ticket);
    if (timeUs !== undefined) return { timeUs, unchanged: ticket === unchangedTicket };
    throw new AfdxError(
      'messages-lost',
      `another value of port ${this.table.port(handle).name} took the place of the stimulus before it left`,
      'let nothing else write to that port until the stimulus has left',
    );
  }

  noteDone(handle: number, ticket: number, timeUs: number): void {
    this.countsByHandle.get(handle)?.noteDone(ticket, timeUs);
    this.progress.notify();
  }

  /** Whether a running port still has a message to send. */
  get busy(): boolean {
    const ports = inDirection(this.table.ports, 'write');
    return ports.some((port) => this.table.state(port) === 'running' && this.counts(port).waiting > 0);
  }

  /** The VLs with a running port that repeats a value, or still has a message to send. */
  get sendingVls(): RunningVl[] {
    const isSending = (port: RunningPort): boolean =>
      this.table.state(port) === 'running' && (this.sendCounts(port.handle).repeating || this.counts(port).waiting > 0);
    return this.table.vls.filter(({ spec, ports }) => spec.direction === 'write' && ports.some(isSending));
  }

  /** Refuses a port whose VL is being replayed. */
  requireFree({ vl }: RunningPort): void {
    this.replayed.requireFree(vl);
  }

  /** The messages that would be lost if the board stopped now. A sampling value on a stopped port is not meant to leave. */
  get unsent(): number {
    return inDirection(this.table.ports, 'write')
      .filter((port) => port.spec.type !== 'sampling' || this.table.state(port) === 'running')
      .reduce((count, port) => count + this.counts(port).waiting, 0);
  }

  /** Answers an echo request on the paired VL. As in any IP stack, one that cannot be answered now goes unanswered. */
  answerEcho(from: RunningVl, request: Datagram): void {
    const vl = this.table.vls.find(
      (one) => one.spec.direction === 'write' && one.spec.id === from.spec.icmpVl && this.table.activeBuses(one) !== 0,
    );
    const to = vl && echoReplyAddressing(vl, request);
    if (!vl || !to || this.replayed.isReplayed(vl)) return;
    const { accepted, done } = this.sendCounts(vl.handle);
    if (accepted - done < ECHO_DEPTH) this.postMessage(vl.handle, copyOf(dataOf(request)), to);
  }

  destination(port: RunningPort, { to, echo }: Pick<SendRequest, 'to' | 'echo'>): Addressing | undefined {
    const { type, dstPort } = port.spec;
    if (to && type !== 'sap')
      throw new AfdxError(
        'wrong-port',
        `port ${port.name} is not a SAP port, so its destination is fixed`,
        'leave out --to',
      );
    if (echo && type !== 'icmp')
      throw new AfdxError(
        'wrong-port',
        `port ${port.name} is not an ICMP port`,
        'ping through a port whose port_type is ICMP',
      );
    if (to) return { ...addressing(port), dst: to.ip, dstPort: to.port };
    if (echo) return { ...addressing(port), srcPort: echo.id, dstPort: echo.sequence };
    if (type === 'sap' && dstPort === undefined)
      throw new AfdxError(
        'wrong-port',
        `SAP port ${port.name} has no destination of its own`,
        'send with --to IP:PORT',
      );
    return undefined;
  }

  private requireRunning(port: RunningPort): void {
    this.table.requireCurrent();
    this.table.requireRunning(port);
  }

  private sendCounts(handle: number): SendCounts {
    let sendCounts = this.countsByHandle.get(handle);
    if (!sendCounts) this.countsByHandle.set(handle, (sendCounts = new SendCounts()));
    return sendCounts;
  }

  private update(order: TransmitOrder & { handle: number }): void {
    const sendCounts = this.sendCounts(order.handle);
    const setting = JSON.stringify(order);
    if (setting !== sendCounts.setting) this.post(order);
    sendCounts.setting = setting;
  }

  private addVl({ handle, spec }: RunningVl): void {
    const { id, lmax, subVls, bagMs = 1, maxJitterMs = Infinity } = spec;
    const toleranceUs = TOLERANCE_SHARE * Math.min(JITTER_LIMIT_US, maxJitterMs * 1000);
    this.post({ op: 'add-vl', vl: { handle, id, lmax, subVls, bagUs: bagMs * 1000, toleranceUs } });
    const to = { src: 0, dst: 0, srcPort: 0, dstPort: 0, echoType: UNKNOWN };
    this.post({ op: 'add-port', port: { handle, vlHandle: handle, subVl: 1, sampling: false, periodUs: 0, to } });
  }

  private addPort(port: RunningPort): void {
    const { handle, spec, vl } = port;
    const periodUs = (effectivePeriodMs(vl.spec, spec) ?? 0) * 1000;
    this.post({
      op: 'add-port',
      port: {
        handle,
        vlHandle: vl.handle,
        subVl: spec.subVl,
        sampling: spec.type === 'sampling',
        periodUs,
        to: addressing(port),
      },
    });
  }
}
