import type { CaptureInterface } from '../../../capture/interface.js';
import { BUSES, type Bus } from '../../../frame/addresses.js';
import type { Finding } from '../findings.js';
import type { SeenInterface } from '../../pipeline/interfaces.js';
import { lostOn, type Losses, type TapWindows } from '../../sequence/losses.js';
import type { VlSequence } from '../../sequence/vl-sequence.js';

export interface VlLosses {
  sequence: VlSequence;
  tapWindows: TapWindows;
  losses: Losses;
}

/** Rotated files share their drops, and so do the interfaces of a cooked capture. */
const accountFor = ({ first: { declared } }: SeenInterface): CaptureInterface => declared.parent ?? declared;

/**
 * Sets the frames that each interface lacks against the packets that its recorder says it dropped. A recorder does not
 * say which packets those were, so it explains all of an interface's losses or none: 10 drops explain 8 missing frames,
 * and leave 12 unexplained.
 */
export class DropAccounts {
  /** The frames that are put down to the recorder, and those that are missing where it dropped too few. */
  explained = 0;
  unexplained = 0;
  /** By account: its drops, less the frames that it lacks. */
  private readonly balances = new Map<CaptureInterface, number>();

  constructor(interfaces: readonly SeenInterface[], tappedVls: readonly VlLosses[]) {
    const ofParents = new Map(interfaces.map((seen) => [seen.declared.parent, accountFor(seen)]));
    for (const seen of interfaces.filter(({ declared }) => declared.drops > 0))
      this.charge(ofParents.get(seen.declared) ?? accountFor(seen), -seen.declared.drops);
    const lacks = tappedVls.flatMap(({ sequence, tapWindows, losses }) =>
      BUSES.map((bus) => ({
        account: this.accountOf(tapWindows, bus),
        frames: lostOn(bus, losses, sequence).count - losses.atEdge[bus],
      })),
    );
    for (const { account, frames } of lacks) if (account) this.charge(account, frames);
    for (const { account, frames } of lacks) {
      if (account && this.balanceOf(account) >= 0) this.explained += frames;
      else this.unexplained += frames;
    }
  }

  /** The buses of a tapped VL whose losses are all explained, as a mask. */
  excused(tapWindows: TapWindows): number {
    const covers = (bus: Bus): number => {
      const account = this.accountOf(tapWindows, bus);
      return Number(account !== undefined && this.balanceOf(account) >= 0);
    };
    return covers(0) | (covers(1) << 1);
  }

  /**
   * Whether the drops that are left over explain a silence, which no SN can show. If so, they are used up.
   * `buses` is a mask of those that should have shown the frames.
   */
  explains({ dropsToExplain }: Finding, tapWindows: TapWindows, buses: number): boolean {
    const accounts = BUSES.filter((bus) => buses & (1 << bus) && tapWindows[bus]).map((bus) =>
      this.accountOf(tapWindows, bus),
    );
    const needed = (account: CaptureInterface): number =>
      dropsToExplain * accounts.filter((one) => one === account).length;
    if (accounts.length === 0 || !accounts.every((account) => account && this.balanceOf(account) >= needed(account)))
      return false;
    for (const account of accounts) if (account) this.charge(account, dropsToExplain);
    this.explained += dropsToExplain * accounts.length;
    return true;
  }

  private accountOf(tapWindows: TapWindows, bus: Bus): CaptureInterface | undefined {
    return tapWindows[bus]?.interfaces.map(accountFor).find((account) => this.balances.has(account));
  }

  private balanceOf(account: CaptureInterface): number {
    return this.balances.get(account) ?? 0;
  }

  private charge(account: CaptureInterface, frames: number): void {
    this.balances.set(account, this.balanceOf(account) - frames);
  }
}
