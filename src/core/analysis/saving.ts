import type { Packet } from '../capture/packet.js';
import type { CaptureOutput } from '../capture/writing/capture-output.js';
import { BOTH_BUSES } from '../frame/addresses.js';
import type { Dissector } from './pipeline/dissector.js';
import type { Source } from './pipeline/sources.js';

/** Saves some of a dissector's packets as pcapng, with all that a check needs to know of how they were captured. */
export class CaptureSaver {
  count = 0;

  private readonly written = new Set<Packet['source']>();

  constructor(
    private readonly dissector: Dissector,
    readonly output: CaptureOutput,
  ) {}

  add(packet: Packet): void {
    this.output.write(packet, this.dissector.hasFcs);
    this.written.add(packet.source);
    this.count++;
  }

  flush(): void {
    this.output.flush();
  }

  /** Ends the file, and states when each interface was listening, and its drops. `buses` is a mask of those that a filter let through. */
  finish(buses: number): void {
    const { sources } = this.dissector;
    sources.takeStock();
    const savedBuses = sources.all.reduce(
      (mask, one) => (this.written.has(one.described) ? mask | one.buses : mask),
      0,
    );
    // An interface that is declared and empty reads as a dead bus, so only one that would mean just that is kept.
    const keeps = (source: Source): boolean =>
      this.written.has(source.described) ||
      (buses === BOTH_BUSES && (source.packets === 0 || (source.buses & ~savedBuses) !== 0));
    // The cards of a cooked capture are saved as their parent, with the time that they were listening.
    const kept = new Map<Packet['source'], Source>();
    for (const source of sources.all.filter(keeps)) {
      const declared = source.described.parent ?? source.described;
      if (!kept.has(declared)) kept.set(declared, source);
    }
    for (const [declared, source] of kept) {
      const { fromUs, toUs } = sources.windowOf(source);
      const [{ drops }, { shiftUs }] = [declared, source.described];
      const known = fromUs <= toUs;
      this.output.writeStatistics(declared, {
        startUs: known ? sources.originUs + fromUs : undefined,
        endUs: known && (sources.complete || shiftUs === 0) ? sources.originUs + toUs - shiftUs : undefined,
        drops,
      });
    }
    this.flush();
  }
}
