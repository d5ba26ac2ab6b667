import type { Flow } from '../analysis/pipeline/flows.js';
import { asBuffer, copyOf } from '../support/values.js';

/** Remembers each flow's last message. */
export class Changes {
  private readonly last = new WeakMap<Flow, Uint8Array>();

  /** The offsets at which a payload differs from the one before, counting those that only one of them has. */
  compare(flow: Flow | undefined, payload: Uint8Array): number[] | 'first' | 'same' {
    const before = flow && this.last.get(flow);
    if (before && asBuffer(before).equals(payload)) return 'same';
    if (flow) this.last.set(flow, copyOf(payload));
    if (!before) return 'first';
    const offsets = [];
    for (let i = 0; i < Math.max(before.length, payload.length); i++) if (before[i] !== payload[i]) offsets.push(i);
    return offsets;
  }
}
