import type { PortEntry } from '../../../core/board/reports.js';
import type { Message } from '../../../core/end-system/message.js';
import { dataOf } from '../../../core/frame/datagram.js';
import { type Entry, entryFiller, type View } from '../../../core/listing/entry.js';
import { usageError } from '../../../core/support/errors.js';
import { out } from '../../process/output.js';
import { safe } from '../../process/terminal.js';
import { type CsvOptions, CsvView, LongCsvView } from './csv-view.js';
import { JsonView } from './json-view.js';
import { TextView } from './text-view.js';

interface ViewOptions extends CsvOptions, Partial<Record<'json' | 'csv' | 'long' | 'raw' | 'dump', boolean>> {
  ports: readonly NonNullable<Entry['port']>[];
}

/** Bare payloads. A terminal gets text with its control characters spelled out, and a line end. */
const rawView: View = {
  write({ datagram }) {
    if (process.stdout.isTTY)
      out.line(Buffer.from(dataOf(datagram)).toString().replace(/\n$/, '').split('\n').map(safe).join('\n'));
    else out.bytes(dataOf(datagram));
  },
};

export function chooseView(options: ViewOptions): View {
  const { json, long, raw, ede = false, ports } = options;
  const csv = [options.csv, long, options.spreadsheet].includes(true);
  if ([json, csv, raw, options.dump].filter(Boolean).length > 1)
    throw usageError(
      'more than one output format is asked for',
      `use one of --json, --csv and ${options.dump === undefined ? '--raw' : '--dump'}`,
    );
  if (json) return new JsonView(ede);
  if (csv) return long ? new LongCsvView(options) : new CsvView(options);
  const longestName = ports.reduce((width, { port = '' }) => Math.max(width, port.length), 0);
  return raw ? rawView : new TextView(ede, Math.min(24, longestName), options.dump);
}

/** Returns a function that shows a board's messages, and resolves once they are written. It never asks a stream to end. */
export function messagePrinter(
  ports: PortEntry[],
  flags: Omit<ViewOptions, 'ports'>,
): (messages: Message[], refresh?: number) => Promise<false> {
  const [view, entryOf] = [chooseView({ ...flags, live: true, ports }), entryFiller(ports)];
  return async (messages, refresh) => {
    for (const message of messages) view.write(entryOf(message, refresh));
    await out.flush();
    return false;
  };
}
