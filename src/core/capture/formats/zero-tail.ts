import { plural } from '../../support/words.js';
import { damagedCapture, type PacketSink } from '../packet.js';

/**
 * After a power cut, a file may have its full length and only zeros from some point on. That point can lie within a record,
 * whose frame would then show SN 0 or a bad checksum, so a parser leaves out the record that runs into the zeros.
 */
export class ZeroTail {
  private zeros = 0;

  /** Takes the bytes that follow, which must all be zero. */
  take(bytes: Uint8Array, start: number, end: number): number {
    for (let at = start; at < end; at++)
      if (bytes[at] !== 0)
        throw damagedCapture(`it has ${plural(this.zeros + at - start, 'zero byte')} where a record should be`);
    this.zeros += end - start;
    return end;
  }

  report(sink: PacketSink): void {
    sink.note(
      `it ends in ${plural(this.zeros, 'zero byte')}, as after a power cut; every whole packet before them was read`,
      'capture-damaged',
    );
  }
}
