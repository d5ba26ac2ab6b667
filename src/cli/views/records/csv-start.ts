import { UNKNOWN } from '../../../core/frame/datagram.js';
import type { Entry } from '../../../core/records/entry.js';
import { out } from '../../process/output.js';
import { Remembered, Snippet, writeByte, writeHex, writeNanoseconds, writeNumber } from './bytes.js';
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
    const { view } = out;
    let { at } = out;
    if (this.options.frames) at = writeByte(view, writeNumber(view, at, entry.number), COMMA);
    if (sec >= 0) at = writeNanoseconds(view, this.seconds.write(view, at, sec), entry.nsec);
    at = text.beforeSn.write(view, at);
    if (datagram.sn !== UNKNOWN) at = writeNumber(view, at, datagram.sn);
    at = writeByte(view, writeNumber(view, text.beforeSize.write(view, at), datagram.size), COMMA);
    if (datagram.dataSize > 0) at = this.hexMark.write(view, at);
    out.at = writeHex(view, at, datagram.bytes, datagram.dataStart, datagram.dataSize);
  }

  /** Goes on to the end of a frame's own columns, for a record of which there is nothing more to say. */
  writePlainEnd({ length }: Entry): void {
    const { view, at } = out;
    out.at = this.options.frames
      ? WHOLE_AFDX.write(view, writeNumber(view, NO_PROBLEMS.write(view, at), length))
      : writeByte(view, at, COMMA);
  }
}
