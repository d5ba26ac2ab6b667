import { AfdxCommand } from '../cli/command.js';
import { withConnection } from '../cli/connect.js';
import { boardFlags } from '../cli/flags/values.js';
import { out } from '../cli/process/output.js';
import { note, safe, warn } from '../cli/process/terminal.js';
import { gridOf, printTable } from '../cli/views/table.js';
import { CAPABILITIES } from '../core/board/schemas.js';
import { formatAddress } from '../core/daqbios/address.js';
import { ForeignIom } from '../core/daqbios/client/connection.js';
import { OPERATIONS } from '../core/daqbios/operations.js';

const pairs = (values: Record<string, string>): string[] =>
  Object.entries(values).map(([name, value]) => `${name} ${value}`);

export default class Devinfo extends AfdxCommand<typeof Devinfo> {
  static override summary = 'Show the IOM, its boards, and what they can do';
  static override description =
    'This is the one command that works on an IOM that is not ours: it shows what the ECHO reply holds.';
  static override examples = ['afdx devinfo', 'afdx devinfo --json | jq -r .backend'];
  static override flags = boardFlags;

  async run(): Promise<void> {
    const host = formatAddress(this.flags.host);
    try {
      const info = await withConnection(this.flags.host, (connection) =>
        connection.call(0, OPERATIONS.iomInfo, undefined),
      );
      const capabilities =
        (info.boards.find(({ dev }) => dev === this.flags.dev) ?? info.boards[0])?.capabilities ?? [];
      this.report({ ...info, host, capabilities }, () => {
        const about = [`afdx ${info.version} at ${host}`, `${info.backend} back end`, `pid ${info.pid}`];
        out.prose(safe([...about, ...pairs(info.details)].join(', ')));
        const boards = gridOf(info.boards, {
          dev: (board) => board.dev,
          model: (board) => board.model,
          versions: (board) => pairs(board.versions).join(', '),
          state: (board) => (board.enabled ? 'enabled' : board.configured ? 'disabled' : 'not configured'),
          'Mbit/s': (board) => board.speedMbps,
          VLs: (board) => board.vls,
          ports: (board) => board.ports,
        });
        printTable(boards);
        const lacking = CAPABILITIES.filter((capability) => !capabilities.includes(capability));
        out.prose(safe(`can: ${capabilities.join(', ')}`));
        if (lacking.length > 0) out.prose(`cannot: ${lacking.join(', ')}`);
        for (const warning of info.warnings) warn(warning);
      });
    } catch (error) {
      if (!(error instanceof ForeignIom)) throw error;
      const { model, ip, serial, slots, raw } = error.echo;
      this.report({ backend: 'foreign', host, model, ip, serial, slots, raw }, () => {
        out.prose(`An IOM that is not ours answers at ${host}. Its ECHO reply, read by the probable layout:`);
        const fields = {
          model,
          'IP address': ip,
          'serial number': serial,
          slots: slots.join(' '),
          bytes: raw.length / 2,
        };
        printTable({ head: ['field', 'value'], rows: Object.entries(fields) });
        note(error.hint);
      });
    }
  }
}
