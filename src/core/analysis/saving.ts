import type { Packet } from '../capture/packet.js';
import type { CaptureOutput } from '../capture/writing/capture-output.js';
import { BOTH_BUSES } from '../frame/addresses.js';
import type { SeenInterface } from './pipeline/interfaces.js';
import type { CaptureContext } from './pipeline/observer.js';

/** Saves some packets as pcapng, with all that a check needs to know of how they were captured. */
export class CaptureSaver {
  count = 0;
  private readonly written = new Set<Packet['source']>();

  constructor(
    private readonly context: CaptureContext,
    readonly output: CaptureOutput,
  ) {}

  add(packet: Packet, hasFcs: boolean): void {
    this.output.write(packet, hasFcs);
    this.written.add(packet.source);
    this.count++;
  }

  /** Whether it has packets of files that carry each other on. Their interfaces are saved apart, and so read as several taps. */
  get partsSeries(): boolean {
    const series = [...this.written].map((source) => this.context.interfaces.of(source).first);
    return new Set(series).size < series.length;
  }

  flush(): void {
    this.output.flush();
  }

  /** Ends the file, and states when each interface was listening, and its drops. `buses` is a mask of those that a filter let through. */
  finish(buses: number): void {
    const { interfaces, clock } = this.context;
    // A reading that failed has not done this yet.
    interfaces.addSilent();
    const savedBuses = interfaces.all.reduce(
      (mask, one) => (this.written.has(one.declared) ? mask | one.buses : mask),
      0,
    );
    const parents = new Set(interfaces.all.map(({ declared }) => declared.parent));
    // An interface that is declared and empty reads as a dead bus, so only one that would mean just that is kept.
    const keeps = (seen: SeenInterface): boolean =>
      this.written.has(seen.declared) ||
      (buses === BOTH_BUSES &&
        ((seen.packets === 0 && !parents.has(seen.declared)) || (seen.buses & ~savedBuses) !== 0));
    // The interfaces of a cooked capture are saved as their parent, with the time that they were listening.
    const kept = new Map<SeenInterface, SeenInterface>();
    for (const seen of interfaces.all.filter(keeps)) {
      const saved = interfaces.of(seen.declared.parent ?? seen.declared);
      if (!kept.has(saved)) kept.set(saved, seen);
    }
    for (const [saved, seen] of kept) {
      const { fromUs, toUs } = interfaces.reportedSpanOf(seen);
      const shiftUs = interfaces.lastShiftOf(seen);
      const known = fromUs <= toUs;
      this.output.writeStatistics(saved.declared, {
        startUs: known ? clock.originUs + fromUs : undefined,
        endUs: known && (interfaces.complete || shiftUs === 0) ? clock.originUs + toUs - shiftUs : undefined,
        drops: saved.reportedDrops,
      });
    }
    this.flush();
  }
}
