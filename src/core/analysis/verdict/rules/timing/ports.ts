import { UNKNOWN } from '../../../../frame/datagram.js';
import { Flaw } from '../../../../frame/problems.js';
import type { Findings, Skip } from '../../findings.js';
import type { KnownPort, KnownVl } from '../../../pipeline/config-index.js';
import type { Flow } from '../../../pipeline/flows.js';
import type { Copy } from '../../../sequence/copy.js';
import type { Span } from '../../../tally.js';
import { PeriodCheck, VlProgress } from './periods.js';

const periodOf = ({ spec }: KnownPort): number | undefined => (spec.type === 'sampling' ? spec.periodMs : undefined);

/** A VL's enabled ports. A loopback describes one connection twice, and then a read port goes with its write port. */
export function connectionsOf({ ports }: KnownVl): KnownPort[][] {
  const connections: KnownPort[][] = [];
  const readers = new Map<string, KnownPort[]>();
  for (const port of ports.filter(({ vl, spec }) => vl.enabled && spec.enabled)) {
    const key = `${port.spec.dst} ${port.spec.dstPort ?? ''}`;
    const reader = port.vl.direction === 'write' ? readers.get(key) : undefined;
    const connection = reader ?? [];
    if (!reader) connections.push(connection);
    if (port.vl.direction === 'read') readers.set(key, connection);
    connection.push(port);
  }
  return connections;
}

/** Follows the ports of one configured VL through its sender's sequence. */
export class PortChecks {
  readonly progress = new VlProgress();
  private readonly periodic: PeriodCheck[] = [];
  readonly seen = new Set<KnownPort>();
  private readonly byPort = new Map<KnownPort, PeriodCheck>();
  private readonly byFlow = new Map<Flow, PeriodCheck[]>();
  private flow: Flow | undefined = undefined;
  private checks: PeriodCheck[] = [];
  /** The times of the VL's first frame and its latest, and until when the recorder's pauses have been taken. */
  private firstUs = NaN;
  lastUs = -Infinity;
  private resumedUs = -Infinity;

  constructor(known: KnownVl, findings: Findings) {
    for (const connection of connectionsOf(known)) {
      const port = connection.find((one) => periodOf(one) !== undefined);
      const periodMs = port && periodOf(port);
      if (!port || periodMs === undefined) continue;
      const check = new PeriodCheck(port, known, periodMs, this.progress, findings);
      this.periodic.push(check);
      this.byPort.set(port, check);
    }
  }

  add(frame: Copy, skipped: number, reset: boolean): void {
    const { progress } = this;
    if (this.lastUs === -Infinity) this.firstUs = frame.timeUs;
    else if (reset)
      for (const check of this.periodic)
        check.noteBreak(this.firstUs, { fromUs: this.lastUs, toUs: frame.timeUs }, 'sender');
    this.lastUs = frame.timeUs;
    progress.lost += skipped;
    const { header } = frame.sounder;
    const { isFragment, fragmentOffset } = header.frame;
    const { flow } = header;
    if (flow !== this.flow && flow) this.turnTo(flow);
    if (flow && flow.ports.length > 0) {
      const { checks } = this;
      if (fragmentOffset === 0) for (let i = 0; i < checks.length; i++) (checks[i] as PeriodCheck).add(frame);
    } else if (header.frame.flaws & (flow ? Flaw.badFcs | Flaw.linkError : -1)) progress.lost++;
    // A fragment whose message began before the capture has no flow, and may be of any port.
    else if (flow || !isFragment) progress.unknownFrames++;
  }

  /** Nobody was listening at these times. `sinceUs` is when the capture began. */
  notePauses(pauses: readonly Span[], sinceUs: number): void {
    for (const pause of pauses) {
      if (pause.toUs <= this.resumedUs || (pause.fromUs + pause.toUs) / 2 < this.lastUs) continue;
      for (const check of this.periodic) check.noteBreak(sinceUs, pause, 'recorder');
      this.resumedUs = pause.toUs;
    }
  }

  /** The VL was tapped over `tapped`, but for `pauses`, and the capture's first packet there came at `firstPacketUs`. */
  finish(tapped: Span, pauses: readonly Span[], firstPacketUs: number, skip: Skip): void {
    this.notePauses(pauses, tapped.fromUs);
    for (const check of this.periodic) check.finish(tapped, firstPacketUs, skip);
  }

  private turnTo(flow: Flow): void {
    this.flow = flow;
    let checks = this.byFlow.get(flow);
    if (!checks) {
      checks = flow.ports.flatMap((port) => this.byPort.get(port) ?? []);
      for (const port of flow.ports) this.seen.add(port);
      if (flow.index !== UNKNOWN) this.byFlow.set(flow, checks);
    }
    this.checks = checks;
  }
}
