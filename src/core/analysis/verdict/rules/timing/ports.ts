import { UNKNOWN } from '../../../../frame/datagram.js';
import { Flaw } from '../../../../frame/problems.js';
import type { Findings } from '../../findings.js';
import type { KnownPort, KnownVl } from '../../../pipeline/config-index.js';
import type { Flow } from '../../../pipeline/flows.js';
import type { Copy } from '../../../sequence/copy.js';
import { PeriodCheck, VlProgress } from './periods.js';

const periodOf = ({ spec }: KnownPort): number | undefined => (spec.type === 'sampling' ? spec.periodMs : undefined);

/** A VL's enabled ports. A loopback describes one connection twice, and then a read port stands with its write port. */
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
  readonly periodic: PeriodCheck[] = [];
  readonly seen = new Set<KnownPort>();
  private readonly byPort = new Map<KnownPort, PeriodCheck>();
  private readonly byFlow = new Map<Flow, PeriodCheck[]>();
  private flow: Flow | undefined = undefined;
  private checks: PeriodCheck[] = [];
  private first: Copy | undefined = undefined;
  private previous: Copy | undefined = undefined;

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
    const { progress, previous } = this;
    const first = (this.first ??= frame);
    if (reset && previous) for (const check of this.periodic) check.noteReset(first.timeUs, previous.timeUs, frame);
    this.previous = frame;
    progress.lost += skipped;
    // A damaged copy may name the wrong port, so its twin is believed.
    const { flow, flaws } = frame.flaws !== 0 && frame.twin ? frame.twin : frame;
    if (flow && flow !== this.flow) this.turnTo(flow);
    if (flow && flow.ports.length > 0) {
      if (!frame.fragment?.offset) for (const check of this.checks) check.add(frame);
    } else if (flaws & (Flaw.badFcs | Flaw.linkError) || (!flow && flaws !== 0)) progress.lost++;
    // A fragment whose message began before the capture has no flow, and may be of any port.
    else if (flow || !frame.fragment) progress.unknownFrames++;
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
