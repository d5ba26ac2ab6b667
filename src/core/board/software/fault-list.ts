import type { HandleTable } from '../../end-system/table.js';
import { BUS_NAMES } from '../../frame/addresses.js';
import { type Fault, keyOfFault } from '../../link/faults.js';
import { AfdxError } from '../../support/errors.js';
import type { FaultChange } from '../schemas.js';

const notTransmitted = (what: string): AfdxError =>
  new AfdxError(
    'unknown-vl',
    `the board does not transmit VL ${what}`,
    'faults act on what a board sends: name a write VL, and the sending board with --dev',
  );

/** The faults that a board has been given. The transmit thread applies them, and ends a timed one by the same clock. */
export class FaultList {
  private faults: Fault[] = [];

  constructor(private readonly clock: () => number) {}

  get inForce(): Fault[] {
    const now = this.clock() / 1e6;
    return this.faults.filter(({ until = Infinity }) => until > now);
  }

  /** How long a frame may still be held by a fault. */
  get longestDelayMs(): number {
    return Math.max(0, ...this.faults.map((fault) => fault.delayMs ?? 0));
  }

  /** Whether no bus in the mask carries a VL's frames as they were sent. It rejects if none may carry them on time. */
  spoilsStimulus(vl: number, buses: number): boolean {
    const faults = BUS_NAMES.filter((_, bus) => buses & (1 << bus)).map((bus) =>
      this.inForce.find((fault) => fault.vl === vl && fault.bus === bus),
    );
    if (faults.length > 0 && faults.every((fault) => [fault?.drop, fault?.dropFragment, fault?.delayMs].some(Boolean)))
      throw new AfdxError(
        'messages-lost',
        `a fault drops or delays VL ${vl} on every bus, so nothing can be timed from the stimulus`,
        'remove it with "afdx fault clear"',
      );
    return faults.every(Boolean);
  }

  clear(): void {
    this.faults = [];
  }

  /** `table` is asked for only if the change names a VL that must be there. */
  change({ set = [], clear, reset = [] }: FaultChange, table: () => HandleTable): void {
    const sends = (vl: number, bus?: string): boolean =>
      table()
        .findVls(vl)
        .some(({ spec }) => spec.direction === 'write' && (bus === undefined || spec.buses.includes(bus)));
    const sendable = set.filter(({ vl, bus }) => sends(vl, bus));
    if (set[0] && sendable.length === 0)
      throw notTransmitted(`${set[0].vl}${set.length === 1 ? ` on bus ${set[0].bus}` : ''}`);
    for (const vl of reset) if (!sends(vl)) throw notTransmitted(String(vl));
    const isCleared = ({ vl, bus }: Fault): boolean =>
      clear !== undefined && vl === (clear.vl ?? vl) && bus === (clear.bus ?? bus);
    const nowUs = this.clock();
    const kept = new Map(this.inForce.filter((fault) => !isCleared(fault)).map((fault) => [keyOfFault(fault), fault]));
    for (const fault of sendable)
      kept.set(keyOfFault(fault), { ...fault, until: fault.forMs && Math.round(nowUs + 1000 * fault.forMs) / 1e6 });
    this.faults = [...kept.values()];
  }
}
