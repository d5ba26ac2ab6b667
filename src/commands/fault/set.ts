import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, bus, byteCount, duration, integer, LIST, real, toggle, u16 } from '../../cli/flags/values.js';
import { printFaults } from '../../cli/views/faults.js';
import { FAULT_SIZES } from '../../core/link/faults.js';
import { asFlags } from '../../core/support/options.js';
import { checkFault, setFaults } from '../../core/operations/faults.js';

const probability = real('P', 0, 1);

export default class FaultSet extends AfdxCommand<typeof FaultSet> {
  static override summary = 'Damage what a software board transmits';
  static override description =
    'Replaces the faults of those VLs on that bus. P is a probability from 0 to 1, and the same seed hits the same frames. A push clears all faults.';
  static override examples = [
    'afdx fault set --bus A --drop 1 --for 500ms',
    'afdx fault set --vl 100,200 --reset',
    'afdx fault set --vl 200 --bad-sn 0.05 --seed 7',
    'afdx fault set --vl 100 --bus B --delay 150ms',
  ];
  static override flags = {
    vl: u16({ summary: 'Write VLs of the board, with commas; all by default', ...LIST }),
    bus: bus({ summary: 'Only on this bus', default: 'AB' }),
    drop: probability({ summary: 'Drop frames' }),
    duplicate: probability({ summary: 'Send frames twice' }),
    delay: duration({ summary: 'Hold every frame for this long, up to 10s' }),
    'bad-sn': probability({ summary: 'Give frames a sequence number far from the right one' }),
    'bad-checksum': probability({ summary: 'Spoil the IP header checksum' }),
    'drop-fragment': probability({ summary: 'Drop fragments, and no whole frames' }),
    babble: toggle('Repeat each frame eight times a BAG until the next, for up to a second'),
    size: byteCount(
      FAULT_SIZES.min,
      FAULT_SIZES.max,
    )({ summary: 'Cut or fill each message, so that its frame has this size with the FCS' }),
    'bad-source': toggle("Send with another end system's source MAC and IP addresses"),
    reset: toggle('Give the next frame SN 0, as after a restart, and count on from there'),
    for: duration({ summary: 'Have the board end the fault after this long' }),
    seed: integer(0, 2 ** 32 - 1)({ summary: 'The seed of the random choices', default: 1 }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const request = checkFault(
      {
        ...flags,
        vls: flags.vl,
        delayMs: flags.delay,
        badSn: flags['bad-sn'],
        badChecksum: flags['bad-checksum'],
        dropFragment: flags['drop-fragment'],
        badSource: flags['bad-source'],
        forMs: flags.for,
      },
      asFlags(),
    );
    printFaults(await withBoard(flags, (board) => setFaults(board, request)), flags.json);
  }
}
