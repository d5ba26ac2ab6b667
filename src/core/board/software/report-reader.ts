import { type Bus, BUSES } from '../../frame/addresses.js';
import { Wakeup } from '../../support/waiting.js';
import type { EngineReports } from './engine.js';
import type { Overrun, ReportRing } from './report-ring.js';

export type EngineListener = EngineReports & { unreported(board: number, bus: Bus, overrun: Overrun): void };

const REPORTS_A_STEP = 128;
/** The longest that reports keep the thread from its clients. */
const TURN_MS = 4;

/**
 * Passes a ring's reports on, in short turns between which the thread answers requests. However often it is woken,
 * only one turn is ever due. When reports come faster than they can be passed on, the ring fills and counts the rest.
 */
export class ReportReader {
  private turnDue = false;
  /** The bytes passed on so far. */
  private passed = 0;
  private readonly progress = new Wakeup();

  constructor(
    private readonly ring: ReportRing,
    private readonly boards: number,
    private readonly listener: EngineListener,
  ) {}

  wake(): void {
    if (!this.turnDue) this.takeTurn();
  }

  /** Resolves once the reports that wait now have been passed on, or after `mostMs` if that is sooner. */
  async catchUp(mostMs: number): Promise<void> {
    const wanted = this.passed + this.ring.backlog;
    this.wake();
    await this.progress.until(() => this.passed >= wanted, mostMs);
  }

  private readonly takeTurn = (): void => {
    const { ring, listener } = this;
    let empty = false;
    for (const endMs = performance.now() + TURN_MS; !empty && performance.now() < endMs;) {
      const from = ring.position;
      empty = ring.drain(listener, REPORTS_A_STEP);
      this.passed += ring.bytesSince(from);
    }
    for (let board = 0; board < this.boards; board++)
      for (const bus of BUSES) {
        const overrun = ring.takeOverrun(board, bus);
        if (overrun) listener.unreported(board, bus, overrun);
      }
    this.progress.notify();
    this.turnDue = !empty;
    if (this.turnDue) setImmediate(this.takeTurn);
  };
}
