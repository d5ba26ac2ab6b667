import { BUS_INTERFACE_NAMES, CaptureInterface, Recording } from '../capture/interface.js';
import { CRC_ERROR, Packet } from '../capture/packet.js';
import { type Bus, BUSES } from '../frame/addresses.js';
import { ETHERNET_LINK } from '../frame/link-types.js';
import type { LiveFrame } from './live-frame.js';

/** An IOM's buses, as the interfaces of a capture. */
export class LiveInterfaces {
  /** Only those of the buses that the IOM has: a declared bus with no frames is a dead one. */
  readonly present: CaptureInterface[];
  private readonly byBus: readonly [CaptureInterface, CaptureInterface];

  /** `buses` is a mask. */
  constructor(buses: number) {
    const recording = new Recording();
    const describe = (bus: Bus): CaptureInterface =>
      Object.assign(new CaptureInterface(recording, ETHERNET_LINK, bus), {
        name: BUS_INTERFACE_NAMES[bus],
        declaresFcs: false,
        bus,
        tickUs: 1,
      });
    this.byBus = [describe(0), describe(1)];
    this.present = BUSES.filter((bus) => buses & (1 << bus)).map((bus) => this.byBus[bus]);
    recording.interfaces.push(...this.present);
    for (const source of this.byBus) source.peers = this.present;
  }

  /** A live frame as a capture holds it, sharing its bytes. */
  toPacket({ bus, bytes, start, captured, length, timeUs, damaged }: LiveFrame): Packet {
    const sec = Math.floor(timeUs / 1e6);
    const nsec = Math.floor(timeUs - sec * 1e6) * 1000;
    const packet = new Packet(this.byBus[bus], bytes, start, captured, length, sec, nsec);
    if (damaged) packet.errors = CRC_ERROR;
    return packet;
  }

  addDrops(bus: Bus, frames: number): void {
    this.byBus[bus].totalDrops += frames;
  }
}
