// A check asks for a port's status as it was at the end of its window, perhaps long after that. So the board keeps it: just
// before the first frame that is stamped later, or by a timer if none comes.
import type { RunningPort } from '../../end-system/table.js';
import { LONGEST_TIMER_MS } from '../../support/waiting.js';
import type { TimedStatus } from '../reports.js';
import type { Network } from './network.js';

/** A client that is held up for longer than this has lost its reader anyway. */
const KEEP_US = 10e6;
const MOST_KEPT = 4096;
/** By then, a frame that was stamped at the end has come through the kernel. */
const TIMER_SLACK_MS = 2;

interface Kept {
  port: RunningPort;
  atUs: number;
  status?: TimedStatus;
  timer: NodeJS.Timeout;
}

export class KeptStatuses {
  /** The earliest time for which a status is still to be taken. */
  dueUs = Infinity;
  private all: Kept[] = [];

  constructor(
    private readonly network: Pick<Network, 'clock' | 'catchUp'>,
    private readonly statusOf: (port: RunningPort, atUs: number) => TimedStatus,
  ) {}

  keep(port: RunningPort, atUs: number): void {
    const nowUs = this.network.clock();
    const take = (): void => {
      const firedUs = this.network.clock();
      void this.network.catchUp().then(() => this.takeUntil(firedUs));
    };
    const delayMs = Math.max(0, atUs - nowUs) / 1000 + TIMER_SLACK_MS;
    const timer = setTimeout(take, Math.min(LONGEST_TIMER_MS, delayMs)).unref();
    this.forget((kept, i) => kept.atUs < nowUs - KEEP_US || i <= this.all.length - MOST_KEPT);
    this.all.push({ port, atUs, timer });
    this.dueUs = Math.min(this.dueUs, atUs);
  }

  /** Takes each status that is due by this time. */
  takeUntil(timeUs: number): void {
    this.dueUs = Infinity;
    for (const kept of this.all) {
      if (kept.atUs <= timeUs) kept.status ??= this.statusOf(kept.port, kept.atUs);
      else this.dueUs = Math.min(this.dueUs, kept.atUs);
    }
  }

  find(port: RunningPort, atUs: number): TimedStatus | undefined {
    return this.all.find((kept) => kept.port === port && kept.atUs === atUs)?.status;
  }

  forget(isOld: (kept: Kept, index: number) => boolean = () => true): void {
    const old = new Set(this.all.filter(isOld));
    for (const { timer } of old) clearTimeout(timer);
    this.all = this.all.filter((kept) => !old.has(kept));
  }
}
