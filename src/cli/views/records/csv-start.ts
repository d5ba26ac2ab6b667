import { UNKNOWN } from '../../../core/frame/datagram.js';
import type { Entry } from '../../../core/listing/entry.js';
import { out } from '../../process/output.js';
import { Remembered, Snippet, write } from './bytes.js';
import { type ColumnOptions, flowCells } from './csv-columns.js';
import { FlowTexts } from './flow-texts.js';

const COMMA = 44;
/** After the payload of a sound and whole AFDX frame: no problems, its length, and no fragment. */
const NO_PROBLEMS = new Snippet(',,');
const WHOLE_AFDX = new Snippet(',,,,true');

/** Writes the cells of a row from the first to the payload, which every record has. */
export class CsvStart {
  private readonly texts = new FlowTexts(flowCells);
  private readonly seconds = new Remembered(String);
  private readonly hexMark: Snippet;

  constructor(private readonly options: ColumnOptions) {
    this.hexMark = new Snippet(options.spreadsheet ? '0x' : '');
  }

  write(entry: Entry): void {
    const { datagram, sec } = entry;
    const text = this.texts.of(entry);
    out.reserve(160 + text.length + 2 * datagram.dataSize);
    let { at } = out;
    if (this.options.frames) at = write.byte(write.number(at, entry.number), COMMA);
    if (sec >= 0) at = write.nanoseconds(write.text(at, this.seconds.of(sec)), entry.nsec);
    at = write.text(at, text.beforeSn);
    if (datagram.sn !== UNKNOWN) at = write.number(at, datagram.sn);
    at = write.byte(write.number(write.text(at, text.beforeSize), datagram.size), COMMA);
    if (datagram.dataSize > 0) at = write.text(at, this.hexMark);
    out.at = write.hex(at, datagram.bytes, datagram.dataStart, datagram.dataSize);
  }

  /** Goes on to the end of a frame's own columns, for a record of which there is nothing more to say. */
  writePlainEnd({ length }: Entry): void {
    const { at } = out;
    out.at = this.options.frames
      ? write.text(write.number(write.text(at, NO_PROBLEMS), length), WHOLE_AFDX)
      : write.byte(at, COMMA);
  }
}
