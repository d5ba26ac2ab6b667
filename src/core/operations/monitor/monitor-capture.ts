import type { Analysis } from '../../analysis/analysis.js';
import type { SeenFrame } from '../../analysis/pipeline/observer.js';
import type { Board } from '../../board/board.js';
import type { Packet } from '../../capture/packet.js';
import { BUS_NAMES, BUSES } from '../../frame/addresses.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { LiveInterfaces } from '../../link/live-interfaces.js';

/** A frame may be this long on its way from the bus to the monitor. */
const IN_TRANSIT_US = 250_000;

/** Makes a capture of what a monitor sees, with the start, end and drops that a saved one must state. */
export class MonitorCapture {
  private readonly startedAt = performance.now();
  private readonly frames = [0, 0];
  private endUs: number;
  private quietUntilUs = -Infinity;

  private constructor(
    private readonly board: Board,
    private readonly analysis: Analysis,
    private readonly takePacket: (packet: Packet) => boolean,
    private readonly interfaces: LiveInterfaces,
    private readonly startUs: number,
  ) {
    this.endUs = startUs;
  }

  /** Call it once the monitor is open. */
  static async start(
    board: Board,
    analysis: Analysis,
    isReported?: (seen: SeenFrame) => boolean,
  ): Promise<MonitorCapture> {
    const onWire = (await board.info()).backend === 'ethernet';
    const { links, time } = await board.stats(false);
    const present = BUSES.filter((bus) => !onWire || links[BUS_NAMES[bus]].interface !== undefined);
    const interfaces = new LiveInterfaces(present.reduce<number>((mask, bus) => mask | (1 << bus), 0));
    for (const source of interfaces.present) source.statedStartUs = time * 1e6;
    return new MonitorCapture(board, analysis, analysis.listen(interfaces.present, isReported), interfaces, time * 1e6);
  }

  /** Takes a frame through the analysis. True once an observer has had enough. */
  take(frame: LiveFrame): boolean {
    const packet = this.interfaces.toPacket(frame);
    packet.number = this.analysis.counts.packets + 1;
    this.frames[frame.bus] = (this.frames[frame.bus] ?? 0) + 1;
    if (frame.timeUs > this.endUs) this.endUs = frame.timeUs;
    return this.takePacket(packet);
  }

  /** The IOM has just said that it has no frame for us. */
  noteQuiet(): void {
    this.quietUntilUs = this.startUs + (performance.now() - this.startedAt) * 1000 - IN_TRANSIT_US;
  }

  /** The monitor missed `lost` frames. The IOM does not say on which bus, so they are shared out as the rest were. */
  async finish(lost: number): Promise<void> {
    const [onA = 0, onB = 0] = this.frames;
    const lostOnB = Math.round((lost * onB) / Math.max(1, onA + onB));
    this.interfaces.addDrops(0, lost - lostOnB);
    this.interfaces.addDrops(1, lostOnB);
    // A test that has disabled its board expects the silence that follows. An IOM that has stopped cannot say.
    const expectsTraffic = await Promise.all([this.board.info(), this.board.stats(false)]).then(
      ([{ backend, configured }, { links }]) =>
        links.A.enabled || links.B.enabled || (backend === 'ethernet' && !configured),
      () => false,
    );
    for (const source of this.interfaces.present)
      source.statedEndUs = expectsTraffic ? Math.max(this.endUs, this.quietUntilUs) : this.endUs;
  }
}
