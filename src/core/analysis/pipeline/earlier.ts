import type { Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import type { Frame } from '../../frame/decode.js';
import type { ConfigIndex, KnownPort } from './config-index.js';
import { FlowTable } from './flows.js';

/** What the frames before --from have shown: the buses that each VL belongs on, and the ports that were running. */
export class Earlier {
  /** As a mask, by VL. */
  readonly buses = new Uint8Array(0x10000);
  private readonly flows = new FlowTable();

  add(frame: Frame, bus: Bus, configIndex: ConfigIndex | undefined): void {
    this.buses[frame.vl] = (this.buses[frame.vl] ?? 0) | (1 << bus);
    if (configIndex && frame.srcPort !== UNKNOWN) this.flows.find(frame, true, configIndex.find(frame.vl, bus));
  }

  get ports(): Set<KnownPort> {
    return new Set(this.flows.all.flatMap(({ ports }) => ports));
  }
}
